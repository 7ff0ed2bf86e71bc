"""One commented settings preset per paradigm."""

__all__: list[str] = []
