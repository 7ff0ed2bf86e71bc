"""Onset latency from a bootstrap of the baseline (Regev et al. 2018).

Epochs are (trials, channels, samples), already less their baseline mean.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy import special

# Columns and resamples in one product: enough for BLAS, few enough for the results to stay in cache.
_BLOCK_COLUMNS = 600
_BLOCK_RESAMPLES = 1000
_HUGE = 1e6
_SCREENED = 4  # baseline samples of each sign
_ROUNDING = 0.01

Epochs = np.ndarray | Sequence[np.ndarray]


@dataclass(frozen=True)
class Thresholds:
    """The levels that t must pass for an onset, each (channels,)."""

    low: np.ndarray
    high: np.ndarray


def t_values(mean: np.ndarray, standard_error: np.ndarray) -> np.ndarray:
    """One-sample t. Where nothing varies there is no evidence, so t is 0."""
    return np.divide(mean, standard_error, out=np.zeros(mean.shape), where=standard_error > 0)


def resample_counts(n_trials: int, resamples: int, rng: np.random.Generator) -> np.ndarray:
    """Return (resamples, trials): how often each resample draws each trial."""
    counts = np.empty((resamples, n_trials), np.uint8)  # about Poisson(1), so never near 255
    for rows in (counts[part] for part in _blocks(resamples, 100)):
        drawn = rng.integers(n_trials, size=rows.shape) + n_trials * np.arange(len(rows))[:, None]
        rows[:] = np.bincount(drawn.ravel(), minlength=rows.size).reshape(rows.shape)
    return counts


def gather(epochs: Epochs, channels: np.ndarray, samples: slice) -> np.ndarray:
    """Return a few channels of all trials, as (trials, channels, samples) of float64."""
    if isinstance(epochs, np.ndarray):
        return epochs[:, channels, samples].astype(np.float64)
    adjacent = (np.diff(channels) == 1).all()
    rows = slice(channels[0], channels[-1] + 1) if adjacent else channels
    trials = np.empty((len(epochs), *epochs[0][rows, samples].shape))
    # One by one: trials may have to come from the disk, and one call for all would stop every thread.
    for at, epoch in enumerate(epochs):
        trials[at] = epoch[rows, samples]
    return trials


def extreme_t(
    epochs: Epochs,
    channels: np.ndarray,
    n_baseline: int,
    counts: np.ndarray,
    *,
    centred: bool,
    used: np.ndarray | None = None,
    workers: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each resample's smallest and largest t over the baseline, both (resamples, channels).

    A row of `counts` weights the trials, and its sum is that resample's number of trials. With `centred`,
    the baselines' mean waveform is removed first. `used` is (trials, channels), and False where a channel
    lacks a trial. Several `workers` pay only if BLAS has one thread.
    """
    drawn = np.maximum(counts.sum(axis=1, keepdims=True, dtype=np.float32), 2)
    batches = [
        (part, np.divide(counts[part].T, drawn[part].T, dtype=np.float32, order="C"))
        for part in _blocks(len(counts), _BLOCK_RESAMPLES)
    ]
    extremes = np.empty((2, len(channels), len(counts)), np.float32)

    own_drawn = np.broadcast_to(drawn.T, extremes.shape[1:]).copy()

    def fill(some: slice) -> None:
        own = None if used is None or used[:, channels[some]].all() else used[:, channels[some]]
        baselines = gather(epochs, channels[some], slice(n_baseline)).reshape(len(epochs), -1)
        moments, shift = _scores(baselines, None if own is None else own.repeat(n_baseline, axis=1))
        scratch = np.empty(3 * len(shift) * _BLOCK_RESAMPLES, np.float32)
        for part, weights in batches:
            room = scratch[: 3 * len(shift) * weights.shape[1]].reshape(3 * len(shift), -1)
            np.matmul(moments, weights, out=room[: len(moments)])
            if own is not None:  # a resample draws from all trials, and each channel keeps those it has
                share = np.maximum(own.T.astype(np.float32) @ weights, 2 / drawn[part].T)
                room[: len(moments)] /= np.tile(share.repeat(n_baseline, axis=0), (2, 1))
                own_drawn[some, part] *= share
            mean, scale, spare = room.reshape(3, len(shift), -1)
            if not centred:
                scale -= np.multiply(mean, mean, out=spare)
                np.abs(scale, out=scale)  # rounding, in a resample of one trial alone
                mean += shift
            with np.errstate(invalid="ignore", divide="ignore"):  # a resample without variance
                mean /= np.sqrt(scale, out=scale)
            ratio = mean.reshape(-1, n_baseline, weights.shape[1])
            ratio.min(axis=1, out=extremes[0, some, part])
            ratio.max(axis=1, out=extremes[1, some, part])

    with ThreadPoolExecutor(workers) as pool:
        list(
            (pool.map if workers > 1 else map)(
                fill, _blocks(len(channels), max(1, _BLOCK_COLUMNS // n_baseline))
            )
        )
    ratios = np.nan_to_num(extremes, posinf=_HUGE, neginf=-_HUGE).swapaxes(1, 2)
    if centred:  # t rises with mean / RMS, so only the extremes need the variance
        ratios /= np.sqrt(np.maximum(1 - ratios**2, _HUGE**-2))
    smallest, largest = ratios * np.sqrt(own_drawn.T - 1)
    return smallest, largest


def may_cross(
    epochs: Epochs,
    t: np.ndarray,
    n_baseline: int,
    counts: np.ndarray,
    alpha: float,
    *,
    centred: bool,
    used: np.ndarray,
) -> np.ndarray:
    """Return a mask of the channels that could have an onset. The others are certain to have none.

    The same resamples are taken of only the few baseline samples where `t` is most extreme. Further samples
    can only move the thresholds outwards, so a response that stays within these stays within the true ones.
    """
    order = np.argsort(np.nan_to_num(t[:, :n_baseline]), axis=1)
    extreme = np.hstack([order[:, :_SCREENED], order[:, -_SCREENED:]])
    places = extreme + t.shape[1] * np.arange(len(t))[:, None]
    few = np.array([epoch.take(places) for epoch in epochs])
    inner = thresholds_at(
        *extreme_t(few, np.arange(len(t)), few.shape[2], counts, centred=centred, used=used), alpha
    )
    after = np.nan_to_num(t[:, n_baseline:])
    return (after.max(axis=1) > inner.high - _ROUNDING) | (after.min(axis=1) < inner.low + _ROUNDING)


def _scores(block: np.ndarray, used: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """For (trials, columns), return the z-scores above their squares, and each column's mean in SDs.

    Centring and scaling in float64 keeps the float32 squares exact whatever the offset and unit.
    """
    count = len(block) if used is None else used.sum(axis=0).clip(1)
    centre = block.sum(axis=0) / count  # a missing trial is zero
    block -= centre
    if used is not None:
        block *= used
    spread = np.sqrt(np.einsum("ij,ij->j", block, block) / count)
    gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
    moments = np.empty((len(block), 2 * len(gain)), np.float32)
    scores, squares = np.hsplit(moments, 2)
    np.multiply(block, gain, out=scores)
    np.multiply(scores, scores, out=squares)
    squares += _HUGE**-2
    return moments.T, (centre * gain).astype(np.float32)[:, None]


def thresholds_at(smallest: np.ndarray, largest: np.ndarray, alpha: float) -> Thresholds:
    """Return the thresholds from the bootstrap's extremes. `alpha` is for both tails together."""
    return Thresholds(np.quantile(smallest, alpha / 2, axis=0), np.quantile(largest, 1 - alpha / 2, axis=0))


def find_onsets(
    t: np.ndarray, times_ms: np.ndarray, thresholds: Thresholds, n_trials: int | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the onsets and their temporal errors in ms, both (channels,) and NaN without a crossing.

    `t` is (channels, samples). The error is never less than half a sample.
    """
    onset_ms, error_ms = np.full((2, len(t)), np.nan)
    margins = np.broadcast_to(special.stdtrit(n_trials - 1, 0.995), len(t))
    above = t > thresholds.high[:, None]
    beyond = (above | (t < thresholds.low[:, None])) & (times_ms > 0)
    for channel in np.flatnonzero(beyond.any(axis=1)):
        onset = int(beyond[channel].argmax())
        crossed = thresholds.high[channel] if above[channel, onset] else thresholds.low[channel]
        near = np.abs(t[channel] - crossed) <= margins[channel]
        stretch = _leading(near[:onset][::-1]) + _leading(near[onset:])
        onset_ms[channel] = times_ms[onset]
        error_ms[channel] = max(stretch, 1) * (times_ms[1] - times_ms[0]) / 2
    return onset_ms, error_ms


def uneven_baselines(baseline_t: np.ndarray, n_trials: np.ndarray) -> np.ndarray:
    """Flag channels whose mean baseline is not flat, at 1% over all channels and samples together."""
    return np.abs(baseline_t).max(axis=1) > -special.stdtrit(n_trials - 1, 0.005 / baseline_t.size)


def _leading(flags: np.ndarray) -> int:
    return len(flags) if flags.all() else int(flags.argmin())


def _blocks(length: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, length, size))


def resampled_onsets(
    trials: np.ndarray, times_ms: np.ndarray, onset_ms: float, levels: tuple[float, float], counts: np.ndarray
) -> np.ndarray:
    """One channel's onset in each resample of its (trials, samples), under fixed thresholds. NaN if none.

    The search starts where the observed mean last crossed zero before `onset_ms`. Resamples would take the
    noise before that for signal, and cross on it far more often than a new session would.
    """
    if np.isnan(onset_ms):
        return np.full(len(counts), np.nan)
    observed = trials.mean(axis=0)
    onset = int(np.searchsorted(times_ms, onset_ms))
    foot = onset - _leading(((observed * observed[onset] > 0) & (times_ms > 0))[:onset][::-1])
    deviations = (trials - observed)[:, foot:]
    drawn = counts.sum(axis=1, keepdims=True).clip(2)
    weights = counts / drawn
    mean = weights @ deviations
    variance = np.maximum(weights @ deviations**2 - mean**2, 0)
    t = t_values(mean + observed[foot:], np.sqrt(variance / (drawn - 1)))
    beyond = (t < levels[0]) | (t > levels[1])
    return np.where(beyond.any(axis=1), times_ms[foot + beyond.argmax(axis=1)], np.nan)
