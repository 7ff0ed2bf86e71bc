"""The stretches that are cut around each trial, and the filters that use them."""

from functools import cached_property

import numpy as np
from scipy import signal

from ..core.settings import Settings
from ..methods import band, gamma
from ..methods.phase import analytic_matrix
from ..methods.resample import ONSET_KERNEL, PHASE_KERNEL
from .epochs import EpochShape

PHASE_RATE_HZ = 200.0
PHASE_MARGIN_MS = 1000.0
"""Extra signal on both sides of a trial, in which the band-pass and the Hilbert transform settle."""
_INTERPOLATION_MARGIN_MS = 250.0  # gives a masked stretch at the ITC's edge its knots
_BAND_RATE_HZ = 1000.0


class TrialShapes:
    def __init__(self, settings: Settings, recorded_hz: float) -> None:
        self._settings = settings
        epoch, phase, target_hz = settings.epoch, settings.phase, settings.resample.rate_hz
        self.epoch = EpochShape(epoch.start_ms, epoch.end_ms, recorded_hz, target_hz, ONSET_KERNEL)
        self.wide: dict[str, EpochShape] = {}
        """Those with a margin, of `phase`, `gamma` and `band`, that the settings ask for."""

        padded = (phase.start_ms - PHASE_MARGIN_MS, phase.end_ms + PHASE_MARGIN_MS)
        slow = EpochShape(*padded, recorded_hz, PHASE_RATE_HZ, PHASE_KERNEL)
        self._phased = _within(slow.times_ms, phase.start_ms, phase.end_ms, _INTERPOLATION_MARGIN_MS)
        self.in_itc = _within(slow.times_ms[self._phased], phase.start_ms, phase.end_ms)
        self.itc_times_ms = slow.times_ms[self._phased][self.in_itc]
        if phase.enabled:
            self.wide["phase"] = slow

        if settings.gamma.enabled and self.epoch.rate_hz >= 3 * settings.gamma.low_hz:
            padded = (epoch.start_ms - gamma.MARGIN_MS, epoch.end_ms + gamma.MARGIN_MS)
            self.wide["gamma"] = fast = EpochShape(*padded, recorded_hz, target_hz, ONSET_KERNEL)
            self.gamma_filter = gamma.high_pass(settings.gamma.low_hz, fast.rate_hz)
            self.in_gamma = _within(fast.times_ms, self.epoch.times_ms[0], self.epoch.times_ms[-1])

        self.band_times_ms = self.epoch.times_ms
        if settings.band.enabled:
            padded = (epoch.start_ms - band.MARGIN_MS, epoch.end_ms + band.MARGIN_MS)
            rate_hz = min(self.epoch.rate_hz, _BAND_RATE_HZ)
            self.wide["band"] = shape = EpochShape(*padded, recorded_hz, rate_hz, PHASE_KERNEL)
            self._in_band = _within(shape.times_ms, self.epoch.times_ms[0], self.epoch.times_ms[-1])
            self.band_times_ms = shape.times_ms[self._in_band]

    @cached_property
    def to_analytic(self) -> np.ndarray:
        """From the `phase` window to its band-passed analytic signal, with real and imaginary interleaved."""
        shape, phase = self.wide["phase"], self._settings.phase
        matrix = analytic_matrix(len(shape.times_ms), phase.low_hz, phase.high_hz, shape.rate_hz)
        return np.ascontiguousarray(matrix[:, self._phased], np.complex64).view(np.float32)

    @cached_property
    def to_band(self) -> band.MarginFilter:
        """From the `band` window to the filtered epoch, less its baseline."""
        shape, wanted = self.wide["band"], self._settings.band
        matrix = band.band_matrix(
            len(shape.times_ms),
            self._in_band,
            (wanted.low_hz, wanted.high_hz),
            shape.rate_hz,
            wanted.order,
            zero_phase=wanted.zero_phase,
        )
        matrix = np.asarray(signal.detrend(matrix)) if wanted.detrend else matrix
        return band.MarginFilter(
            matrix - matrix[:, self.band_times_ms <= 0].mean(axis=1, keepdims=True), self._in_band
        )


def _within(times_ms: np.ndarray, start_ms: float, end_ms: float, margin_ms: float = 0) -> slice:
    inside = np.flatnonzero((times_ms >= start_ms - margin_ms) & (times_ms <= end_ms + margin_ms))
    return slice(int(inside[0]), int(inside[-1]) + 1)
