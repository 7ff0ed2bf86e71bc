"""Onset latency from a bootstrap of the baseline (Regev et al. 2018).

Epochs are (trials, channels, samples), already less their baseline mean.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import special

from .extreme_ratios import ExtremeRatios

# Columns and resamples in one product: enough for BLAS, few enough for the results to stay in cache.
_BLOCK_COLUMNS = 640
_BLOCK_RESAMPLES = 1000
_HUGE = 1e6
_SINGLE_UP_TO = 0.9  # a mean, as a share of the RMS
_SCREENED = 4  # baseline samples of each sign
_ROUNDING = 0.01
_SEARCHED_AT_ONCE = 32  # samples

BlockMap = Callable[[Callable[[slice], None], Iterable[slice]], Iterable[None]]
"""Python's `map`, or one that shares the calls among threads. That pays only if BLAS has one thread."""


class Epochs(Protocol):
    """An array of (trials, channels, samples), or stored trials that are indexed as one."""

    def __len__(self) -> int: ...

    def __getitem__(self, place: Any, /) -> np.ndarray: ...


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


def extreme_t(
    epochs: Epochs,
    channels: np.ndarray,
    n_baseline: int,
    counts: np.ndarray,
    *,
    centred: bool,
    used: np.ndarray | None = None,
    map_blocks: BlockMap = map,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each resample's smallest and largest t over the baseline, both (resamples, channels).

    Their quantiles are the thresholds of Regev et al. (2018). All resamples' sums are one matrix product.

    Parameters
    ----------
    epochs
        (trials, channels, samples), less their baseline mean.
    channels
        The indices of those to resample.
    n_baseline
        The number of samples up to time zero.
    counts
        How often each resample draws each trial, as (resamples, trials).
    centred
        Whether to remove the baselines' mean waveform first. The authors' code does not.
    used
        (trials, channels), which is False where a channel lacks a trial.
    map_blocks
        Works through the blocks of channels.
    """
    extremes = np.empty((2, len(channels), len(counts)), np.float32)
    all_drawn = counts.sum(axis=1, dtype=float)
    whole = bool((all_drawn == len(epochs)).all())

    def fill(some: slice) -> None:
        own = None if used is None or used[:, channels[some]].all() else used[:, channels[some]]
        baselines = epochs[:, channels[some], :n_baseline].astype(np.float64)
        moments = _moments(baselines, own, centred=centred)
        ratios = ExtremeRatios(moments, plain=not whole)
        for part in _blocks(len(counts), _BLOCK_RESAMPLES):
            weights = counts[part].astype(moments.dtype)
            # A resample draws from all trials, and each channel keeps those it has.
            drawn = all_drawn[part] if own is None else own.T.astype(np.float32) @ weights.T
            # t rises with the ratio, so only its extremes need be turned into t.
            extremes[:, some, part] = _t_of(ratios(weights), drawn)

    list(map_blocks(fill, _blocks(len(channels), max(1, _BLOCK_COLUMNS // n_baseline))))
    return extremes[0].T, extremes[1].T


def _t_of(ratios: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """Return t from a sum over the root of the summed squares, and the number of trials in them."""
    n = np.maximum(drawn, 2, dtype=float)
    shares = np.where(np.isnan(ratios), 0, ratios) / np.sqrt(n)
    return shares * np.sqrt((n - 1) / np.maximum(1 - shares**2, _HUGE**-2))


def may_cross(
    epochs: Epochs,
    t: np.ndarray,
    n_baseline: int,
    counts: np.ndarray,
    alpha: float,
    *,
    centred: bool,
    used: np.ndarray,
    map_blocks: BlockMap = map,
) -> np.ndarray:
    """Return a mask of the channels that could have an onset. The others are certain to have none.

    The same resamples are taken of only the few baseline samples where `t` is most extreme. Further samples
    can only move the thresholds outwards, so a response that stays within these stays within the true ones.
    `t` is (channels, samples) over the whole epoch, `alpha` the level, and the rest as for `extreme_t`.
    """
    order = np.argsort(np.nan_to_num(t[:, :n_baseline]), axis=1)
    extreme = np.hstack([order[:, :_SCREENED], order[:, -_SCREENED:]])
    few = np.stack([epochs[:, at, :n_baseline][:, own] for at, own in enumerate(extreme)], axis=1)
    null = extreme_t(
        few, np.arange(len(t)), few.shape[2], counts, centred=centred, used=used, map_blocks=map_blocks
    )
    inner = thresholds_at(*null, alpha)
    after = np.nan_to_num(t[:, n_baseline:])
    return (after.max(axis=1) > inner.high - _ROUNDING) | (after.min(axis=1) < inner.low + _ROUNDING)


def _moments(baselines: np.ndarray, used: np.ndarray | None, *, centred: bool) -> np.ndarray:
    """For (trials, channels, samples), return the values and their squares as (trials, 2, channels, samples).

    Each column is scaled to an RMS of 1, whatever its unit. Single precision is twice as fast, and serves
    unless a column's mean dwarfs its spread.
    """
    count = len(baselines) if used is None else used.sum(axis=0).clip(1)[:, None]
    mean = baselines.sum(axis=0) / count  # a missing trial is zero
    if centred:
        baselines -= mean
        mean = np.zeros_like(mean)
        if used is not None:
            baselines *= used[:, :, None]
    rms = np.sqrt(np.einsum("ijk,ijk->jk", baselines, baselines) / count)
    varies = rms > np.abs(mean) * (1 + _HUGE**-2)  # where nothing varies, t is 0
    gain = np.divide(1, rms, out=np.zeros_like(rms), where=varies)
    precision = np.float32 if np.abs(mean * gain).max() < _SINGLE_UP_TO else np.float64
    moments = np.empty((len(baselines), 2, *gain.shape), precision)
    np.multiply(baselines, gain, out=moments[:, 0])
    np.square(moments[:, 0], out=moments[:, 1])
    moments[:, 1] += _HUGE**-4
    return moments


def thresholds_at(smallest: np.ndarray, largest: np.ndarray, alpha: float) -> Thresholds:
    """Return the alpha / 2 quantile of the smallest t, and the 1 - alpha / 2 quantile of the largest.

    `smallest` and `largest` are the bootstrap's extremes, as (resamples, channels).
    """
    return Thresholds(_quantile(smallest, alpha / 2), _quantile(largest, 1 - alpha / 2))


def _quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Return NumPy's quantile of each column, from a sort, which is several times faster."""
    ordered = np.sort(values.T)
    below, beyond = divmod(share * (len(values) - 1), 1)
    lower, upper = ordered[..., int(below) : int(below) + 2].T
    return lower + beyond * (upper - lower)


def find_onsets(
    t: np.ndarray, times_ms: np.ndarray, thresholds: Thresholds, n_trials: int | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the onsets and their temporal errors in ms, both (channels,) and NaN without a crossing.

    The onset is the first sample after zero at which t lies beyond a threshold. The error is half the
    unbroken stretch around it in which t is within the 99.5th t quantile of that threshold, and never less
    than half a sample (Regev et al. 2018).

    Parameters
    ----------
    t
        The one-sample t across trials, as (channels, samples).
    times_ms
        Its times.
    thresholds
        Each channel's.
    n_trials
        The trials behind t, of all channels or of each.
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
    deviations = trials - observed
    found_ms = np.full(len(counts), np.nan)
    # Most resamples cross soon after the foot, and need no later sample.
    for start in range(foot, len(times_ms), _SEARCHED_AT_ONCE):
        part = slice(start, start + _SEARCHED_AT_ONCE)
        waiting = np.flatnonzero(np.isnan(found_ms))
        if not len(waiting):
            break
        t = _resampled_t(deviations[:, part], observed[part], counts[waiting])
        beyond = (t < levels[0]) | (t > levels[1])
        found_ms[waiting] = np.where(beyond.any(axis=1), times_ms[start + beyond.argmax(axis=1)], np.nan)
    return found_ms


def _resampled_t(deviations: np.ndarray, observed: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return (resamples, samples) of t, from the trials' deviations from their observed mean."""
    drawn = counts.sum(axis=1, keepdims=True).clip(2)
    mean, mean_square = np.hsplit(counts @ np.hstack([deviations, deviations**2]) / drawn, 2)
    variance = np.maximum(mean_square - mean**2, 0)
    return t_values(mean + observed, np.sqrt(variance / (drawn - 1)))
