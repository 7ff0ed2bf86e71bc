"""Counts in sentences."""


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as `1 channel` or `2 channels`."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
