"""The commands and process supervision."""

__all__: list[str] = []
