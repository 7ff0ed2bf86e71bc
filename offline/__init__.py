"""The analysis of finished recordings, and its report."""

__all__: list[str] = []
