"""What is shown, and when."""

__all__: list[str] = []
