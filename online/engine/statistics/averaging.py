"""The running ERPs, gamma power, filtered averages and ITC under one reference."""

from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from ....core.channels.layout import Layout
from ....core.events import POOLED, Event
from ....core.settings.schema import Settings
from ....core.text.ordering import natural_key
from ....methods.phase.generalized import unit_phasors
from ...results.averages import RunningErp, RunningItc, RunningMean
from ...results.snapshot import Trial
from ..cutting.epoch_span import PaddedEpochs
from ..cutting.trial_spans import TrialSpans
from ..judging import Verdict
from ..montage import make_montage
from .measures import Measures, measure_trial

_T = TypeVar("_T")
_MOST_PENDING = 8


class RunningStatistics:
    """The last stage: lists every judged trial, and adds the kept ones to their averages.

    A trial joins the ERPs at once. Its gamma, band and phase follow with its padded epochs, and may be
    measured by the `helper`. `keep` returns an equal array to hold in place of a trial.
    """

    def __init__(
        self,
        settings: Settings,
        layout: Layout,
        spans: TrialSpans,
        keep: Callable[[np.ndarray], np.ndarray],
        helper: Executor | None,
        *,
        keep_trials: bool,
    ) -> None:
        self.montage = make_montage(layout, settings.reference.kind)
        self.events: list[Event] = []
        self.averages: dict[str, dict[str, RunningErp]] = {"erp": {}}
        if "gamma" in spans.padded:
            self.averages["gamma"] = {}
        self.itcs: dict[str, RunningItc] = {}
        self.trials: list[Trial] = []
        self.dead_trials = np.zeros(len(layout.channels), int)
        self.changes = 0
        """Grows with every addition."""

        self._filtered: dict[str, RunningMean] = {}
        self._spans = spans
        self._measure = partial(measure_trial, self.montage, spans, settings.phase.cutoff_hz)
        self._keep = keep
        self._keep_trials = keep_trials
        self._helper = helper if spans.padded else None
        self._unpadded: deque[Trial | None] = deque()  # None stands for a rejected trial
        self._padded: deque[PaddedEpochs] = deque()
        self._pending: deque[tuple[Trial, Future[Measures]]] = deque()

    @property
    def filtered(self) -> dict[str, RunningMean]:
        """The averages after the settings' band. Without one, the ERPs."""
        if "band" in self._spans.padded:
            return self._filtered
        return {name: RunningMean(erp.n_trials, erp.mean) for name, erp in self.averages["erp"].items()}

    def add_trial(self, verdict: Verdict) -> None:
        """List a judged trial, and add it to the ERPs if it is kept."""
        self.events.append(verdict.event)
        self.changes += 1
        if verdict.epoch is None:
            return
        if verdict.alive is None:
            self._unpadded.append(None)
        else:
            self.dead_trials += ~verdict.alive
            self._add_epoch("erp", verdict.event.condition, self.montage.apply(verdict.epoch, verdict.alive))
            self._unpadded.append(Trial(len(self.events) - 1, verdict.epoch, verdict.alive, None))
        self._start_measuring()

    def add_padded(self, padded: PaddedEpochs) -> None:
        """Take the padded epochs of the next trial that was cut, whether or not it has been judged yet."""
        self._padded.append(padded)
        self._start_measuring()

    def add_measured(self) -> bool:
        """Add one trial's measures if the helper has them ready, and say whether it had."""
        ready = bool(self._pending) and self._pending[0][1].done()
        if ready:
            self._add_oldest_pending()
        return ready

    def make_room(self) -> None:
        """Wait for the helper if it is far behind, since each pending trial holds its samples."""
        while len(self._pending) > _MOST_PENDING:
            self._add_oldest_pending()

    def finish(self) -> None:
        """Wait for the helper, and add all that it has measured."""
        while self._pending:
            self._add_oldest_pending()

    def _start_measuring(self) -> None:
        while self._unpadded and self._padded:
            trial = self._unpadded.popleft()
            padded = self._padded.popleft()
            if trial is None:
                continue
            if self._helper:
                self._pending.append((trial, self._helper.submit(self._measure, padded, trial.alive)))
            else:
                self._add_measures(trial, self._measure(padded, trial.alive))

    def _add_oldest_pending(self) -> None:
        trial, job = self._pending.popleft()
        self._add_measures(trial, job.result())

    def _add_measures(self, trial: Trial, measures: Measures) -> None:
        condition = self.events[trial.event].condition
        self.changes += 1
        if measures.gamma is not None:
            self._add_epoch("gamma", condition, measures.gamma)
        if measures.band is not None:
            for name in (POOLED, condition):
                before = self._filtered.get(name) or RunningMean.empty(measures.band.shape)
                self._filtered[name] = before.add(measures.band)
        if measures.phase is not None:
            phasors = unit_phasors(measures.phase)
            for name in (POOLED, condition):
                before = self.itcs.get(name) or RunningItc.empty(phasors.shape)
                self.itcs[name] = before.add(phasors)
        if self._keep_trials:
            phase = None if measures.phase is None else self._keep(measures.phase)
            self.trials.append(replace(trial, recorded=self._keep(trial.recorded), phase=phase))

    def _add_epoch(self, signal: str, condition: str, epoch: np.ndarray) -> None:
        epoch = self._keep(less_baseline(epoch, self._spans.epoch.times_ms))
        averages = self.averages[signal]
        for name in (POOLED, condition):
            before = averages.get(name) or RunningErp.empty(epoch.shape)
            averages[name] = before.add(epoch)


def less_baseline(epoch: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return (channels, times) less each channel's mean up to time zero."""
    return epoch - epoch[:, : int((times_ms <= 0).sum())].mean(axis=1, keepdims=True)


def in_order(by_condition: Mapping[str, _T]) -> dict[str, _T]:
    """Return the conditions with the pooled one first, and the others in natural order."""
    return {condition: by_condition[condition] for condition in _ordered(tuple(by_condition))}


@lru_cache(maxsize=8)
def _ordered(conditions: tuple[str, ...]) -> list[str]:
    return sorted(conditions, key=lambda condition: (condition != POOLED, natural_key(condition)))
