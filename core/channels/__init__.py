"""Which channels are analysed, where they lie, and how they form grids and leads."""
