"""Clock offsets, a photodiode's edges, and the alignment of a log with them."""
