"""The stretches that are cut around each trial, and the filters that use them."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import signal

from ....core.channels.layout import Layout
from ....core.errors import InputError
from ....core.run.signals import wants_broadband
from ....core.settings.schema import Settings
from ....methods.phase.generalized import analytic_matrix
from ....methods.signal import band, broadband, gamma
from ....methods.signal.resample import ONSET_WEIGHTING, PHASE_WEIGHTING
from .epoch_span import EpochSpan

PHASE_RATE_HZ = 200.0
PHASE_MARGIN_MS = 1000.0
"""Extra signal on both sides of a trial, in which the band-pass and the Hilbert transform settle."""
_INTERPOLATION_MARGIN_MS = 250.0  # gives a masked stretch at the ITC's edge its knots
_BAND_RATE_HZ = 1000.0


class TrialSpans:
    """The epoch, and the padded spans that gamma, band and phase need around it."""

    def __init__(self, settings: Settings, layout: Layout) -> None:
        self._settings = settings
        recorded_hz = layout.rate_hz
        epoch = settings.epoch
        phase = settings.phase
        target_hz = settings.resample.rate_hz
        self.epoch = EpochSpan(epoch.start_ms, epoch.latest_ms, recorded_hz, target_hz, ONSET_WEIGHTING)
        self.padded: dict[str, EpochSpan] = {}
        """Those with a margin, of `phase`, `power` and `band`, that the settings ask for."""

        edges_ms = (phase.start_ms - PHASE_MARGIN_MS, phase.end_ms + PHASE_MARGIN_MS)
        slow = EpochSpan(*edges_ms, recorded_hz, PHASE_RATE_HZ, PHASE_WEIGHTING)
        self._phased = _within(slow.times_ms, phase.start_ms, phase.end_ms, _INTERPOLATION_MARGIN_MS)
        self.in_itc = _within(slow.times_ms[self._phased], phase.start_ms, phase.end_ms)
        self.itc_times_ms = slow.times_ms[self._phased][self.in_itc]
        if phase.enabled:
            self.padded["phase"] = slow

        self.powers: list[str] = []
        """Those of the signals `gamma` and `broadband` that are measured, both in the span `power`."""
        if settings.gamma.enabled and self.epoch.rate_hz >= 3 * settings.gamma.low_hz:
            self.powers.append("gamma")
        if wants_broadband(settings, layout) and self.epoch.rate_hz >= broadband.LOWEST_RATE_HZ:
            self.powers.append("broadband")
        if self.powers:
            edges_ms = (epoch.start_ms - gamma.MARGIN_MS, epoch.latest_ms + gamma.MARGIN_MS)
            fast = EpochSpan(*edges_ms, recorded_hz, target_hz, ONSET_WEIGHTING)
            self.padded["power"] = fast
            self.in_power = _within(fast.times_ms, self.epoch.times_ms[0], self.epoch.times_ms[-1])

        self.band_times_ms = self.epoch.times_ms
        if settings.band.enabled:
            edges_ms = (epoch.start_ms - band.MARGIN_MS, epoch.latest_ms + band.MARGIN_MS)
            rate_hz = min(self.epoch.rate_hz, _BAND_RATE_HZ)
            span = EpochSpan(*edges_ms, recorded_hz, rate_hz, PHASE_WEIGHTING)
            _check_band(settings, span.rate_hz)
            self.padded["band"] = span
            self._in_band = _within(span.times_ms, self.epoch.times_ms[0], self.epoch.times_ms[-1])
            self.band_times_ms = span.times_ms[self._in_band]

    def widest(self, position: float) -> tuple[int, int]:
        """Return the start and stop of all the samples that a trial with this time zero needs."""
        bounds = [span.bounds(position) for span in (self.epoch, *self.padded.values())]
        return min(start for start, _ in bounds), max(stop for _, stop in bounds)

    @cached_property
    def gamma_filter(self) -> np.ndarray:
        """The high-pass before gamma's envelope."""
        return gamma.high_pass(self._settings.gamma.low_hz, self.padded["power"].rate_hz)

    @cached_property
    def to_broadband(self) -> broadband.Broadband:
        """The way from the `power` span to the epoch's broadband power."""
        return broadband.Broadband(self.padded["power"].times_ms, self.epoch.times_ms, self._settings.line.hz)

    @cached_property
    def to_analytic(self) -> band.MarginFilter:
        """The filter from the `phase` span to its analytic signal, with real and imaginary interleaved."""
        span = self.padded["phase"]
        phase = self._settings.phase
        edges_hz = (phase.low_hz, phase.high_hz)
        return _to_analytic(
            len(span.times_ms), (self._phased.start, self._phased.stop), edges_hz, span.rate_hz
        )

    @cached_property
    def to_band(self) -> band.MarginFilter:
        """The filter from the `band` span to the filtered epoch, less its baseline."""
        span = self.padded["band"]
        wanted = self._settings.band
        return _to_band(
            len(span.times_ms),
            (self._in_band.start, self._in_band.stop),
            int((self.band_times_ms <= 0).sum()),
            (wanted.low_hz, wanted.high_hz),
            span.rate_hz,
            wanted.order,
            zero_phase=wanted.zero_phase,
            detrend=wanted.detrend,
        )


# These two take about a second, and a live engine starts afresh whenever the operator marks a channel.


@lru_cache(maxsize=2)
def _to_analytic(
    length: int, kept: tuple[int, int], edges_hz: tuple[float, float], rate_hz: float
) -> band.MarginFilter:
    matrix = analytic_matrix(length, *edges_hz, rate_hz)[:, slice(*kept)]
    return band.MarginFilter(np.ascontiguousarray(matrix).view(np.float64), slice(*kept))


@lru_cache(maxsize=2)
def _to_band(
    length: int,
    kept: tuple[int, int],
    n_baseline: int,
    edges_hz: tuple[float, float],
    rate_hz: float,
    order: int,
    *,
    zero_phase: bool,
    detrend: bool,
) -> band.MarginFilter:
    matrix = band.band_matrix(length, slice(*kept), edges_hz, rate_hz, order, zero_phase=zero_phase)
    if detrend:
        matrix = np.asarray(signal.detrend(matrix))
    return band.MarginFilter(matrix - matrix[:, :n_baseline].mean(axis=1, keepdims=True), slice(*kept))


def _check_band(settings: Settings, rate_hz: float) -> None:
    for key, edge_hz in (("low_hz", settings.band.low_hz), ("high_hz", settings.band.high_hz)):
        if edge_hz >= rate_hz / 2:
            raise InputError(
                f"band.{key} is {edge_hz:g} Hz, but these averages have {rate_hz:g} samples a second, so an "
                f"edge must lie below {rate_hz / 2:g} Hz, the Nyquist frequency. Lower it, or leave it out "
                f"with --set band.{key}=0."
            )


def _within(times_ms: np.ndarray, start_ms: float, end_ms: float, margin_ms: float = 0) -> slice:
    inside = np.flatnonzero((times_ms >= start_ms - margin_ms) & (times_ms <= end_ms + margin_ms))
    return slice(int(inside[0]), int(inside[-1]) + 1)
