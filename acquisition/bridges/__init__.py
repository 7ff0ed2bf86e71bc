"""Other systems' data, published on LSL."""
