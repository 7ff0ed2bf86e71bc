"""Finds an average's first wave, and when that passes a level on its way up."""

import numpy as np

from ..compiled import given, kernel, kernel_step, written

CLEAR_T = 4.5
"""A wave stands out of the noise by this many standard errors."""
NOISE_T = 3.5
"""A change of fewer standard errors may be noise."""
_SMALLEST_SHARE = 0.1  # of the largest wave; filters and neighbours leave smaller traces before it


def first_waves(
    means: np.ndarray, covariance: np.ndarray, times_ms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return when the first wave of each row of (averages, times) reaches a third of its own peak.

    Parameters
    ----------
    means
        Smoothed averages from time zero on, such as the resamples of one channel.
    covariance
        That of an average's errors, as (times, times).
    times_ms
        Their times.

    Returns
    -------
    rises_ms
        The fractional peak latencies, interpolated between samples.
    places
        Each wave's peak and end as samples, (averages, 2).
    """
    rises_ms = np.empty(len(means))
    places = np.empty((len(means), 2), np.int64)
    _find_first_waves(
        np.ascontiguousarray(means, np.float64),
        np.ascontiguousarray(covariance, np.float32),
        np.ascontiguousarray(times_ms),
        rises_ms,
        places,
    )
    return rises_ms, places


@kernel_step
def last_crossing(mean: np.ndarray, level: float, end: int, times_ms: np.ndarray) -> float:
    """Walk back from the sample `end`, and return when the wave there last grew through this size."""
    sign = np.sign(mean[end])
    for sample in range(end - 1, -1, -1):
        before = sign * mean[sample]
        if before < level:
            share = (level - before) / (sign * mean[sample + 1] - before)
            return times_ms[sample] + share * (times_ms[1] - times_ms[0])
    return times_ms[0]


@kernel_step
def _wave_start(mean: np.ndarray, errors: np.ndarray) -> int:
    """Return the first sample that belongs to a wave, or if none stands out, the clearest."""
    largest = 0.0
    for value in mean:
        largest = max(largest, abs(value))
    clearest = 0
    for sample in range(len(mean)):
        size = abs(mean[sample])
        if size >= CLEAR_T * errors[sample] and size >= _SMALLEST_SHARE * largest:
            return sample
        if size * errors[clearest] > abs(mean[clearest]) * errors[sample]:
            clearest = sample
    return clearest


@kernel_step
def _follow_wave(mean: np.ndarray, covariance: np.ndarray, start: int) -> tuple[int, int]:
    """Return the wave's peak, and where it has fallen back by a third and by more than noise explains."""
    sign = np.sign(mean[start])
    peak = start
    for sample in range(start + 1, len(mean)):
        fall = sign * (mean[peak] - mean[sample])
        if fall < 0:
            peak = sample
        elif fall > abs(mean[peak]) / 3:
            variance = covariance[peak, peak] + covariance[sample, sample] - 2 * covariance[peak, sample]
            if fall > abs(mean[peak]) or fall * fall > NOISE_T * NOISE_T * variance:
                return peak, sample
    return peak, len(mean)


@kernel(
    given("float64", 2),
    given("float32", 2),
    given("float64", 1),
    written("float64", 1),
    written("int64", 2),
)
def _find_first_waves(
    means: np.ndarray,
    covariance: np.ndarray,
    times_ms: np.ndarray,
    rises_ms: np.ndarray,
    places: np.ndarray,
) -> None:
    errors = np.empty(len(times_ms))
    for sample in range(len(errors)):
        errors[sample] = np.sqrt(covariance[sample, sample])
    for row in range(len(means)):
        mean = means[row]
        risen = _wave_start(mean, errors)
        peak, end = _follow_wave(mean, covariance, risen)
        third = abs(mean[peak]) / 3
        while abs(mean[risen]) < third:
            risen += 1
        rises_ms[row] = last_crossing(mean, third, risen, times_ms)
        places[row, 0] = peak
        places[row, 1] = end
