"""What the monitor and the analysis process send each other, besides states, frames and selections."""

import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.settings.schema import Settings
from ..reading.follower import Source


@dataclass(frozen=True)
class Task:
    """What to analyse. It is the first message."""

    source: Source
    settings: Settings
    folder: Path | None
    """Where to save the results."""
    for_report: bool
    """Whether to store what the report's chapters read."""
    lan: bool
    n_changes: int


@dataclass(frozen=True)
class Reconfigure:
    """Compute everything again from the recording."""

    settings: Settings


@dataclass(frozen=True)
class End:
    """Take the recording as ended where it is now."""


@dataclass(frozen=True)
class Call:
    """Call a function with the newest results, or None if there are none, and further arguments."""

    number: int
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Returned:
    """The outcome of a call."""

    number: int
    value: Any = None
    error: Exception | None = None


@dataclass(frozen=True)
class Failed:
    """The analysis has stopped."""

    error: Exception


def sendable(error: Exception) -> Exception:
    """Return an error that another process can raise, with this one's traceback as a note."""
    where = "".join(traceback.format_exception(error))
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(str(error))
    copy.add_note(f"In the analysis process:\n{where}")
    return copy
