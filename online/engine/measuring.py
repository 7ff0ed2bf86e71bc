"""References each kept trial, and measures its potential, power, filtered epoch and phase."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.markers.design import Design
from ...core.run.signals import BAND, BROADBAND, EOG, ERP, GAMMA, PHASE, RECORDED, SUBTRACTED
from ...core.run.trial import Epoch, Trial
from ...core.settings.schema import Settings
from ...methods.phase.generalized import generalized_phase
from ...methods.signal.gamma import gamma_power
from .cutting.epoch_span import PaddedEpochs
from .cutting.trial_spans import TrialSpans
from .judging.judge import Verdict
from .montage import Montage

Unmeasured = Callable[[], Trial]
"""Returns a trial's power, band and phase. That is most of its work, and any thread may do it."""


class TrialMeasurer:
    """The sixth stage: turns verdicts and padded epochs into the signals of the kept trials."""

    def __init__(self, settings: Settings, montage: Montage, spans: TrialSpans) -> None:
        self._settings = settings
        self._montage = montage
        self._spans = spans
        self._unpadded: deque[Trial | None] = deque()  # None stands for a rejected trial
        self._padded: deque[PaddedEpochs] = deque()

    def add_verdict(self, number: int, verdict: Verdict) -> Trial | None:
        """Return the potentials of the event with this number, if it is kept."""
        trial = potentials(self._settings, self._montage, self._spans.epoch.times_ms, number, verdict)
        if verdict.epoch is not None and self._spans.padded:
            self._unpadded.append(trial)
        return trial

    def add_padded(self, padded: PaddedEpochs) -> None:
        """Take the padded epochs of the next trial that was cut, whether or not it has been judged yet."""
        if self._spans.padded:
            self._padded.append(padded)

    def unmeasured(self) -> Iterator[Unmeasured]:
        """Yield the kept trials whose padded epochs have come."""
        while self._unpadded and self._padded:
            padded = self._padded.popleft()
            if trial := self._unpadded.popleft():
                yield partial(self._measure, trial, padded)

    def _measure(self, trial: Trial, padded: PaddedEpochs) -> Trial:
        spans = self._spans
        alive = trial.alive
        recorded = dict(zip(spans.padded, padded(), strict=True))
        finite = {name: alive & np.isfinite(epoch).all(axis=1) for name, epoch in recorded.items()}
        if self._settings.artifacts.scope == "channel":  # a channel has a trial in all its measures or none
            alive = np.asarray(np.all([alive, *finite.values()], axis=0))
            finite = dict.fromkeys(finite, alive)
        epochs = {name: self._montage.apply(epoch, finite[name]) for name, epoch in recorded.items()}
        used = _used_channels(self._settings, self._montage, alive)

        signals: dict[str, Epoch] = {}
        if GAMMA in spans.powers:
            gamma = gamma_power(epochs["power"], spans.gamma_filter, spans.in_power)
            gamma = _less_baseline(gamma, spans.epoch.times_ms)
            gamma[~used] = 0
            signals[GAMMA] = gamma
        if BROADBAND in spans.powers:
            broadband = spans.to_broadband(epochs["power"])
            signals[BROADBAND] = replace(broadband, steps=broadband.steps * used[:, None])
        if "band" in epochs:
            signals[BAND] = spans.to_band(epochs["band"])
        if "phase" in epochs:
            signals[PHASE] = _phase(epochs["phase"], spans, self._settings.phase.cutoff_hz)
        return replace(trial, signals=signals, used=dict.fromkeys(signals, used))


def potentials(
    settings: Settings, montage: Montage, times_ms: np.ndarray, number: int, verdict: Verdict
) -> Trial | None:
    """Return a judged trial's referenced potentials, less their baselines, or None if it is not kept."""
    recorded, alive = verdict.epoch, verdict.alive
    if recorded is None or alive is None:
        return None
    signals = {ERP: _less_baseline(montage.apply(recorded, alive), times_ms)}
    for name, epoch in ((SUBTRACTED, montage.subtracted(recorded, alive)), (EOG, verdict.eog)):
        if epoch is not None:
            signals[name] = _less_baseline(epoch, times_ms)
    if montage.matrix is not None:  # or else any other reference can be taken from the ERP's epoch
        signals[RECORDED] = recorded
    used = {name: np.ones(len(epoch), bool) for name, epoch in signals.items()}
    used[ERP] = _used_channels(settings, montage, alive)
    event = verdict.event
    conditions = Design.declared(settings).conditions_of(event.condition)
    return Trial(number, event.condition, conditions, event.marker_time, alive, signals, used)


def _used_channels(settings: Settings, montage: Montage, alive: np.ndarray) -> np.ndarray:
    """Return the derived channels that count a trial. Under Regev's rule a dead one counts it as zero."""
    if settings.artifacts.scope == "trial":
        return np.ones(len(montage.derived.channels), bool)
    return montage.intact(alive)


def _less_baseline(epoch: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return (channels, times) less each channel's mean up to time zero."""
    level = epoch[:, : int((times_ms <= 0).sum())].mean(axis=1, keepdims=True)
    return np.subtract(epoch, level, order="C")  # as the averages are laid out


def _phase(epoch: np.ndarray, spans: TrialSpans, cutoff_hz: float) -> np.ndarray:
    # Scaled, since the squares of teslas vanish in float32.
    size = np.abs(epoch).max(axis=1, keepdims=True)
    analytic = spans.to_analytic(epoch / np.where(size > 0, size, 1)).view(np.complex64)
    phase = generalized_phase(analytic, spans.padded["phase"].rate_hz, cutoff_hz)
    # A dead channel's constant phase would pass for perfect coherence.
    return np.where(size > 0, phase[:, spans.in_itc], np.float32("nan"))
