"""Inter-trial coherence (ITC): its chance level, its peak and its onset (Woolnough et al. 2022).

A phasor is exp(i phase). The ITC is the length of the mean phasor over trials, from 0 to 1. The baseline is
from -1000 to -100 ms, as far as the epoch reaches.
"""

import math
from dataclasses import dataclass

import numpy as np

BASELINE_START_MS = -1000
BASELINE_END_MS = -100  # the zero-phase filter smears a response into the time just before 0
ONSET_LIMIT_MS = 600
_ONSET_SD = 3.5
_ALPHA = 0.01
_BASELINE_ERROR = 1.1  # factor by which the baseline's noise widens the SD of a difference from it


@dataclass(frozen=True)
class CoherencePeaks:
    """The peak and the onset of each channel's ITC, each (channels,)."""

    peak: np.ndarray
    peak_ms: np.ndarray
    significant: np.ndarray
    onset_ms: np.ndarray
    """NaN unless the peak is significant."""


def chance_level(n_trials: int) -> float:
    """Return the expected ITC of n uniformly random phases, in the large-sample form √(π / 4n)."""
    return min(1.0, math.sqrt(math.pi / (4 * max(n_trials, 1))))


def significance_level(n_trials: int, n_tests: int) -> float:
    """Return the critical ITC of Rayleigh's test at a level of 1%, with Bonferroni's correction.

    Parameters
    ----------
    n_trials : int
        The trials in the ITC.
    n_tests : int
        The samples of one channel that are tested.

    Returns
    -------
    float
        The critical ITC. With very few trials it is above 1 or infinite, and cannot be reached.
    """
    # Zar's approximation, ln p = sqrt(1 + 4n + 4(n² - R²)) - (1 + 2n), solved for the resultant R.
    log_p = math.log(_ALPHA / n_tests)
    if log_p < -(1 + 2 * n_trials):
        return math.inf
    return math.sqrt(-log_p * (2 + 4 * n_trials + log_p)) / (2 * n_trials)


