"""LSL in and out, XDF files, replay and the simulated patient."""

__all__: list[str] = []
