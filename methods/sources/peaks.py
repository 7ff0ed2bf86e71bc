"""Peak latency and amplitude of the source waveforms, with intervals across participants (Hagler 2014)."""

import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy import signal, special, stats

from ..across_participants import FEWEST_PARTICIPANTS, jackknife, mean_across

WINDOW_MS = (50.0, 150.0)
PROMINENCE_AM = 0.5e-9
RESAMPLES = 2000
AREA_PAIRS = tuple(combinations(range(3), 2))


@dataclass(frozen=True)
class PeakStatistics:
    """The peaks of the group's mean waveforms, with their 95% intervals.

    Each array is (2, contrasts, 6). The first axis is latency in ms and amplitude in Am. The last is V1, V2
    and V3, followed by the differences of `AREA_PAIRS`. A pair's latency is the second area's less the
    first's, and its amplitude is the first's less the second's.
    """

    value: np.ndarray
    """NaN where the mean has no prominent peak."""
    low: np.ndarray
    high: np.ndarray
    p: np.ndarray
    """For the pairs: the smallest level at which the interval leaves out 0."""

    def also_under(self, other: "PeakStatistics") -> "PeakStatistics":
        """Combine two analyses conservatively: these values, intervals that span both, and the larger p.

        The p value is 1 where the two disagree in sign.
        """
        p = np.where(self.value * other.value < 0, 1, np.maximum(self.p, other.p))
        return PeakStatistics(
            self.value, np.minimum(self.low, other.low), np.maximum(self.high, other.high), p
        )


def largest_peak(wave: np.ndarray, times_ms: np.ndarray) -> tuple[float, float, bool]:
    """Find the highest positive peak from 50 to 150 ms that has a prominence of at least 0.5 nAm.

    Parameters
    ----------
    wave : ndarray, shape (times,)
        In Am.
    times_ms : ndarray, shape (times,)

    Returns
    -------
    latency_ms : float
        Refined by a parabola through the three samples at the peak.
    height : float
        The value of the peak's sample.
    prominent : bool
        False if there is no such peak. The other two are then those of the window's largest sample.

    References
    ----------
    Hagler 2014, Methods, "Waveform analysis".
    """
    inside = (times_ms >= WINDOW_MS[0]) & (times_ms <= WINDOW_MS[1])
    peaks = signal.find_peaks(wave, prominence=PROMINENCE_AM)[0]
    if not len(peaks := peaks[inside[peaks]]):
        return float(times_ms[inside][wave[inside].argmax()]), float(wave[inside].max()), False
    at = int(peaks[wave[peaks].argmax()])
    before, top, after = wave[at - 1 : at + 2].tolist()
    part = (after - before) / (2 * (2 * top - before - after) or 1)
    return float(times_ms[at] + part * (times_ms[1] - times_ms[0])), top, True


