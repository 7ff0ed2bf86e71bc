"""Watches whether the recent trials still carry the response that the earlier ones had."""

from collections import deque

import numpy as np

from ...core.events import POOLED
from ...core.run.signals import BROADBAND, ERP, GAMMA
from ...core.run.trial import SteppedEpoch, Trial
from ...core.visual_field import sector_label
from ...methods.lapses import LapseWatch, WatchedTrial
from ...methods.matched_filter import cosine_basis
from .shape import Inputs, Precision, Statistic
from .types.lapses import Lapses

_HIGHEST_HZ = {ERP: 30, BROADBAND: 10, GAMMA: 10}


class LapseFinder(Statistic[str, Lapses]):
    """Hands each trial's potential and power to a `LapseWatch`, once both have come."""

    name = "lapses"
    at_hand = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        powers = [signal for signal in (BROADBAND, GAMMA) if signal in self.setup.signals]
        self.needs = (ERP, *powers[:1])
        self._bases = {each: cosine_basis(self.setup.times_ms, _HIGHEST_HZ[each]) for each in self.needs}
        self._waiting: dict[str, deque[tuple[np.ndarray, np.ndarray]]] = {
            each: deque() for each in self.needs
        }
        self._good = self.setup.layout.good
        self._by_place = self.setup.design.by_place
        self._watch = LapseWatch()
        self._n_trials = 0

    def add(self, trial: Trial, signal: str) -> None:
        """Reduce one signal to its cosines, and pass the trial on if that was its last."""
        epoch = trial.signals[signal]
        basis = self._bases[signal]
        values = epoch.steps @ (epoch.to_times @ basis) if isinstance(epoch, SteppedEpoch) else epoch @ basis
        used = trial.used[signal] & self._good & np.isfinite(values).all(axis=1) & values.any(axis=1)
        self._waiting[signal].append((np.where(used[:, None], values, 0), used))
        if all(self._waiting.values()):
            signals = [waiting.popleft() for waiting in self._waiting.values()]
            self._watch.add(WatchedTrial(trial.event, trial.time_s, *self._kind_of(trial), signals))
            self._n_trials += 1

    def subjects(self) -> list[str]:
        """Return the one subject, which is all trials."""
        return [POOLED]

    def result(self, subject: str, precision: Precision) -> Lapses:
        """Return the lapses so far."""
        return Lapses(self._n_trials, tuple(self._watch.lapses), self._watch.is_lapsing)

    def _kind_of(self, trial: Trial) -> tuple[tuple[str, ...], str]:
        """Return a trial's conditions and its group.

        Places are many, and come in random order. Any other condition may come in blocks, as an eye does,
        and is held only to its own earlier trials.
        """
        if self._by_place:
            return tuple(sector_label(each) or each for each in trial.conditions), POOLED
        return trial.conditions, trial.condition
