"""The running ERPs, gamma power and ITC under one reference."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from scipy import signal

from ..core.events import POOLED
from ..core.ordering import natural_key
from ..core.settings import Settings
from ..methods import gamma
from ..methods.phase import band_pass, generalized_phase
from ..methods.resample import ONSET_KERNEL, PHASE_KERNEL
from .averages import RunningErp, RunningItc
from .epochs import EpochShape
from .montage import Montage

PHASE_RATE_HZ = 200.0
PHASE_MARGIN_MS = 1000.0
"""Extra signal on both sides of a trial, in which the band-pass and the Hilbert transform settle."""

_T = TypeVar("_T")


class TrialShapes:
    """The stretches that are cut around each trial, and the filters that use them."""

    def __init__(self, settings: Settings, recorded_hz: float) -> None:
        epoch, phase, target_hz = settings.epoch, settings.phase, settings.resample.rate_hz
        self.epoch = EpochShape(epoch.start_ms, epoch.end_ms, recorded_hz, target_hz, ONSET_KERNEL)
        padded = (phase.start_ms - PHASE_MARGIN_MS, phase.end_ms + PHASE_MARGIN_MS)
        self.phase = EpochShape(*padded, recorded_hz, PHASE_RATE_HZ, PHASE_KERNEL)
        self.in_itc = (self.phase.times_ms >= phase.start_ms) & (self.phase.times_ms <= phase.end_ms)
        self.band = band_pass(phase.low_hz, phase.high_hz, self.phase.rate_hz)
        self.wide = [self.phase]
        self.gamma_filter, self.in_gamma = None, slice(0)
        if settings.gamma.enabled and self.epoch.rate_hz >= 3 * settings.gamma.low_hz:
            padded = (epoch.start_ms - gamma.MARGIN_MS, epoch.end_ms + gamma.MARGIN_MS)
            self.wide.append(shape := EpochShape(*padded, recorded_hz, target_hz, ONSET_KERNEL))
            self.gamma_filter = gamma.high_pass(settings.gamma.low_hz, shape.rate_hz)
            first = int(np.searchsorted(shape.times_ms, self.epoch.times_ms[0]))
            self.in_gamma = slice(first, first + len(self.epoch.times_ms))


class Tally:
    def __init__(self, montage: Montage, shapes: TrialShapes, cutoff_hz: float) -> None:
        self.montage = montage
        self.averages: dict[str, dict[str, RunningErp]] = {"erp": {}}
        if shapes.gamma_filter is not None:
            self.averages["gamma"] = {}
        self.itcs: dict[str, RunningItc] = {}
        self._shapes, self._cutoff_hz = shapes, cutoff_hz

    def add_epoch(self, condition: str, epoch: np.ndarray, alive: np.ndarray) -> None:
        self._add("erp", condition, self.montage.apply(epoch, alive))

    def add_windows(self, condition: str, windows: list[np.ndarray], alive: np.ndarray) -> None:
        shapes = self._shapes
        slow, *fast = (
            self.montage.apply(window, alive & np.isfinite(window).all(axis=1)) for window in windows
        )
        if shapes.gamma_filter is not None:
            self._add("gamma", condition, gamma.gamma_power(fast[0], shapes.gamma_filter)[:, shapes.in_gamma])
        banded = signal.sosfiltfilt(shapes.band, slow.astype(np.float64))
        phase = generalized_phase(banded, shapes.phase.rate_hz, self._cutoff_hz)
        # A dead channel's constant phase would pass for perfect coherence.
        phasors = np.exp(1j * phase[:, shapes.in_itc]) * banded.any(axis=1, keepdims=True)
        for name in (POOLED, condition):
            self.itcs[name] = (self.itcs.get(name) or RunningItc.empty(phasors.shape)).add(phasors)

    def _add(self, kind: str, condition: str, epoch: np.ndarray) -> None:
        epoch = epoch - epoch[:, self._shapes.epoch.times_ms <= 0].mean(axis=1, keepdims=True)
        averages = self.averages[kind]
        for name in (POOLED, condition):
            averages[name] = (averages.get(name) or RunningErp.empty(epoch.shape)).add(epoch)


def in_order(by_condition: Mapping[str, _T]) -> dict[str, _T]:
    ordered = sorted(by_condition, key=lambda condition: (condition != POOLED, natural_key(condition)))
    return {condition: by_condition[condition] for condition in ordered}
