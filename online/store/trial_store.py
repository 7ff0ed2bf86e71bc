"""The one place that holds single trials. Everything else refers to it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.buffer import Buffer
from ...core.run.signals import BAND, ERP, PHASE, RECORDED
from ...core.run.trial import Epoch, SteppedEpoch, Trial
from .membership import Membership
from .pages import PagedArray

ON_REQUEST = (BAND, PHASE, RECORDED)
"""The signals that few analyses read again, and that would double the store."""


class _StoredSignal:
    """One signal of all trials."""

    def __init__(self, first: Epoch) -> None:
        self.to_times = first.to_times if isinstance(first, SteppedEpoch) else None
        self.shape = first.shape
        self.values = PagedArray(_held(first).shape)
        self.used = Buffer(first.shape[:1], bool)

    def append(self, epoch: Epoch, used: np.ndarray) -> Epoch:
        stored = self.values.append(_held(epoch))
        self.used.append(used[None])
        return stored if self.to_times is None else SteppedEpoch(stored, self.to_times)


def _held(epoch: Epoch) -> np.ndarray:
    return epoch.steps if isinstance(epoch, SteppedEpoch) else epoch


@dataclass(frozen=True)
class TrialSet:
    """Some stored trials of one signal. It is indexed as an array of (trials, channels, times) is."""

    _signal: _StoredSignal
    numbers: np.ndarray
    """Their places among the kept trials."""

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, place: Any) -> np.ndarray:
        """Return a copy. The trials and times must be slices, and the channels a slice, index or array."""
        given = place if isinstance(place, tuple) else (place,)
        trials, channels, times = (*given, slice(None), slice(None))[:3]
        numbers = self.numbers[trials]
        rows = np.arange(self._signal.shape[0])[channels]
        to_times = self._signal.to_times
        n_samples = len(range(self._signal.shape[1])[times]) if to_times is None else len(to_times)
        values = np.empty((len(numbers), *rows.shape, n_samples), np.float32)
        for part, page, own in self._signal.values.by_page(numbers):
            places = (own[:, None] if rows.ndim else own, rows, times if to_times is None else slice(None))
            values[part] = page[places]
        return values if to_times is None else values @ to_times[:, times]

    @property
    def used(self) -> np.ndarray:
        """A mask of the channels that have each trial, as (trials, channels). It is zero on the others."""
        return self.used_by(slice(None))

    def used_by(self, channels: int | slice | np.ndarray) -> np.ndarray:
        """Return that mask for some channels."""
        masks = self._signal.used
        return masks[0 : masks.stop][:, channels][self.numbers]

    def of_channel(self, channel: int) -> np.ndarray:
        """Return the trials that one channel has, as (trials, times) in double precision."""
        return self[:, channel][self.used_by(channel)].astype(np.float64)

    def part(self, trials: slice | np.ndarray) -> "TrialSet":
        """Return some of these trials."""
        return TrialSet(self._signal, self.numbers[trials])


class TrialStore:
    """The kept trials of one analysis. It only grows, so what has been read from it stays true.

    Of the signals ON_REQUEST, it holds those that are `requested`.
    """

    def __init__(self, requested: Collection[str] = ()) -> None:
        self.arrivals: list[Trial] = []
        """The trials in the order in which they came, with views of their stored signals."""
        self.kept: list[Trial] = []
        """Those of the arrivals that hold the potentials: one for each kept trial."""
        self._left_out = set(ON_REQUEST) - set(requested)
        self._signals: dict[str, _StoredSignal] = {}
        self._membership = Membership()

    @property
    def conditions(self) -> list[str]:
        """Those that have a trial."""
        return list(self._membership.counts)

    def request(self, signal: str) -> None:
        """Have a signal stored. It must be requested before its first trial."""
        self._left_out.discard(signal)

    def append(self, trial: Trial) -> None:
        """Store a trial's signals."""
        if ERP in trial.signals:
            self._membership.append(trial.conditions)
        stored = {}
        for name, epoch in trial.signals.items():
            if name not in self._left_out:
                if name not in self._signals:
                    self._signals[name] = _StoredSignal(epoch)
                stored[name] = self._signals[name].append(epoch, trial.used[name])
        if stored:
            self.arrivals.append(replace(trial, signals=stored))
        if ERP in stored:
            self.kept.append(self.arrivals[-1])

    def select(self, signal: str, conditions: Iterable[str], n_kept: int) -> TrialSet:
        """Return those of the first `n_kept` trials that belong to the conditions, in their order in time."""
        return TrialSet(self._signals[signal], np.flatnonzero(self._membership.mask(conditions)[:n_kept]))

    def select_others(self, signal: str, conditions: Iterable[str], n_kept: int) -> TrialSet:
        """Return those that belong to none of the conditions."""
        return TrialSet(self._signals[signal], np.flatnonzero(~self._membership.mask(conditions)[:n_kept]))

    def select_grouped(self, signal: str, conditions: Sequence[str], n_kept: int) -> TrialSet:
        """Return the same trials, one condition after the other."""
        trials = self.select(signal, conditions, n_kept)
        return trials.part(np.argsort(self._membership.places(conditions)[trials.numbers], kind="stable"))
