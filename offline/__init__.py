"""The full analysis, for one participant and for many. `__all__` is vepscope's whole Python API."""

from ..core.errors import InputError
from .api import Analysis, analyze

__all__ = ["Analysis", "InputError", "analyze"]
