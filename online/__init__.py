"""The engine, its stages, and the result files."""

__all__: list[str] = []
