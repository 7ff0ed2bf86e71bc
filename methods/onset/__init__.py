"""Whether a channel responds, and when."""
