"""The scalp Laplacian's maps and head model (Srebro 1985)."""
