"""The papers' mathematics as pure array functions, a method to a module."""

__all__: list[str] = []
