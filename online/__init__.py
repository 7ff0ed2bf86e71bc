"""Everything from a recording's records to the monitor's window. `__all__` is its Python API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .reading.running_analysis import RunningAnalysis
    from .session.following import follow

__all__ = ["RunningAnalysis", "follow"]

_MODULES = {"RunningAnalysis": ".reading.running_analysis", "follow": ".session.following"}


def __getattr__(name: str) -> Any:
    """Load each when it is first used, so that an offline analysis loads nothing of a live session."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
