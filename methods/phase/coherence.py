"""Inter-trial coherence: its chance level, its peak and its onset (Woolnough et al. 2022)."""

import math
from dataclasses import dataclass

import numpy as np

BASELINE_START_MS = -1000
BASELINE_END_MS = -100  # the zero-phase filter smears a response into the time just before 0
ONSET_LIMIT_MS = 600
_ONSET_SD = 3.5
_ALPHA = 0.01
_BASELINE_ERROR = 1.1  # by which the baseline's own noise widens the spread of a difference from it


@dataclass(frozen=True)
class CoherencePeaks:
    """The peak and the onset of each channel's ITC, each (channels,)."""

    peak: np.ndarray
    peak_ms: np.ndarray
    significant: np.ndarray
    onset_ms: np.ndarray
    """NaN unless the peak is significant."""


def chance_level(n_trials: int) -> float:
    """Return the mean ITC of random phases."""
    return min(1.0, math.sqrt(math.pi / (4 * max(n_trials, 1))))


def significance_level(n_trials: int, n_tests: int) -> float:
    """The ITC that random phases exceed in 1% of channels, over `n_tests` samples (Rayleigh, Bonferroni)."""
    # Zar's approximation, ln p = sqrt(1 + 4n + 4(n² - R²)) - (1 + 2n), solved for the resultant R.
    log_p = math.log(_ALPHA / n_tests)
    if log_p < -(1 + 2 * n_trials):
        return math.inf
    return math.sqrt(-log_p * (2 + 4 * n_trials + log_p)) / (2 * n_trials)


def locking(phasors: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return the part of the ITC that can be tested, from (channels, samples) of mean phasors.

    A rhythm that is no sinusoid dwells in some phases, and so has a mean phasor at all times. Locking to the
    stimulus must differ from that of the baseline, as well as from zero.
    """
    beyond = np.abs(less_baseline_level(phasors, times_ms)) / _BASELINE_ERROR
    return np.minimum(np.abs(phasors), beyond)


def sure_level(phasors: np.ndarray, times_ms: np.ndarray, level: float) -> float:
    """Return the ITC above which one channel's `locking` exceeds a level, whatever its phase."""
    baseline = phasors[0] - less_baseline_level(phasors, times_ms)[0]
    return float(abs(baseline)) + _BASELINE_ERROR * level


def coherence_peaks(phasors: np.ndarray, times_ms: np.ndarray, n_trials: int | np.ndarray) -> CoherencePeaks:
    """Summarise the ITC after time 0, from (channels, samples) of mean phasors."""
    itc = np.abs(phasors)
    after = times_ms > 0
    peak = itc[:, after].max(axis=1)
    counts = np.broadcast_to(n_trials, len(itc)).tolist()
    levels = [significance_level(max(count, 1), int(after.sum())) for count in counts]
    significant = locking(phasors, times_ms)[:, after].max(axis=1) > levels

    onset_ms = np.where(significant, coherence_onsets(itc, times_ms), np.nan)
    return CoherencePeaks(peak, times_ms[after][itc[:, after].argmax(axis=1)], significant, onset_ms)


def coherence_onsets(itc: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """When the slope first exceeds 3.5 baseline SD, or NaN. Noise does so too, so test the ITC itself."""
    slope = np.diff(itc, axis=1)
    slope_ms = times_ms[1:]
    baseline = (slope_ms > BASELINE_START_MS) & (slope_ms <= BASELINE_END_MS)
    limit = _ONSET_SD * slope[:, baseline].std(axis=1, ddof=1, keepdims=True)
    rising = (slope > limit) & (slope_ms > 0) & (slope_ms <= ONSET_LIMIT_MS)
    return np.where(rising.any(axis=1), slope_ms[rising.argmax(axis=1)], np.nan)


def rayleigh_p(itc: np.ndarray, n_trials: int | np.ndarray) -> np.ndarray:
    """Return the chance that random phases reach this ITC, by Zar's approximation."""
    spread = np.maximum(n_trials**2 * (1 - itc.astype(np.float64) ** 2), 0)
    return np.exp(np.sqrt(1 + 4 * n_trials + 4 * spread) - (1 + 2 * n_trials)).clip(max=1)


def trial_draws(n_trials: int, size: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Return (draws, trials) of weights that average `size` trials each, or once all of them if no more."""
    if n_trials <= size:
        return np.full((1, n_trials), 1 / n_trials, np.float32)
    return (rng.random((draws, n_trials)).argsort(axis=1) < size) / np.float32(size)


def subsampled_itc(phasors: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """The median ITC of (trials, samples) over the draws. Its chance level is the same for every session."""
    return np.median(np.abs(draws @ phasors), axis=0)


def less_baseline_level(values: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return the values less their mean over the baseline."""
    baseline = (times_ms >= BASELINE_START_MS) & (times_ms <= BASELINE_END_MS)
    return values - values[..., baseline].mean(axis=-1, keepdims=True)


def half_rises(itc: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """When the baselined ITC last passes half its peak on the way there. The filter's smear spares this."""
    window = np.flatnonzero((times_ms > 0) & (times_ms <= ONSET_LIMIT_MS))
    halves = np.full(len(itc), np.nan)
    for channel, course in enumerate(itc):
        peak = window[course[window].argmax()]
        if len(below := np.flatnonzero(course[:peak] < course[peak] / 2)) and course[peak] > 0:
            step = slice(below[-1], below[-1] + 2)
            halves[channel] = np.interp(course[peak] / 2, course[step], times_ms[step])
    return halves
