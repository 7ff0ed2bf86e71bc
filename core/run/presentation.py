"""What the presenter has said of its run: progress, durations, key presses and warnings."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

from ..events import Event

SAME_FLIP_S = 0.02


@dataclass(frozen=True)
class Shown:
    """One stimulus, as the presenter says that it showed it."""

    time: float
    """Of the flip, on the recorder's clock."""
    number: int
    item: str
    duration_s: float
    dropped_frames: int


@dataclass(frozen=True)
class Presentation:
    """All that the presenter has said during a recording."""

    state: str = ""
    """Empty if no presenter of ours has spoken."""
    state_time: float = -math.inf
    order: int = 1
    """Which of the plan's seeded orders is shown."""
    planned: int = 0
    done: int = 0
    remaining_s: float | None = None
    shown: tuple[Shown, ...] = ()
    presses: tuple[float, ...] = ()
    dims: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()
    bad_spans: tuple[tuple[float, float, str], ...] = ()
    """Start, end and label of the stretches that an imported file marks as bad."""
    changes: tuple[tuple[float, str], ...] = ()
    """When each state was entered."""
    hears_keys: bool = False
    """Whether a key press would be known, so that a target without one was missed."""

    @property
    def dropped_frames(self) -> int:
        """The frames dropped in all trials."""
        return sum(each.dropped_frames for each in self.shown)

    def shown_after(self, marker_time: float) -> tuple[Shown, ...]:
        """Return the stimuli that followed a marker's."""
        return self.shown[bisect_left(self.shown, marker_time + SAME_FLIP_S, key=lambda shown: shown.time) :]

    def entered(self, after: float, until: float) -> set[str]:
        """Return the states that were entered between two times."""
        first, stop = (bisect_right(self.changes, time, key=lambda each: each[0]) for time in (after, until))
        return {state for _, state in self.changes[first:stop]}

    def shown_at(self, event: Event) -> Shown | None:
        """Return what the presenter said of an event's stimulus, if anything."""
        at = bisect_left(self.shown, event.marker_time - SAME_FLIP_S, key=lambda shown: shown.time)
        near = at < len(self.shown) and self.shown[at].time <= event.marker_time + SAME_FLIP_S
        return self.shown[at] if near else None
