"""The full analysis, for one participant and for many. `__all__` is its Python API."""

from ..core.errors import InputError
from .api import Analysis, analyze

__all__ = ["Analysis", "InputError", "analyze"]
