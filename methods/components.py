"""The latency and the size of a named component of the ERP, such as the P100, with bootstrap intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .onset.batches import mean_and_error
from .onset.rise import percentile_interval, slope_weights

_SLOPE_T = 2.0
_LAST_SHARE = 0.2  # of the epoch after time zero, by which a response has mostly passed and a drift has not


@dataclass(frozen=True)
class Window:
    """Where a component is sought."""

    sign: int
    """1 for a positive peak, and -1 for a negative one."""
    from_ms: float
    to_ms: float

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


def measure_component(
    readings: Sequence[np.ndarray],
    counts: np.ndarray,
    times_ms: np.ndarray,
    window: Window,
    against: Window | None,
    draws: np.ndarray,
) -> np.ndarray:
    """Return the peak latency, the peak amplitude and the mean amplitude, each with its 95% interval.

    The peak is the average's extreme within the window, refined by a parabola through three samples. An
    extreme at the window's edge is no peak, and gives NaN. The intervals are the percentiles of a bootstrap.
    A resample without a peak counts with its edge, so a doubtful peak gets a wide interval.

    Parameters
    ----------
    readings
        One channel's batches of trials, as (batches, times). Any further ones are other readings of the
        same trials, as `allowing_for_drift` gives. The values are the first's, and the intervals span all.
    counts
        The trials in each batch.
    times_ms
        Their times.
    window
        The component's.
    against
        That of an opposite peak before it. The amplitude is then from that peak to this one.
    draws
        How often each resample draws each batch, as (resamples, batches).

    Returns
    -------
    measures
        (3, 3): the latency in ms and both amplitudes, each as its value, its lower and its upper limit.
    """
    measures, *others = (_measure(sums, counts, times_ms, window, against, draws) for sums in readings)
    known = np.isfinite(measures[:, 0])
    for other in others:
        measures[known, 1] = np.fmin(measures[known, 1], other[known, 1])
        measures[known, 2] = np.fmax(measures[known, 2], other[known, 2])
    return measures


def _measure(
    sums: np.ndarray,
    counts: np.ndarray,
    times_ms: np.ndarray,
    window: Window,
    against: Window | None,
    draws: np.ndarray,
) -> np.ndarray:
    weights = np.vstack([np.ones(len(counts), np.float32), draws])  # the average itself comes first
    weights /= np.maximum(weights @ counts, 0.5)[:, None]
    inside = window.samples(times_ms)
    means = weights @ sums[:, inside].astype(np.float64)
    latency_ms, amplitude, is_peak = _extremes(means, times_ms[inside], window.sign, np.inf)
    has_amplitude = is_peak
    if against:
        before = against.samples(times_ms)
        earlier = weights @ sums[:, before].astype(np.float64)
        _, start, has_start = _extremes(earlier, times_ms[before], against.sign, latency_ms)
        amplitude = amplitude - start
        has_amplitude = is_peak & has_start

    measures = np.full((3, 3), np.nan)
    n_batches = int((counts > 0).sum())
    known = (is_peak[0], has_amplitude[0], True)
    for row, values, is_known in zip(
        measures, (latency_ms, amplitude, means.mean(axis=1)), known, strict=True
    ):
        if is_known:
            row[:] = values[0], *percentile_interval(values[1:], values[0], n_batches)
    return measures


def _extremes(
    means: np.ndarray, times_ms: np.ndarray, sign: int, before_ms: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the time and the value of each row's extreme before a time, and whether that is a peak."""
    upright = sign * means
    n_allowed = np.broadcast_to(np.searchsorted(times_ms, before_ms), len(means))
    at = np.where(np.arange(len(times_ms)) < n_allowed[:, None], upright, -np.inf).argmax(axis=1)
    is_peak = (at > 0) & (at < n_allowed - 1)
    rows = np.arange(len(means))
    left, top, right = (upright[rows, (at + step).clip(0, len(times_ms) - 1)] for step in (-1, 0, 1))
    curvature = left - 2 * top + right
    shift = np.divide(left - right, 2 * curvature, out=np.zeros(len(means)), where=is_peak & (curvature < 0))
    latency_ms = times_ms[at] + shift * (times_ms[1] - times_ms[0])
    return latency_ms, sign * (top - (left - right) * shift / 4), is_peak
