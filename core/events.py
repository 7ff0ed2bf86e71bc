"""A stimulus, and what became of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Literal

KEPT = "kept"
DISCARDED = "discarded"
LEFT_OUT = ("excluded", DISCARDED)
"""The statuses that the settings give, which are no rejections."""
POOLED = "all"
MAX_CONDITIONS = 256
MAX_TRIALS = 200_000
"""The most stimuli that one run may hold."""
SAME_MOMENT_S = 0.001
"""Markers that are closer describe one stimulus."""

Timing = Literal["photodiode", "trigger", "marker"]
Stretch = tuple[int, float, float]
"""A run, and the seconds from and to which it lasts there, as `events.discard` takes them."""


@dataclass(frozen=True)
class Event:
    """One stimulus, with its time zero and its fate."""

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
    rejected_channels: tuple[str, ...] = ()
    """The channels that lost this trial to an artifact of their own, although it is kept."""


def lies_in(stretch: Stretch, run: int, onset_s: float) -> bool:
    """Say whether a stimulus lies in a stretch.

    The onset is rounded as in events.tsv, so that a time copied from there includes its stimulus.
    """
    own_run, from_s, to_s = stretch
    return own_run == run and from_s <= round(onset_s, 6) <= to_s


def selected(label: str, patterns: Sequence[str]) -> bool:
    """Say whether any of the patterns selects a marker's label.

    A pattern selects a label that it matches as a wildcard, or that has all of its tags, as in MNE.
    """
    tags = _tags(label)
    return any(_tags(pattern) <= tags or fnmatchcase(label, pattern) for pattern in patterns)


def _tags(label: str) -> set[str]:
    """BrainVision pads its numbers, so several spaces count as one."""
    return set(" ".join(label.split()).split("/"))
