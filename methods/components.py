"""The latency and the size of a named component of the ERP, such as the P100, with bootstrap intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .onset.batches import mean_and_error
from .onset.rise import percentile_interval, slope_weights

_PEAK_AMPLITUDE = 1  # its place among the three measures
_SLOPE_T = 2.0
_LAST_SHARE = 0.2  # of the epoch after time zero, by which a response has mostly passed and a drift has not


@dataclass(frozen=True)
class Window:
    """Where a component is sought."""

    sign: int
    """1 for a positive peak, and -1 for a negative one."""
    from_ms: float
    to_ms: float
    against: str = ""
    """The name of an opposite peak before it. The amplitude is then from that peak to this one."""

    def samples(self, times_ms: np.ndarray) -> slice:
        """Return those that lie in the window."""
        first = np.searchsorted(times_ms, self.from_ms - 1e-6)
        return slice(int(first), int(np.searchsorted(times_ms, self.to_ms + 1e-6)))

    def fits(self, times_ms: np.ndarray) -> bool:
        """Say whether an epoch reaches to the window's end, and has three samples within it."""
        reaches = self.to_ms <= times_ms[-1] + (times_ms[1] - times_ms[0])
        return bool(reaches and len(times_ms[self.samples(times_ms)]) >= 3)


def allowing_for_drift(
    sums: np.ndarray, counts: np.ndarray, times_ms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the batches as they are best measured, and as they would be if that guess were wrong.

    Each batch loses its baseline's line if the average drifts steadily. It does if its baseline slopes by 2
    standard errors, and if its last fifth lies nearer to that line than to zero. The tail of the previous
    response slopes too, but does not go on. A drift that is not found may still be there, so the second array
    always lacks the lines.

    Parameters
    ----------
    sums
        One channel's batches of trials as (batches, times), less their baseline mean.
    counts
        The trials in each batch.
    times_ms
        Their times. A baseline of under 150 ms gives no slope.
    """
    slopes = sums @ slope_weights(times_ms)
    (slope,), (error,) = mean_and_error(slopes, counts)
    since_ms = times_ms - times_ms[times_ms <= 0].mean()
    last = times_ms >= (1 - _LAST_SHARE) * times_ms[-1]
    level = sums[:, last].sum() / last.sum() / max(counts.sum(), 1)
    goes_on = abs(level - slope * since_ms[last].mean()) < abs(level)
    levelled = sums - slopes * since_ms
    return levelled if abs(slope) > _SLOPE_T * error and goes_on else sums, levelled


@dataclass(frozen=True)
class Resampled:
    """A component's peak latency, peak amplitude and mean amplitude, in an average and in its resamples."""

    values: np.ndarray
    """(readings, 3, 1 + resamples), with the average itself first."""
    known: np.ndarray
    """(readings, 3): whether the average has the peaks that each measure needs."""
    n_batches: int

    def less(self, other: "Resampled") -> "Resampled":
        """Return the difference from another set of trials, which was resampled independently."""
        n_batches = min(self.n_batches, other.n_batches)
        return Resampled(self.values - other.values, self.known & other.known, n_batches)

    @property
    def intervals(self) -> np.ndarray:
        """(3, 3): each measure's value in the first reading, and a 95% interval that spans all readings."""
        measures = np.full((3, 3), np.nan)
        for at in np.flatnonzero(self.known[0]):
            readings = self.values[self.known[:, at], at]
            limits = [percentile_interval(own[1:], own[0], self.n_batches) for own in readings]
            if at == _PEAK_AMPLITUDE:
                # Noise enlarges a peak, and enlarges it again in each resample, which shifts the percentiles
                # the wrong way. The basic interval, their mirror image about the estimate, undoes that.
                limits += [2 * own[0] - np.array(ends) for own, ends in zip(readings, limits, strict=True)]
            measures[at] = readings[0, 0], np.min(limits), np.max(limits)
        return measures


def measure_components(
    readings: Sequence[np.ndarray],
    counts: np.ndarray,
    times_ms: np.ndarray,
    windows: Mapping[str, Window],
    draws: np.ndarray,
) -> dict[str, Resampled]:
    """Measure the peak latency, the peak amplitude and the mean amplitude of each component that fits.

    A peak is the average's extreme within its window, refined by a parabola through three samples. An extreme
    at the window's edge is no peak. A resample without one counts with its edge, so a doubtful peak gets a
    wide interval.

    Components that are measured against each other keep their order. In a chain such as N75, P100 and N145,
    the second is sought in its whole window, the first before it, and each later one after the one before.

    Parameters
    ----------
    readings
        One channel's batches of trials, as (batches, times). Any further ones are other readings of the
        same trials, as `allowing_for_drift` gives.
    counts
        The trials in each batch.
    times_ms
        Their times.
    windows
        The components, by name.
    draws
        How often each resample draws each batch, as (resamples, batches).
    """
    weights = np.vstack([np.ones(len(counts), np.float32), draws])  # the average itself comes first
    weights /= np.maximum(weights @ counts, 0.5)[:, None]
    fitting = {name: window for name, window in windows.items() if window.fits(times_ms)}
    each = [_Peaks(sums, weights, times_ms, fitting) for sums in readings]
    measured = {}
    for name, window in fitting.items():
        if not window.against or window.against in fitting:
            values, known = zip(*(peaks.measures(name) for peaks in each), strict=True)
            measured[name] = Resampled(np.array(values), np.array(known), int((counts > 0).sum()))
    return measured


class _Peaks:
    """The components of one reading, in the average and in each resample."""

    def __init__(
        self, sums: np.ndarray, weights: np.ndarray, times_ms: np.ndarray, windows: Mapping[str, Window]
    ) -> None:
        self._windows = windows
        spans = {name: window.samples(times_ms) for name, window in windows.items()}
        self._times_ms = {name: times_ms[span] for name, span in spans.items()}
        self._means = {name: weights @ sums[:, span].astype(np.float64) for name, span in spans.items()}

    def measures(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Return a component's three measures, and which of them the average has."""
        latency_ms, amplitude, is_peak = self._in_order(name)
        has_amplitude = is_peak
        if against := self._windows[name].against:
            _, start, has_start = self._between(against, self._earliest_ms(against), latency_ms)
            amplitude = amplitude - start
            has_amplitude = is_peak & has_start
        values = np.array([latency_ms, amplitude, self._means[name].mean(axis=1)])
        return values, np.array([is_peak[0], has_amplitude[0], True])

    def _in_order(self, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        following = next((other for other, window in self._windows.items() if window.against == name), "")
        leads = following and not self._windows[name].against
        return self._between(name, self._earliest_ms(name), self._limit_ms(following, 1) if leads else np.inf)

    def _earliest_ms(self, name: str) -> np.ndarray | float:
        before = self._windows.get(against := self._windows[name].against)
        return self._limit_ms(against, -1) if before and before.against else -np.inf

    def _limit_ms(self, neighbour: str, side: int) -> np.ndarray:
        """Return a neighbour's latency. Where it has no peak, it sets no limit on that side."""
        latency_ms, _, is_peak = self._in_order(neighbour)
        return np.where(is_peak, latency_ms, side * np.inf)

    def _between(
        self, name: str, after_ms: np.ndarray | float, before_ms: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _extremes(
            self._means[name], self._times_ms[name], self._windows[name].sign, after_ms, before_ms
        )


def _extremes(
    means: np.ndarray,
    times_ms: np.ndarray,
    sign: int,
    after_ms: np.ndarray | float,
    before_ms: np.ndarray | float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the time and the value of each row's extreme between two times, and whether it is a peak."""
    upright = sign * means
    first, stop = (np.broadcast_to(np.searchsorted(times_ms, ms), len(means)) for ms in (after_ms, before_ms))
    samples = np.arange(len(times_ms))
    at = np.where((samples >= first[:, None]) & (samples < stop[:, None]), upright, -np.inf).argmax(axis=1)
    is_peak = (at > first) & (at < stop - 1)
    rows = np.arange(len(means))
    left, top, right = (upright[rows, (at + step).clip(0, len(times_ms) - 1)] for step in (-1, 0, 1))
    curvature = left - 2 * top + right
    shift = np.divide(left - right, 2 * curvature, out=np.zeros(len(means)), where=is_peak & (curvature < 0))
    latency_ms = times_ms[at] + shift * (times_ms[1] - times_ms[0])
    return latency_ms, sign * (top - (left - right) * shift / 4), is_peak
