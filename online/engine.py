"""The engine: records in, results out. It holds no socket, thread or clock, live or offline."""

from collections import deque
from collections.abc import Mapping
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np

from ..core.channels import Layout, make_layout
from ..core.errors import InputError
from ..core.events import KEPT, Event
from ..core.settings import Settings
from ..core.streams import Chunk, ClockOffset
from ..core.wiring import Wiring
from .artifacts import ArtifactScreen, Verdict
from .averages import RunningMean
from .montage import make_montage
from .results import Results, Trial
from .run import Recent, Run, RunSummary
from .shapes import TrialShapes
from .tally import Tally, in_order
from .timing.pairing import Correction
from .trial_store import TrialStore

MAX_CONDITIONS = 256
_MOST_PENDING = 8


class Engine:
    """Feed it the records of the wiring's streams, each stream in its own order, in any interleaving.

    `corrections` come from an earlier engine that needed a rewind. A `helper` takes on the slow part of
    each trial, which changes no result.
    """

    def __init__(
        self,
        settings: Settings,
        wiring: Wiring,
        corrections: Mapping[int, Correction] | None = None,
        *,
        keep_trials: bool = False,
        helper: Executor | None = None,
    ) -> None:
        self._settings, self._corrections, self._helper = settings, dict(corrections or {}), helper
        self._layout = layout = make_layout(wiring, settings)
        self._shapes = TrialShapes(settings, layout.rate_hz)
        self._store, self._keep_trials, self._trials = TrialStore(), keep_trials, list[Trial]()
        montage = make_montage(layout, settings.reference.kind)
        self._tally = Tally(montage, self._shapes, settings.phase.cutoff_hz, self._store)
        self._screen = ArtifactScreen(
            settings.artifacts, layout, rereferenced=settings.reference.kind != "recorded"
        )

        self._events: list[Event] = []
        self._steps = 0
        self._dead_trials = np.zeros(len(layout.channels), int)
        self._awaiting_windows: deque[tuple[int, Verdict]] = deque()
        self._pending: deque[tuple[str, Trial, Future[dict[str, np.ndarray]]]] = deque()
        self._earlier_runs: list[RunSummary] = []
        self._run = self._start_run(wiring, layout)

    @property
    def needs_rewind(self) -> bool:
        """True if a marker came too late, or hindsight overturned the lag.

        Only a new engine can mend that.
        """
        return self._run.needs_rewind

    @property
    def corrections(self) -> dict[int, Correction]:
        pairing = self._run.timer.pairing
        latest = {len(self._earlier_runs) + 1: pairing.correction} if pairing and pairing.correction else {}
        return self._corrections | latest

    @property
    def progress(self) -> int:
        """Grows whenever the results may have changed."""
        return self._steps + self._run.blocks + len(self._events)

    def push(self, record: Chunk | ClockOffset) -> None:
        while len(self._pending) > _MOST_PENDING:
            self._add_pending()
        self._steps += record.stream != self._amplifier
        self._run.push(record)
        self._collect()

    def add_measured(self) -> bool:
        """Add one trial's gamma, band and phase if the helper has them ready, and say whether it had.

        Calling this only brings the work forward.
        """
        if ready := bool(self._pending) and self._pending[0][2].done():
            self._add_pending()
        return ready

    def end_texts(self) -> None:
        """No more markers or details will come, so none need wait for a clock offset."""
        self._run.end_texts()

    def finish(self) -> None:
        """End the current recording."""
        self._steps += 1
        self._run.finish()
        self._collect(ended=True)
        while self._pending:
            self._add_pending()
        number = len(self._earlier_runs) + 1
        self._events = [self._run.timer.with_hindsight(e) if e.run == number else e for e in self._events]

    def next_run(self, wiring: Wiring) -> None:
        """After `finish`, go on with another recording of the same participant."""
        layout, number = make_layout(wiring, self._settings), len(self._earlier_runs) + 2
        if layout.names != self._layout.names or layout.rate_hz != self._layout.rate_hz:
            differing = ", ".join(sorted(set(layout.names) ^ set(self._layout.names))[:8])
            rates = f"{layout.rate_hz:g} Hz against {self._layout.rate_hz:g} Hz, or their order"
            raise InputError(
                f"Run {number} has other channels or another rate than run 1 "
                f"({differing or rates}). "
                "Analyse the recordings separately."
            )
        self._corrections = self.corrections
        self._earlier_runs.append(self._run.summary())
        self._steps += self._run.blocks + 1
        self._run = self._start_run(wiring, layout)

    def recent(self) -> Recent:
        return self._run.recent()

    def results(self) -> Results:
        """Return a snapshot without onsets, which an OnsetTracker adds."""
        filtered = self._tally.filtered
        if not self._settings.band.enabled:
            erps = self._tally.averages["erp"].items()
            filtered = {condition: RunningMean(erp.n_trials, erp.mean) for condition, erp in erps}
        return Results(
            settings=self._settings,
            recorded=self._layout,
            layout=self._tally.montage.derived,
            runs=(*self._earlier_runs, self._run.summary()),
            events=tuple(self._events),
            waiting=self._run.waiting + len(self._screen),
            times_ms=self._shapes.epoch.times_ms,
            itc_times_ms=self._shapes.itc_times_ms,
            averages={signal: in_order(averages) for signal, averages in self._tally.averages.items()},
            itcs=in_order(self._tally.itcs),
            filtered=in_order(filtered),
            filtered_times_ms=self._shapes.band_times_ms,
            trials=tuple(self._trials),
            usual_range=self._screen.usual_range,
            dead_trials=self._dead_trials.copy(),
        )

    def _start_run(self, wiring: Wiring, layout: Layout) -> Run:
        self._amplifier = wiring.amplifier.id
        number, shapes = len(self._earlier_runs) + 1, (self._shapes.epoch, [*self._shapes.wide.values()])
        return Run(number, wiring, layout, self._settings, shapes, self._corrections.get(number))

    def _collect(self, ended: bool = False) -> None:
        verdicts = []
        while self._run.epochs:
            verdicts += self._screen.push(*self._run.epochs.popleft())
        for verdict in verdicts + (self._screen.finish() if ended else []):
            self._add_trial(verdict)
        while self._awaiting_windows and self._run.windows:
            (number, verdict), windows = self._awaiting_windows.popleft(), self._run.windows.popleft()
            if verdict.epoch is not None and verdict.alive is not None:
                condition, trial = verdict.event.condition, Trial(number, verdict.epoch, verdict.alive, None)
                if self._helper and self._shapes.wide:
                    job = self._helper.submit(self._tally.measure, windows, trial.alive)
                    self._pending.append((condition, trial, job))
                else:
                    self._add_measures(condition, trial, self._tally.measure(windows, trial.alive))

    def _add_pending(self) -> None:
        condition, trial, job = self._pending.popleft()
        self._add_measures(condition, trial, job.result())

    def _add_measures(self, condition: str, trial: Trial, measures: Mapping[str, np.ndarray]) -> None:
        self._steps += 1
        self._tally.add_measures(condition, measures)
        if self._keep_trials:
            phase = self._store.keep(measures["phase"]) if "phase" in measures else None
            self._trials.append(replace(trial, recorded=self._store.keep(trial.recorded), phase=phase))

    def _add_trial(self, verdict: Verdict) -> None:
        event, known = verdict.event, self._tally.averages["erp"]
        if event.status == KEPT and event.condition not in known and len(known) > MAX_CONDITIONS:
            verdict = Verdict(replace(event, status="too_many_conditions"), verdict.epoch)
        self._events.append(verdict.event)
        if verdict.epoch is not None:
            self._awaiting_windows.append((len(self._events) - 1, verdict))
            if verdict.alive is not None:
                self._dead_trials += ~verdict.alive
                self._tally.add_epoch(event.condition, verdict.epoch, verdict.alive)
