"""Onset latency from a bootstrap of the baseline (Regev et al. 2018).

Epochs are (trials, channels, samples), already less their baseline mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

# Columns and resamples in one product: enough for BLAS, few enough for the results to stay in cache.
_BLOCK_COLUMNS = 1200
_BLOCK_RESAMPLES = 250


@dataclass(frozen=True)
class Thresholds:
    """(channels,) levels of t."""

    low: np.ndarray
    high: np.ndarray


def t_values(mean: np.ndarray, standard_error: np.ndarray) -> np.ndarray:
    """One-sample t. Where nothing varies there is no evidence, so t is 0."""
    return np.divide(mean, standard_error, out=np.zeros(mean.shape), where=standard_error > 0)


def resample_counts(n_trials: int, resamples: int, rng: np.random.Generator) -> np.ndarray:
    """Return (resamples, trials): how often each resample draws each trial."""
    counts = np.empty((resamples, n_trials), np.float32)
    for row in counts:
        row[:] = np.bincount(rng.integers(n_trials, size=n_trials), minlength=n_trials)
    return counts


def extreme_t(baselines: np.ndarray, counts: np.ndarray, *, centred: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each resample's smallest and largest t over the baseline, both (resamples, channels).

    A row of `counts` weights the trials, and its sum is that resample's number of trials. With `centred`,
    the baselines' mean waveform is removed first.
    """
    n_trials, n_channels, n_samples = baselines.shape
    drawn = np.maximum(counts.sum(axis=1, keepdims=True), 2)
    weights = (counts / drawn).astype(np.float32)
    smallest, largest = np.empty((2, len(counts), n_channels), np.float32)
    for channels in _blocks(n_channels, max(1, _BLOCK_COLUMNS // n_samples)):
        block = baselines[:, channels].reshape(n_trials, -1).astype(np.float64)
        # Centring and scaling in float64 keeps the float32 squares exact whatever the offset and unit.
        centre, spread = block.mean(axis=0), block.std(axis=0)
        gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
        scores = ((block - centre) * gain).astype(np.float32)
        squares, shift = scores * scores, (centre * gain).astype(np.float32)
        for rows in _blocks(len(counts), _BLOCK_RESAMPLES):
            mean, variance = weights[rows] @ scores, weights[rows] @ squares
            variance -= mean * mean
            np.maximum(variance, np.float32(1e-12), out=variance)
            if not centred:
                mean += shift
            mean /= np.sqrt(variance, out=variance)
            ratio = mean.reshape(len(mean), -1, n_samples)
            smallest[rows, channels], largest[rows, channels] = ratio.min(axis=2), ratio.max(axis=2)
    return smallest * np.sqrt(drawn - 1), largest * np.sqrt(drawn - 1)


def bootstrap_thresholds(
    baselines: np.ndarray, counts: np.ndarray, alpha: float, *, centred: bool
) -> Thresholds:
    smallest, largest = extreme_t(baselines, counts, centred=centred)
    return Thresholds(np.quantile(smallest, alpha / 2, axis=0), np.quantile(largest, 1 - alpha / 2, axis=0))


def find_onsets(
    t: np.ndarray, times_ms: np.ndarray, thresholds: Thresholds, n_trials: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the onsets and their temporal errors in ms, both (channels,) and NaN without a crossing.

    `t` is (channels, samples). The error is never less than half a sample.
    """
    onset_ms, error_ms = np.full((2, len(t)), np.nan)
    margin = special.stdtrit(n_trials - 1, 0.995)
    above = t > thresholds.high[:, None]
    beyond = (above | (t < thresholds.low[:, None])) & (times_ms > 0)
    for channel in np.flatnonzero(beyond.any(axis=1)):
        onset = int(beyond[channel].argmax())
        crossed = thresholds.high[channel] if above[channel, onset] else thresholds.low[channel]
        near = np.abs(t[channel] - crossed) <= margin
        stretch = _leading(near[:onset][::-1]) + _leading(near[onset:])
        onset_ms[channel] = times_ms[onset]
        error_ms[channel] = max(stretch, 1) * (times_ms[1] - times_ms[0]) / 2
    return onset_ms, error_ms


def uneven_baselines(baseline_t: np.ndarray, n_trials: int) -> np.ndarray:
    """Flag channels whose mean baseline is not flat, at 1% over all channels and samples together."""
    return np.abs(baseline_t).max(axis=1) > -special.stdtrit(n_trials - 1, 0.005 / baseline_t.size)


def _leading(flags: np.ndarray) -> int:
    return len(flags) if flags.all() else int(flags.argmin())


def _blocks(length: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, length, size))
