"""Settings, errors, the types that cross folders, and the liblsl set-up."""

__all__: list[str] = []
