"""The engine: records in, results out. It holds no socket, thread or clock, live or offline."""

import re
from collections import deque
from dataclasses import replace

import numpy as np
from scipy import signal

from ..core.channels import make_layout
from ..core.errors import InputError
from ..core.events import KEPT, POOLED, Event
from ..core.settings import Settings
from ..core.streams import Chunk, ClockOffset, StreamHeader
from ..methods.phase import band_pass, generalized_phase
from ..methods.reference import average_reference
from ..methods.resample import ONSET_KERNEL, PHASE_KERNEL
from .artifacts import ArtifactScreen, Verdict
from .averages import RunningErp, RunningItc
from .epochs import EpochShape
from .results import Results
from .run import Run, RunSummary

MAX_CONDITIONS = 256
PHASE_RATE_HZ = 200.0
PHASE_MARGIN_MS = 1000.0
"""Extra signal on both sides of a trial, in which the band-pass and the Hilbert transform settle."""


class Engine:
    """Feed it the amplifier's and the marker stream's records, each in its own order, in any interleaving."""

    def __init__(self, settings: Settings, amplifier: StreamHeader) -> None:
        self._settings = settings
        self._layout = layout = make_layout(amplifier, settings)
        epoch, phase = settings.epoch, settings.phase
        self._epoch_shape = EpochShape(
            epoch.start_ms, epoch.end_ms, layout.rate_hz, settings.resample.rate_hz, ONSET_KERNEL
        )
        self._phase_shape = EpochShape(
            phase.start_ms - PHASE_MARGIN_MS, phase.end_ms + PHASE_MARGIN_MS, layout.rate_hz, PHASE_RATE_HZ, PHASE_KERNEL
        )
        padded_ms = self._phase_shape.times_ms
        self._in_itc = (padded_ms >= phase.start_ms) & (padded_ms <= phase.end_ms)
        self._band = band_pass(phase.low_hz, phase.high_hz, self._phase_shape.rate_hz)
        self._screen = ArtifactScreen(settings.artifacts, layout)

        self._events: list[Event] = []
        self._erps: dict[str, RunningErp] = {}
        self._itcs: dict[str, RunningItc] = {}
        self._dead_trials = np.zeros(len(layout.channels), int)
        self._awaiting_phase: deque[Verdict] = deque()
        self._earlier_runs: list[RunSummary] = []
        self._run = Run(1, amplifier, layout, settings, self._epoch_shape, self._phase_shape)

    @property
    def needs_rewind(self) -> bool:
        """True if a marker came so late that only a new engine, given the markers first, can place it."""
        return self._run.needs_rewind

    def push(self, record: Chunk | ClockOffset) -> None:
        self._run.push(record)
        self._collect()

    def finish(self) -> None:
        """End the current recording."""
        self._run.finish()
        self._collect(ended=True)

    def next_run(self, amplifier: StreamHeader) -> None:
        """After `finish`, go on with another recording of the same participant."""
        layout = make_layout(amplifier, self._settings)
        if layout.names != self._layout.names or layout.rate_hz != self._layout.rate_hz:
            differing = ", ".join(sorted(set(layout.names) ^ set(self._layout.names))[:8])
            raise InputError(
                f"Run {len(self._earlier_runs) + 2} has other channels or another rate than run 1 "
                f"({differing or f'{layout.rate_hz:g} Hz against {self._layout.rate_hz:g} Hz, or their order'}). "
                "Analyse the recordings separately."
            )
        self._earlier_runs.append(self._run.summary())
        number = len(self._earlier_runs) + 1
        self._run = Run(number, amplifier, layout, self._settings, self._epoch_shape, self._phase_shape)

    def results(self) -> Results:
        """Return a snapshot without onsets, which an OnsetTracker adds."""
        order = sorted(self._erps, key=_condition_order)
        return Results(
            settings=self._settings,
            layout=self._layout,
            runs=(*self._earlier_runs, self._run.summary()),
            events=tuple(self._events),
            waiting=self._run.waiting + len(self._screen),
            times_ms=self._epoch_shape.times_ms,
            itc_times_ms=self._phase_shape.times_ms[self._in_itc],
            erps={condition: self._erps[condition] for condition in order},
            itcs={condition: self._itcs[condition] for condition in order if condition in self._itcs},
            usual_range=self._screen.usual_range,
            dead_trials=self._dead_trials.copy(),
        )

    def _collect(self, ended: bool = False) -> None:
        verdicts = []
        while self._run.epochs:
            verdicts += self._screen.push(*self._run.epochs.popleft())
        for verdict in verdicts + (self._screen.finish() if ended else []):
            self._add_trial(verdict)
        while self._awaiting_phase and self._run.phase_windows:
            self._add_phase(self._awaiting_phase.popleft(), self._run.phase_windows.popleft())

    def _add_trial(self, verdict: Verdict) -> None:
        event = verdict.event
        if event.status == KEPT and event.condition not in self._erps and len(self._erps) > MAX_CONDITIONS:
            verdict = Verdict(replace(event, status="too_many_conditions"), verdict.epoch)
        self._events.append(verdict.event)
        if verdict.epoch is not None:
            self._awaiting_phase.append(verdict)
        if verdict.epoch is None or verdict.alive is None:
            return
        epoch = self._referenced(verdict.epoch, verdict.alive)
        epoch -= epoch[:, self._epoch_shape.times_ms <= 0].mean(axis=1, keepdims=True)
        self._dead_trials += ~verdict.alive
        for condition in (POOLED, event.condition):
            self._erps[condition] = (self._erps.get(condition) or RunningErp.empty(epoch.shape)).add(epoch)

    def _add_phase(self, verdict: Verdict, window: np.ndarray) -> None:
        if verdict.alive is None:
            return
        usable = verdict.alive & np.isfinite(window).all(axis=1)
        banded = signal.sosfiltfilt(self._band, self._referenced(window, usable).astype(np.float64))
        phase = generalized_phase(banded, self._phase_shape.rate_hz, self._settings.phase.cutoff_hz)
        # A dead channel's constant phase would pass for perfect coherence.
        phasors = np.exp(1j * phase[:, self._in_itc]) * banded.any(axis=1, keepdims=True)
        for condition in (POOLED, verdict.event.condition):
            self._itcs[condition] = (self._itcs.get(condition) or RunningItc.empty(phasors.shape)).add(phasors)

    def _referenced(self, signals: np.ndarray, alive: np.ndarray) -> np.ndarray:
        signals = np.where(alive[:, None], signals, np.float32(0))
        if self._settings.reference.kind == "average":
            return average_reference(signals, self._layout.voltage & alive, self._layout.good)
        return signals


def _condition_order(condition: str) -> tuple[bool, str]:
    """The pooled condition first, and `octant/2` before `octant/10`."""
    return condition != POOLED, re.sub(r"\d+", lambda digits: digits[0].zfill(12), condition)
