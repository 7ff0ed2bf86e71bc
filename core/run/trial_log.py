"""Every stimulus so far, with what became of it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..events import KEPT, LEFT_OUT, Event
from .answers import Answer, answers
from .setup import Setup
from .summary import RunSummary

_NEARLY = 0.97  # a window that reaches just to the next stimulus holds none of its response


@dataclass(frozen=True)
class TrialLog(Setup):
    """The engine's account of the recordings at one moment. It holds no waveform."""

    runs: tuple[RunSummary, ...]
    events: tuple[Event, ...]
    statuses: Mapping[str, int]
    """How many of the events have each status."""
    usual_range: np.ndarray | None
    dead_trials: np.ndarray
    """For each recorded channel, the kept trials in which it was flat or NaN."""
    file_warnings: tuple[str, ...]

    @property
    def ended(self) -> bool:
        """Whether no more trials are to come, because the recording or the presenter's run has ended."""
        run = self.runs[-1]
        return run.ended or run.presentation.state in ("done", "stopped")

    @property
    def interval_s(self) -> float:
        """The usual time from one stimulus to the next, without the rests, or 0 if it is not known."""
        intervals = np.diff([event.marker_time for event in self.events[-200:]])
        usual = (
            intervals[(intervals >= 0) & (intervals <= 5 * abs(np.median(intervals)))]
            if len(intervals)
            else ()
        )
        return float(np.mean(usual)) if len(usual) else 0.0

    @property
    def trials_overlap(self) -> bool:
        """Whether the next stimulus comes within a trial's epoch, and no test allows for that."""
        return not self.design.by_contrast and 0 < self.interval_s < _NEARLY * self.end_ms / 1e3

    @property
    def lags_ms(self) -> np.ndarray:
        """How long after its marker each stimulus's light or trigger code came."""
        return np.array([event.lag_ms for event in self.events if event.lag_ms is not None])

    @property
    def simulated(self) -> bool:
        """Whether the samples or the markers come from a simulation."""
        return any(h and h.simulated for run in self.runs for h in (run.wiring.amplifier, run.wiring.markers))

    @property
    def duration_s(self) -> float:
        """The length of all runs together."""
        return sum(run.n_samples for run in self.runs) / self.layout.rate_hz

    def onset_s(self, event: Event) -> float | None:
        """Return an event's time zero in seconds from its run's first sample, or None if it has none."""
        return None if event.position is None else event.position / self.layout.rate_hz

    @property
    def n_kept(self) -> int:
        """The number of trials that were kept."""
        return self.statuses.get(KEPT, 0)

    @property
    def rejections(self) -> Counter[str]:
        """The number of rejected trials for each reason. Those that the settings leave out do not count."""
        return Counter({status: n for status, n in self.statuses.items() if status not in (KEPT, *LEFT_OUT)})

    @cached_property
    def answers(self) -> Mapping[int, Answer]:
        """The hits, misses and false alarms, by their stimuli's places among the events."""
        return answers(self.events, self.runs)
