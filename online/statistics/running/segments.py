"""Cuts trials into the segments of a spectrum: each epoch by itself, or runs of periodic stimuli joined."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.run.setup import Setup
from ....core.run.trial import Trial
from ....methods.tagging import FEWEST_CYCLES

_SHORTEST_IN_RUNS_S = 5.0
_MOST_OVERLAP = 0.1  # of an epoch, with the one before
_LONGEST_GAP_S = 3.0  # after it, the stimuli count as a new run
_NEAR_RATE = 0.05  # a screen may show a rate this far off, since it has to count whole frames


@dataclass(frozen=True)
class Segment:
    """A stretch of one signal."""

    values: np.ndarray
    known: np.ndarray
    """A mask of those (channels, samples) that some kept trial holds."""
    conditions: tuple[str, ...]
    """Those that all of its trials have."""
    start_s: float
    """From the first stimulus of its run."""
    run: int


class EpochSegments:
    """Each epoch from time zero is a segment, unless it overlaps the last."""

    stimulus_hz = None

    def __init__(self, setup: Setup) -> None:
        self.n_samples = len(setup.times_ms) - setup.n_baseline
        self._length_s = self.n_samples / setup.rate_hz
        self._last_s = -math.inf

    def add(self, trial: Trial, signal: str) -> Iterator[Segment]:
        """Yield the segment that a trial makes, if it does."""
        if not 0 < trial.time_s - self._last_s < (1 - _MOST_OVERLAP) * self._length_s:
            self._last_s = trial.time_s
            values = np.asarray(trial.signals[signal])[:, -self.n_samples :]
            known = np.broadcast_to(trial.used[signal][:, None], values.shape)
            yield Segment(values, known, trial.conditions, 0.0, trial.event)


class RunSegments:
    """Joins overlapping epochs to the signal that they were cut from, with gaps for the rejected ones.

    If the stimuli come at nearly one of the tagged rates, each is placed exactly on that rate's beat. So
    neither a screen at 59.94 Hz nor a dropped frame shifts the phase.
    """

    def __init__(self, setup: Setup) -> None:
        self._rates_hz: Sequence[float] = setup.settings.tagging.rates_hz
        slowest_hz = min(self._rates_hz)
        n_cycles = max(FEWEST_CYCLES, math.ceil(_SHORTEST_IN_RUNS_S * slowest_hz - 1e-6))
        self.n_samples = round(n_cycles / slowest_hz * setup.rate_hz)
        self._rate_hz = setup.rate_hz
        self._zero = setup.n_baseline - 1
        room = self.n_samples + len(setup.times_ms) + math.ceil((_LONGEST_GAP_S + 1) * setup.rate_hz)
        self._values = np.zeros((len(setup.layout.channels), room), np.float32)
        self._known = np.zeros(self._values.shape, bool)
        self._steps_s: list[float] = []
        self._last_s = -math.inf
        self._run = 0
        self._begin_run()

    @property
    def stimulus_hz(self) -> float | None:
        """The rate of the stimuli in the latest run, on the clock of its segments."""
        if self._beat_hz or not self._steps_s:
            return self._beat_hz
        return 1 / float(np.median(self._steps_s))

    def add(self, trial: Trial, signal: str) -> Iterator[Segment]:
        """Join a trial on, and yield any segment that it completes."""
        self._advance(trial.time_s)
        epoch = np.asarray(trial.signals[signal])
        start = round(self._since_s * self._rate_hz) - self._zero - self._first
        stop = start + epoch.shape[1]
        self._join(epoch[:, max(0, -start) :], trial.used[signal], max(0, start))
        own = set(trial.conditions)
        self._conditions = own if self._conditions is None else self._conditions & own
        while stop >= self.n_samples:
            yield self._take_segment()
            self._conditions = own
            stop -= self.n_samples

    def _begin_run(self) -> None:
        self._run += 1
        self._since_s = 0.0
        self._first = 0  # the run's sample with which the buffer starts
        self._beat_hz: float | None = None
        self._conditions: set[str] | None = None
        self._known[:] = False

    def _advance(self, time_s: float) -> None:
        step_s = time_s - self._last_s
        self._last_s = time_s
        if not 0 < step_s <= _LONGEST_GAP_S:
            self._begin_run()
            return
        self._steps_s = [*self._steps_s[-20:], step_s]
        usual_s = float(np.median(self._steps_s))
        nearest_hz = min(self._rates_hz, key=lambda hz: abs(hz * usual_s - 1))
        self._beat_hz = nearest_hz if abs(nearest_hz * usual_s - 1) < _NEAR_RATE else None
        self._since_s += round(step_s / usual_s) / self._beat_hz if self._beat_hz else step_s

    def _join(self, epoch: np.ndarray, used: np.ndarray, start: int) -> None:
        """Each epoch has lost its own baseline, so it is first brought to the level of what it overlaps."""
        place = np.s_[:, start : start + epoch.shape[1]]
        overlap = self._known[place]
        offsets = ((self._values[place] - epoch) * overlap).sum(axis=1) / overlap.sum(axis=1).clip(1)
        new = used[:, None] & ~overlap
        np.copyto(self._values[place], epoch + offsets[:, None].astype(np.float32), where=new)
        overlap |= new

    def _take_segment(self) -> Segment:
        length = self.n_samples
        values, known = self._values[:, :length], self._known[:, :length]
        conditions = tuple(sorted(self._conditions or ()))
        segment = Segment(values, known, conditions, self._first / self._rate_hz, self._run)
        self._values = np.pad(self._values[:, length:], ((0, 0), (0, length)))
        self._known = np.pad(self._known[:, length:], ((0, 0), (0, length)))
        self._first += length
        return segment
