"""A stimulus, and what became of it."""

from dataclasses import dataclass
from typing import Literal

KEPT = "kept"
POOLED = "all"

Timing = Literal["photodiode", "trigger", "marker"]


@dataclass(frozen=True)
class Event:
    run: int
    condition: str
    marker_time: float
    """Seconds on the recorder's clock."""
    position: float | None
    """Time zero in samples from the run's first, with its fraction. None if no sample is there."""
    timing: Timing = "marker"
    lag_ms: float | None = None
    status: str = KEPT
    """`kept`, or the reason why not."""
    detail: str = ""
    """The channel or limit behind that reason."""