def locking(phasors: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return the ITC that counts as locking to the stimulus, for Rayleigh's test.

    A non-sinusoidal rhythm spends more time in some phases, so its mean phasor z is nonzero at all times.
    Locking must therefore differ both from zero and from the baseline's mean phasor b. The statistic is
    min(|z|, |z - b| / 1.1), where 1.1 allows for the noise in b.

    Parameters
    ----------
    phasors : ndarray of complex, shape (channels, samples)
        The mean phasors over trials.
    times_ms : ndarray, shape (samples,)

    Returns
    -------
    ndarray, shape (channels, samples)
    """
    beyond = np.abs(less_baseline_level(phasors, times_ms)) / _BASELINE_ERROR
    return np.minimum(np.abs(phasors), beyond)


def sure_level(phasors: np.ndarray, times_ms: np.ndarray, level: float) -> float:
    """Return |b| + 1.1 × `level`, the ITC above which `locking` exceeds `level` at any phase.

    `phasors` is one channel's (samples,) of mean phasors, and b is their mean over the baseline.
    """
    baseline = phasors[0] - less_baseline_level(phasors, times_ms)[0]
    return float(abs(baseline)) + _BASELINE_ERROR * level


def coherence_peaks(phasors: np.ndarray, times_ms: np.ndarray, n_trials: int | np.ndarray) -> CoherencePeaks:
    """Find each channel's largest ITC after time zero, test it, and find its onset.

    A channel is significant if its `locking` exceeds the `significance_level` at any sample after zero.

    Parameters
    ----------
    phasors : ndarray of complex, shape (channels, samples)
        The mean phasors over trials.
    times_ms : ndarray, shape (samples,)
    n_trials : int or ndarray of shape (channels,)
        The trials in each mean.

    Returns
    -------
    CoherencePeaks
    """
    itc = np.abs(phasors)
    after = times_ms > 0
    peak = itc[:, after].max(axis=1)
    counts = np.broadcast_to(n_trials, len(itc)).tolist()
    levels = [significance_level(max(count, 1), int(after.sum())) for count in counts]
    significant = locking(phasors, times_ms)[:, after].max(axis=1) > levels

    onset_ms = np.where(significant, coherence_onsets(itc, times_ms), np.nan)
    return CoherencePeaks(peak, times_ms[after][itc[:, after].argmax(axis=1)], significant, onset_ms)


def coherence_onsets(itc: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return when the ITC's first derivative first exceeds 3.5 times its SD in the baseline.

    Noise passes this threshold too, so use the onset only where the ITC itself is significant.

    Parameters
    ----------
    itc : ndarray, shape (channels, samples)
    times_ms : ndarray, shape (samples,)

    Returns
    -------
    ndarray, shape (channels,)
        The onset in ms, or NaN if there is none from 0 to 600 ms.

    References
    ----------
    Woolnough et al. 2022, section 2.
    """
    slope = np.diff(itc, axis=1)
    slope_ms = times_ms[1:]
    baseline = (slope_ms > BASELINE_START_MS) & (slope_ms <= BASELINE_END_MS)
    limit = _ONSET_SD * slope[:, baseline].std(axis=1, ddof=1, keepdims=True)
    rising = (slope > limit) & (slope_ms > 0) & (slope_ms <= ONSET_LIMIT_MS)
    return np.where(rising.any(axis=1), slope_ms[rising.argmax(axis=1)], np.nan)


def rayleigh_p(itc: np.ndarray, n_trials: int | np.ndarray) -> np.ndarray:
    """Return the p value of Rayleigh's test against uniformly random phases, by Zar's approximation.

    For n trials and the resultant R = n × ITC, p = exp(√(1 + 4n + 4(n² - R²)) - (1 + 2n)).

    Parameters
    ----------
    itc : ndarray
    n_trials : int or ndarray
        The trials in each ITC. It is broadcast against `itc`.
    """
    spread = np.maximum(n_trials**2 * (1 - itc.astype(np.float64) ** 2), 0)
    return np.exp(np.sqrt(1 + 4 * n_trials + 4 * spread) - (1 + 2 * n_trials)).clip(max=1)


def trial_draws(n_trials: int, size: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Draw random subsets of the trials, without replacement, as rows of averaging weights.

    Parameters
    ----------
    n_trials : int
        The trials to draw from.
    size : int
        The trials in each subset.
    draws : int
        The number of subsets.
    rng : Generator

    Returns
    -------
    ndarray, shape (draws, trials)
        1 / `size` for the members, and 0 elsewhere. With `size` trials or fewer, one row averages them all.
    """
    if n_trials <= size:
        return np.full((1, n_trials), 1 / n_trials, np.float32)
    return (rng.random((draws, n_trials)).argsort(axis=1) < size) / np.float32(size)


def subsampled_itc(phasors: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Return the median ITC over subsets of the trials.

    The ITC's chance level depends on the number of trials, so a fixed subset size makes sessions comparable.

    Parameters
    ----------
    phasors : ndarray of complex, shape (trials, samples)
        One channel's unit phasors.
    draws : ndarray, shape (draws, trials)
        From `trial_draws`.

    Returns
    -------
    ndarray, shape (samples,)

    References
    ----------
    Woolnough et al. 2022, section 2, "Signal Analysis", with 50 draws of 60 trials.
    """
    return np.median(np.abs(draws @ phasors), axis=0)


def less_baseline_level(values: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return (..., samples) of values less their mean from -1000 to -100 ms."""
    baseline = (times_ms >= BASELINE_START_MS) & (times_ms <= BASELINE_END_MS)
    return values - values[..., baseline].mean(axis=-1, keepdims=True)


def half_rises(itc: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return the ITC's 50% fractional peak latency: its last upward crossing of half its peak.

    The peak is the largest value from 0 to 600 ms. A zero-phase filter smears the start of a response
    backwards, and moves this latency much less.

    Parameters
    ----------
    itc : ndarray, shape (channels, samples)
        The ITC less its baseline.
    times_ms : ndarray, shape (samples,)

    Returns
    -------
    ndarray, shape (channels,)
        In ms, interpolated between samples. NaN without a positive peak or a crossing before it.
    """
    window = np.flatnonzero((times_ms > 0) & (times_ms <= ONSET_LIMIT_MS))
    halves = np.full(len(itc), np.nan)
    for channel, course in enumerate(itc):
        peak = window[course[window].argmax()]
        if len(below := np.flatnonzero(course[:peak] < course[peak] / 2)) and course[peak] > 0:
            step = slice(below[-1], below[-1] + 2)
            halves[channel] = np.interp(course[peak] / 2, course[step], times_ms[step])
    return halves
