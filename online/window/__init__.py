"""The monitor window."""

__all__: list[str] = []