def polarities(sources: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return the sign of the `largest_peak` of each row of (areas, times), as (areas, 1) of 1 or -1.

    A prominent peak of one sign is preferred to a larger value of the other that is not prominent.
    """
    ranks = [[largest_peak(sign * wave, times_ms)[:0:-1] for sign in (1, -1)] for wave in sources]
    return np.array([[1 if up >= down else -1] for up, down in ranks])


def peak_statistics(sources: np.ndarray, times_ms: np.ndarray) -> PeakStatistics:
    """Measure the peaks of the group's mean, with jackknife intervals and Student's t across participants.

    Each area's polarity is that of the mean at the last contrast. The standard error of an area's latency is
    at least that of the mean of the participants' own latencies.

    Parameters
    ----------
    sources : ndarray, shape (participants, contrasts, areas, times)
        In Am, with the highest contrast last.
    times_ms : ndarray, shape (times,)

    Returns
    -------
    PeakStatistics
        Intervals and p values are NaN below three participants.
    """
    upright = _upright(sources, times_ms)
    value = _measure(upright, times_ms, strict=True)
    if len(sources) < FEWEST_PARTICIPANTS:
        return _of_peaks(value, np.nan, np.nan, np.nan)
    estimate = jackknife(value, _left_out(upright, times_ms))
    # The mean's peak follows the majority, so the jackknife understates the spread of individual latencies.
    own_ms = np.array([_measure(one[None], times_ms)[0, :, :3] for one in upright])
    estimate.error[0, :, :3] = np.maximum(estimate.error[0, :, :3], mean_across(own_ms).error)
    ends = estimate.interval
    ends[:, 0, :, :3] = ends[:, 0, :, :3].clip(*WINDOW_MS)  # no peak is sought beyond it
    low, high = ends
    return _of_peaks(value, low, high, estimate.p)


def bca_statistics(sources: np.ndarray, times_ms: np.ndarray, rng: np.random.Generator) -> PeakStatistics:
    """Measure the same peaks as `peak_statistics`, with a bias-corrected and accelerated (BCa) bootstrap.

    It resamples the participants 2000 times, and serves for comparison with Hagler's tables. It is not a
    valid test for few participants: p is 1/2000 whenever all share a sign, as three do in a quarter of
    studies with no effect.

    Parameters
    ----------
    sources : ndarray, shape (participants, contrasts, areas, times)
        In Am, with the highest contrast last.
    times_ms : ndarray, shape (times,)
    rng : Generator

    Returns
    -------
    PeakStatistics

    References
    ----------
    Hagler 2014, Methods, "Waveform analysis", and Tables 1 and 2.
    """
    upright = _upright(sources, times_ms)
    value = _measure(upright, times_ms, strict=True)
    if len(sources) < FEWEST_PARTICIPANTS:
        return _of_peaks(value, np.nan, np.nan, np.nan)
    # A measure that never varies has no interval, and gets NaN.
    with warnings.catch_warnings(action="ignore"):
        found: Any = stats.bootstrap(
            (np.arange(len(sources)),),
            lambda members: _measure(upright[members], times_ms).ravel(),
            n_resamples=RESAMPLES,
            vectorized=False,
            rng=rng,
        )
    left_out = _left_out(upright, times_ms).reshape(len(sources), -1)
    p = bca_p(_measure(upright, times_ms).ravel(), found.bootstrap_distribution, left_out)
    low, high = np.reshape(found.confidence_interval, (2, *value.shape))
    return _of_peaks(value, low, high, p.reshape(value.shape))


def _upright(sources: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Flip each area so that the mean's peak at the last contrast is positive."""
    return sources * polarities(sources.mean(axis=0)[-1], times_ms)


def _measure(upright: np.ndarray, times_ms: np.ndarray, *, strict: bool = False) -> np.ndarray:
    """Return the peaks of the participants' mean. If `strict`, one that is not prominent is NaN."""
    first, second = np.transpose(AREA_PAIRS)
    found = [[largest_peak(wave, times_ms) for wave in areas] for areas in upright.mean(axis=0)]
    latency, height, prominent = np.moveaxis(np.array(found), 2, 0)
    latency, height = np.where(prominent.astype(bool) | (not strict), (latency, height), np.nan)
    return np.array(
        [
            np.c_[latency, latency[:, second] - latency[:, first]],
            np.c_[height, height[:, first] - height[:, second]],
        ]
    )


def _left_out(upright: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    return np.array([_measure(np.delete(upright, at, axis=0), times_ms) for at in range(len(upright))])


def _of_peaks(
    value: np.ndarray, low: np.ndarray | float, high: np.ndarray | float, p: np.ndarray | float
) -> PeakStatistics:
    """Keep the intervals only where there is a peak, and the p values only for the pairs."""
    low, high, p = (np.where(np.isnan(value), np.nan, each) for each in (low, high, p))
    p[:, :, :3] = np.nan
    return PeakStatistics(value, low, high, p)


def bca_p(observed: np.ndarray, resampled: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """Return the two-sided p against zero: the smallest level at which the BCa interval excludes zero.

    Parameters
    ----------
    observed : ndarray, shape (measures,)
        The statistics of the whole sample.
    resampled : ndarray, shape (measures, resamples)
        Their bootstrap distribution, which gives the bias correction.
    left_out : ndarray, shape (participants, measures)
        Their leave-one-out values, which give the acceleration.

    Returns
    -------
    ndarray, shape (measures,)
        At least 1 / resamples.

    References
    ----------
    Efron 1987, as used by Hagler 2014.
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
