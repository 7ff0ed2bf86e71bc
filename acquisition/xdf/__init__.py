"""XDF 1.0: an appending writer, and a reader that can follow a growing file."""

__all__: list[str] = []
