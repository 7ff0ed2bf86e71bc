"""What is measured in each trial besides its potential: its power, the filtered epoch and phase."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....core.settings.schema import Settings
from ....methods.phase.generalized import generalized_phase, unit_phasors
from ....methods.signal.gamma import gamma_power
from ....methods.signal.stepped import Epoch
from ..cutting.epoch_span import PaddedEpochs
from ..cutting.trial_spans import TrialSpans
from ..montage import Montage
from .by_condition import less_baseline, used_channels


@dataclass(frozen=True)
class Measures:
    """One trial's measures, each (channels, times), or None if the settings do not ask for it."""

    powers: dict[str, Epoch]
    """By signal, less the baseline, and zero on the channels that are not used."""
    band: np.ndarray | None
    phase: np.ndarray | None
    """In radians, and NaN for a dead channel."""
    phasors: np.ndarray | None
    used: np.ndarray
    """A mask of the channels that count this trial."""


def measure_trial(
    montage: Montage,
    spans: TrialSpans,
    settings: Settings,
    keep: Callable[[np.ndarray], np.ndarray],
    padded: PaddedEpochs,
    alive: np.ndarray,
) -> Measures:
    """Reference a trial's padded epochs, measure them, and `keep` their power. Any thread may call this."""
    recorded = dict(zip(spans.padded, padded(), strict=True))
    finite = {name: alive & np.isfinite(epoch).all(axis=1) for name, epoch in recorded.items()}
    if settings.artifacts.scope == "channel":  # where a channel has a trial in all its measures or in none
        alive = np.all([alive, *finite.values()], axis=0)
        finite = dict.fromkeys(finite, alive)
    epochs = {name: montage.apply(epoch, finite[name]) for name, epoch in recorded.items()}
    used = used_channels(settings, montage, alive)

    powers: dict[str, Epoch] = {}
    if "gamma" in spans.powers:
        gamma = gamma_power(epochs["power"], spans.gamma_filter, spans.in_power)
        gamma = less_baseline(gamma, spans.epoch.times_ms)
        gamma[~used] = 0
        powers["gamma"] = keep(gamma)
    if "broadband" in spans.powers:
        broadband = spans.to_broadband(epochs["power"])
        powers["broadband"] = replace(broadband, steps=keep(broadband.steps * used[:, None]))
    band = spans.to_band(epochs["band"]) if "band" in epochs else None
    phase = _phase(epochs["phase"], spans, settings.phase.cutoff_hz) if "phase" in epochs else None
    phasors = None if phase is None else unit_phasors(phase)
    return Measures(powers, band, phase, phasors, used)


def _phase(epoch: np.ndarray, spans: TrialSpans, cutoff_hz: float) -> np.ndarray:
    # Scaled, since the squares of teslas vanish in float32.
    size = np.abs(epoch).max(axis=1, keepdims=True)
    analytic = spans.to_analytic(epoch / np.where(size > 0, size, 1)).view(np.complex64)
    phase = generalized_phase(analytic, spans.padded["phase"].rate_hz, cutoff_hz)
    # A dead channel's constant phase would pass for perfect coherence.
    return np.where(size > 0, phase[:, spans.in_itc], np.float32("nan"))
