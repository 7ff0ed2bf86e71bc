"""The running ERPs, gamma power, filtered averages and ITC under one reference."""

from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.channels.layout import Layout
from ....core.events import Event
from ....core.settings.schema import Settings
from ...results.averages import RunningErp, RunningItc, RunningMean
from ...results.snapshot import Trial
from ..cutting.epoch_span import PaddedEpochs
from ..cutting.trial_spans import TrialSpans
from ..judging.judge import Verdict
from ..montage import make_montage
from .by_condition import add_to, less_baseline
from .erps import RunningErps
from .measures import Measures, measure_trial

_MOST_PENDING = 8


class RunningStatistics:
    """The last stage: lists every judged trial, and adds the kept ones to their averages.

    A trial joins the ERPs at once. Its gamma, band and phase follow with its padded epochs, and may be
    measured by the `helper`. `keep` returns an equal array to hold in place of a trial, and the helper
    calls it too.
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
        self.statuses: Counter[str] = Counter()
        self.erps = RunningErps(settings, self.montage, spans.epoch.times_ms, keep)
        self.averages: dict[str, dict[str, RunningErp]] = {"erp": self.erps.by_condition}
        self.averages |= {signal: {} for signal in spans.powers}
        self.eog: dict[str, RunningErp] = {}
        self.itcs: dict[str, RunningItc] = {}
        self.trials: list[Trial] = []
        self.changes = 0
        """Grows with every addition."""

        self._filtered: dict[str, RunningMean] = {}
        self._settings = settings
        self._spans = spans
        self._measure = partial(measure_trial, self.montage, spans, settings, keep)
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
        return {
            name: RunningMean(erp.n_trials, erp.counts, erp.mean)
            for name, erp in self.averages["erp"].items()
        }

    def add_trial(self, verdict: Verdict) -> None:
        """List a judged trial, and add it to the ERPs if it is kept."""
        self.events.append(verdict.event)
        self.statuses[verdict.event.status] += 1
        self.changes += 1
        if verdict.epoch is None:
            return
        if verdict.alive is None:
            self._unpadded.append(None)
        else:
            epoch = self.erps.add(verdict.event.condition, verdict.epoch, verdict.alive)
            # Under a shared reference the epoch serves for every other one, and need not be held twice.
            if self._keep_trials and self.montage.matrix is not None:
                epoch = self._keep(verdict.epoch)
            if verdict.eog is not None:
                eog = less_baseline(verdict.eog, self._spans.epoch.times_ms)
                add_to(self.eog, RunningErp, verdict.event.condition, eog, np.ones(len(eog), bool))
            self._unpadded.append(Trial(len(self.events) - 1, epoch, verdict.alive, None))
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
        for signal, power in measures.powers.items():
            add_to(self.averages[signal], RunningErp, condition, power, measures.used)
        if measures.band is not None:
            add_to(self._filtered, RunningMean, condition, measures.band, measures.used)
        if measures.phasors is not None:
            add_to(self.itcs, RunningItc, condition, measures.phasors, measures.used)
        if self._keep_trials:
            wanted = measures.phase if self._settings.analysis.needs_phases else None
            self.trials.append(replace(trial, phase=None if wanted is None else self._keep(wanted)))
