"""What is shown, and when. `__all__` is its Python API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .timing import Timing

__all__ = ["Timing"]


def __getattr__(name: str) -> Any:
    """Load it when it is first used, so that whatever only makes a plan loads nothing of a presenter."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".timing", __name__), name)
