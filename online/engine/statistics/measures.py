"""What is measured in each trial besides its potential: its power, the filtered epoch and phase."""

from dataclasses import dataclass

import numpy as np

from ....core.settings.schema import Settings
from ....methods.phase.generalized import generalized_phase
from ....methods.signal.gamma import gamma_power
from ..cutting.epoch_span import PaddedEpochs
from ..cutting.trial_spans import TrialSpans
from ..montage import Montage


@dataclass(frozen=True)
class Measures:
    """One trial's measures, each (channels, times), or None if the settings do not ask for it."""

    powers: dict[str, np.ndarray]
    """By signal."""
    band: np.ndarray | None
    phase: np.ndarray | None
    """In radians, and NaN for a dead channel."""
    alive: np.ndarray
    """The recorded channels that could be measured."""


def measure_trial(
    montage: Montage, spans: TrialSpans, settings: Settings, padded: PaddedEpochs, alive: np.ndarray
) -> Measures:
    """Reference a trial's padded epochs and measure them. This changes nothing, so any thread may call it."""
    recorded = dict(zip(spans.padded, padded(), strict=True))
    finite = {name: alive & np.isfinite(epoch).all(axis=1) for name, epoch in recorded.items()}
    if settings.artifacts.scope == "channel":  # where a channel has a trial in all its measures or in none
        alive = np.all([alive, *finite.values()], axis=0)
        finite = dict.fromkeys(finite, alive)
    epochs = {name: montage.apply(epoch, finite[name]) for name, epoch in recorded.items()}

    powers = {}
    if "gamma" in spans.powers:
        powers["gamma"] = gamma_power(epochs["power"], spans.gamma_filter, spans.in_power)
    if "broadband" in spans.powers:
        powers["broadband"] = spans.to_broadband(epochs["power"])
    band = spans.to_band(epochs["band"]) if "band" in epochs else None
    phase = _phase(epochs["phase"], spans, settings.phase.cutoff_hz) if "phase" in epochs else None
    return Measures(powers, band, phase, alive)


def _phase(epoch: np.ndarray, spans: TrialSpans, cutoff_hz: float) -> np.ndarray:
    # Scaled, since the squares of teslas vanish in float32.
    size = np.abs(epoch).max(axis=1, keepdims=True)
    analytic = (epoch / np.where(size > 0, size, 1) @ spans.to_analytic).view(np.complex64)
    phase = generalized_phase(analytic, spans.padded["phase"].rate_hz, cutoff_hz)
    # A dead channel's constant phase would pass for perfect coherence.
    return np.where(size > 0, phase[:, spans.in_itc], np.float32("nan"))
