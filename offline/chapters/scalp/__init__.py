"""The octants on the scalp (Srebro 1985)."""
