"""The simulated patient, live on LSL or written to a file."""

__all__: list[str] = []
