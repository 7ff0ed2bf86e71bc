"""The first large peak of each source waveform, and its bootstrap over participants (Hagler 2014)."""

import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy import signal, special, stats

WINDOW_MS = (50.0, 150.0)
PROMINENCE_AM = 0.5e-9
RESAMPLES = 2000
FEWEST_PARTICIPANTS = 3
AREA_PAIRS = tuple(combinations(range(3), 2))


@dataclass(frozen=True)
class PeakStatistics:
    """The group's peaks, with their bootstrap intervals.

    (2, contrasts, 6) each: latency and amplitude, of the three areas and then of AREA_PAIRS.

    A pair's latency is the second area's less the first's, and its amplitude the first's less the second's.
    """

    value: np.ndarray
    """NaN where the mean has no prominent peak."""
    low: np.ndarray
    high: np.ndarray
    p: np.ndarray
    """For the pairs: the smallest level at which the BCa interval leaves out 0."""


def largest_peak(wave: np.ndarray, times_ms: np.ndarray) -> tuple[float, float, bool]:
    """Return the latency between samples, the height, and whether it is a peak or only the largest value."""
    inside = (times_ms >= WINDOW_MS[0]) & (times_ms <= WINDOW_MS[1])
    peaks = signal.find_peaks(wave, prominence=PROMINENCE_AM)[0]
    if not len(peaks := peaks[inside[peaks]]):
        return float(times_ms[inside][wave[inside].argmax()]), float(wave[inside].max()), False
    at = int(peaks[wave[peaks].argmax()])
    before, top, after = wave[at - 1 : at + 2].tolist()
    part = (after - before) / (2 * (2 * top - before - after) or 1)
    return float(times_ms[at] + part * (times_ms[1] - times_ms[0])), top, True


def polarities(sources: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """For (areas, times), the sign of each one's largest peak, as (areas, 1)."""
    ranks = [[largest_peak(sign * wave, times_ms)[:0:-1] for sign in (1, -1)] for wave in sources]
    return np.array([[1 if up >= down else -1] for up, down in ranks])


def peak_statistics(sources: np.ndarray, times_ms: np.ndarray, rng: np.random.Generator) -> PeakStatistics:
    """Measure the mean of (participants, contrasts, areas, times). The last contrast sets the polarity."""
    upright = sources * polarities(sources.mean(axis=0)[-1], times_ms)
    first, second = np.transpose(AREA_PAIRS)

    def measure(members: np.ndarray, *, strict: bool = False) -> np.ndarray:
        found = [[largest_peak(wave, times_ms) for wave in areas] for areas in upright[members].mean(axis=0)]
        latency, height, prominent = np.moveaxis(np.array(found), 2, 0)
        latency, height = np.where(prominent.astype(bool) | (not strict), (latency, height), np.nan)
        return np.array(
            [
                np.c_[latency, latency[:, second] - latency[:, first]],
                np.c_[height, height[:, first] - height[:, second]],
            ]
        )

    everyone = np.arange(len(sources))
    value = measure(everyone, strict=True)
    if len(sources) < FEWEST_PARTICIPANTS:
        return PeakStatistics(value, *np.full((3, *value.shape), np.nan))
    with warnings.catch_warnings(
        action="ignore"
    ):  # a measure that never varies has no interval, and gets NaN
        found: Any = stats.bootstrap(
            (everyone,),
            lambda members: measure(members).ravel(),
            n_resamples=RESAMPLES,
            vectorized=False,
            rng=rng,
        )
    left_out = np.array([measure(np.delete(everyone, at)).ravel() for at in everyone])
    p = bca_p(measure(everyone).ravel(), found.bootstrap_distribution, left_out)
    low, high, p = (
        np.where(np.isnan(value), np.nan, each.reshape(value.shape))
        for each in (*found.confidence_interval, p)
    )
    p[:, :, :3] = np.nan
    return PeakStatistics(value, low, high, p)


def bca_p(observed: np.ndarray, resampled: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """Return each measure's two-sided p against 0, with the bias correction and acceleration of Efron 1987.

    `resampled` is (measures, resamples), and `left_out` (participants, measures) is the jackknife.
    """
    smallest = 1 / resampled.shape[1]

    def z_below(levels: np.ndarray) -> np.ndarray:
        shares = (
            (resampled < levels[:, None]).mean(axis=1) + (resampled <= levels[:, None]).mean(axis=1)
        ) / 2
        return special.ndtri(shares.clip(smallest / 2, 1 - smallest / 2))

    deviations = left_out.mean(axis=0) - left_out
    spread = (deviations**2).sum(axis=0)
    acceleration = (deviations**3).sum(axis=0) / (6 * np.where(spread > 0, spread, np.inf) ** 1.5)
    bias = z_below(observed)
    # The interval's end lies at the share Φ(bias + w / (1 - acceleration × w)), where w = bias + z.
    distance = z_below(np.zeros(len(observed))) - bias
    z = distance / (1 + acceleration * distance).clip(1e-3) - bias
    beyond_all = (resampled > 0).all(axis=1) | (resampled < 0).all(axis=1)
    return np.where(beyond_all, smallest, (2 * special.ndtr(-np.abs(z))).clip(smallest, 1))
