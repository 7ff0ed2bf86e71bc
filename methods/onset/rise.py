"""The rise and the foot of a response: latencies that do not come earlier as its size or the trials grow.

The rise is when the smoothed average's first wave reaches a third of its own peak, which the field calls a
fractional peak latency. The foot is where the line through two thirds and one third of that wave meets zero.
Sizes count from the level just before the stimulus, which the tail of the previous response has moved least.
"""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import special

from .batches import MOST_BATCHES, TrialBatches, mean_and_deviations, mean_and_error
from .crossings import CLEAR_T, NOISE_T, first_waves, last_crossing
from .published import resample_counts
from .smoothing import Smoothing

RISE_SMOOTHING_MS = 4.0
FOOT_SMOOTHING_MS = 8.0
LEVEL_MS = 50.0
"""The stretch before the stimulus whose mean is the zero of a response's size."""
RESAMPLES = 500
WIDEST_INTERVAL_MS = 60.0
"""A rise that is less certain may belong to another wave, or to noise, and is not given as a latency."""
_QUIET_MS = 120.0  # the stretch before the stimulus that must not hold another response
_QUIET_T = 4.0
_SHORTEST_SLOPE_MS = 150.0  # of baseline; a shorter one cannot tell a slope from a wave
_SLOPE_T = 3.0
_HIDDEN_T = 2.0
_PASSED_OVER_T = 7.0
_GRID_MS = 2.0
_TAIL = 0.02  # a little under 2.5%, since real noise has heavier tails than a few trials show


@dataclass(frozen=True)
class Rises:
    """The timing of some channels' responses, each (channels,) and NaN where there is none."""

    rise_ms: np.ndarray
    low_ms: np.ndarray
    high_ms: np.ndarray
    """With `low_ms`, the rise's 95% interval."""
    scatter_ms: np.ndarray
    """The SD that the middle half of the resampled rises suggests, which an early excursion leaves alone."""
    foot_ms: np.ndarray
    peak_t: np.ndarray
    """The first wave's size, in standard errors."""
    first_share: np.ndarray
    """The first wave's size, as a share of the largest."""
    clear_ms: np.ndarray
    """When the first wave leaves the noise."""
    largest: np.ndarray
    """The size of the largest wave, in the trials' unit."""
    hidden: np.ndarray
    """The size that a wave before the first could have within the noise, likewise."""
    passed_over_ms: np.ndarray
    """When a clear wave peaks before the first, which is too small beside the largest to count."""
    unrest: np.ndarray
    """The largest significant swing just before the stimulus, as a share of the first wave."""

    @classmethod
    def untimed(cls, n_channels: int) -> Self:
        """Return the timing of channels that have none."""
        return cls(*np.full((len(fields(cls)), n_channels), np.nan))

    @property
    def overlapped(self) -> np.ndarray:
        """True where the previous response is still under way, so that this one cannot be timed."""
        return self.unrest > 0.5

    @property
    def margin_ms(self) -> np.ndarray:
        """How far the interval reaches from the rise, on its longer side."""
        return np.maximum(self.rise_ms - self.low_ms, self.high_ms - self.rise_ms)

    @property
    def latency_ms(self) -> np.ndarray:
        """The rises whose interval is short enough to give them as a latency."""
        return np.where(self.high_ms - self.low_ms <= WIDEST_INTERVAL_MS, self.rise_ms, np.nan)

    def at(self, places: np.ndarray) -> Self:
        """Return the timing at these indices."""
        return type(self)(**{name: own[places] for name, own in vars(self).items()})

    def replaced_at(self, places: np.ndarray, newer: Self) -> Self:
        """Return the timing with newer values at these indices."""
        arrays = {name: own.copy() for name, own in vars(self).items()}
        for name, array in arrays.items():
            array[places] = getattr(newer, name)
        return type(self)(**arrays)

    def spread_over(self, channels: np.ndarray, n_channels: int) -> Self:
        """Return the timing of all channels, of which these are the ones at the indices `channels`."""
        return self.untimed(n_channels).replaced_at(channels, self)


def measure_rises(batches: TrialBatches, draws: np.ndarray) -> tuple[Rises, np.ndarray]:
    """Measure each channel's fractional peak latency, with a percentile bootstrap for its interval.

    The average is smoothed by a Gaussian of 4 ms. Its first wave begins where it exceeds both 4.5 standard
    errors and a tenth of its largest size. The rise is when that wave last passes a third of its own peak.

    Parameters
    ----------
    batches
        The trials of the channels to time.
    draws
        How often each resample draws each batch, as (resamples, batches), such as `batch_draws` gives. All
        channels see the same resamples, so the differences between their rises are resampled too.

    Returns
    -------
    rises
        The timing of each channel.
    resampled_ms
        Each channel's rise in each resample, as (channels, resamples).
    """
    meter = _Meter(batches.times_ms, draws)
    rises = Rises.untimed(len(batches.sums))
    resampled_ms = np.full((len(batches.sums), len(draws)), np.nan)
    for channel, (sums, counts) in enumerate(zip(batches.sums, batches.counts, strict=True)):
        found, resampled_ms[channel] = meter.measure(sums, counts)
        for name, value in found.items():
            getattr(rises, name)[channel] = value
    return rises, resampled_ms


def batch_draws(n_trials: int, rng: np.random.Generator) -> np.ndarray:
    """Return the resamples of the batches that this many trials fill, as (resamples, batches)."""
    return resample_counts(min(n_trials, MOST_BATCHES), RESAMPLES, rng).astype(np.float32)


class _Meter:
    """Times one channel after the other. `draws` says how often each resample holds each batch."""

    def __init__(self, times_ms: np.ndarray, draws: np.ndarray) -> None:
        self._draws = draws
        self._grid_ms = grid_of(times_ms[times_ms >= -_QUIET_MS])
        self._after = slice(int(np.searchsorted(self._grid_ms, 0)), None)
        self._before = slice(int(np.searchsorted(self._grid_ms, -3 * RISE_SMOOTHING_MS)))
        self._after_ms = self._grid_ms[self._after]
        self._for_rise = Smoothing(times_ms, self._grid_ms, RISE_SMOOTHING_MS)
        self._for_foot = Smoothing(times_ms, self._after_ms, FOOT_SMOOTHING_MS)
        self._for_level = level_weights(times_ms)
        self._for_slope = slope_weights(times_ms)
        self._since_level_ms = (self._grid_ms - times_ms @ self._for_level).astype(np.float32)

    def measure(self, batches: np.ndarray, counts: np.ndarray) -> tuple[dict[str, float], np.ndarray | float]:
        """Return the fields of Rises that (batches, times) have, and the rise in each resample."""
        after = self._after
        unit = (
            float(max(batches.max(), -batches.min())) or 1.0
        )  # since the squares of teslas vanish in float32
        trials = batches / np.float32(unit)
        levels = trials @ self._for_level
        sums = self._for_rise(trials) - levels
        drift = self._steady_drift(trials @ self._for_slope, sums, counts)
        if drift is not None:
            sums -= drift

        mean, deviations = mean_and_deviations(sums[:, after], counts)
        if not mean.any():
            return {}, math.nan
        covariance = deviations.T @ deviations
        error = np.sqrt(np.diag(covariance))
        (rise_ms,), ((peak, end),) = first_waves(mean[None], covariance, self._after_ms)
        size = abs(mean[peak])
        found = {
            "peak_t": size / max(error[peak], 1e-6 * size),
            "first_share": size / np.abs(mean).max(),
            "largest": unit * np.abs(mean).max(),
            "unrest": _significant_swing(*mean_and_error(sums[:, self._before], counts)) / size,
        }
        if found["unrest"] > 0.5:
            return found, math.nan

        means = self._draws @ sums[:, after]
        means /= np.maximum(self._draws @ counts, 0.5)[:, None]
        resampled_ms, _ = first_waves(means, covariance, self._after_ms)
        low_ms, high_ms = percentile_interval(resampled_ms, rise_ms, int((counts > 0).sum()))
        upright = mean * np.sign(mean[peak])
        risen = min(peak, int(np.searchsorted(self._after_ms, rise_ms)))
        clear = risen + int(np.append(upright[risen:peak] >= NOISE_T * error[risen:peak], True).argmax())

        earlier = slice(1 + _wave_begins(upright, risen))

        rising = self._for_foot.at(trials, risen)
        zero = _foot_zero(rising, levels, counts) if drift is None else levels + drift[:, after]
        total = self._for_foot(trials.sum(axis=0, keepdims=True))[0] - zero.sum(axis=0)
        broad = total.astype(np.float64) / counts.sum() * np.sign(mean[peak])
        found |= {
            "rise_ms": rise_ms,
            "low_ms": low_ms,
            "high_ms": high_ms,
            "scatter_ms": np.ptp(_quantiles(resampled_ms, 0.25, 0.75)) / 1.35,
            "foot_ms": min(_foot(broad, risen + int(broad[risen:end].argmax()), self._after_ms), high_ms),
            "clear_ms": self._after_ms[clear],
            "hidden": unit * (np.abs(upright) + _HIDDEN_T * error)[earlier].max(),
            "passed_over_ms": _clear_peak_ms(mean[earlier], error[earlier], self._after_ms),
        }
        return found, resampled_ms

    def _steady_drift(self, slopes: np.ndarray, sums: np.ndarray, counts: np.ndarray) -> np.ndarray | None:
        """Return each batch's baseline line, if the baseline slopes and the average goes on along it."""
        slope, slope_error = mean_and_error(slopes, counts)
        if abs(slope[0]) <= _SLOPE_T * slope_error[0]:
            return None
        mean, error = mean_and_error(sums[:, self._after], counts)
        off_line = mean - slope * self._since_level_ms[self._after]
        # The two are compared for as long as one of them could still be noise, before any response.
        left = np.maximum(np.abs(mean), np.abs(off_line)) >= CLEAR_T * error
        quiet = slice(1 + int(np.append(left, True).argmax()))
        if np.abs(off_line[quiet]).sum() > np.abs(mean[quiet]).sum():
            return None
        return slopes * self._since_level_ms


def rise_difference(
    difference_ms: float, resampled_ms: np.ndarray, n_trials: int
) -> tuple[float, float, float]:
    """Return the difference between two rises with its 95% interval, or NaN if either has none.

    Parameters
    ----------
    difference_ms
        The second rise less the first.
    resampled_ms
        The same in each resample, which must have drawn the same trials for both.
    n_trials
        The trials behind them. With few, the percentile interval is widened as Student's t is.
    """
    if np.isnan(difference_ms):
        return math.nan, math.nan, math.nan
    return float(difference_ms), *percentile_interval(resampled_ms, float(difference_ms), n_trials)


def percentile_interval(resampled: np.ndarray, estimate: float, n_trials: int) -> tuple[float, float]:
    """Return the 95% interval of a bootstrap, widened as Student's t is for few trials."""
    n = max(n_trials, 2)
    tail = special.ndtr(math.sqrt(n / (n - 1)) * special.stdtrit(n - 1, _TAIL))
    low, high = _quantiles(resampled, tail, 1 - tail).tolist()
    return min(low, estimate), max(high, estimate)


def _quantiles(values: np.ndarray, *shares: float) -> np.ndarray:
    """Return NumPy's quantiles, in a tenth of its time."""
    return np.interp(np.multiply(shares, len(values) - 1), np.arange(len(values)), np.sort(values))


def grid_of(times_ms: np.ndarray) -> np.ndarray:
    """Return the times at which averages are read: the samples, but no closer than about 2 ms."""
    step = max(1, int(_GRID_MS / (times_ms[1] - times_ms[0]) + 1e-6))
    zero = int(np.searchsorted(times_ms, 0))
    return times_ms[zero % step :: step]


def level_weights(times_ms: np.ndarray) -> np.ndarray:
    """Return the (samples, 1) matrix that takes a trial's level just before the stimulus."""
    inside = (times_ms >= -LEVEL_MS) & (times_ms <= 0)
    return (inside[:, None] / inside.sum()).astype(np.float32)


def slope_weights(times_ms: np.ndarray) -> np.ndarray:
    """Return the (samples, 1) matrix that takes the slope of a trial's baseline, or 0 of a short one."""
    before = times_ms <= 0
    centred_ms = (times_ms - times_ms[before].mean()) * before
    long_enough = times_ms[0] <= -_SHORTEST_SLOPE_MS
    return (long_enough * centred_ms[:, None] / max((centred_ms**2).sum(), 1)).astype(np.float32)


def _significant_swing(mean: np.ndarray, error: np.ndarray) -> float:
    return float(np.max(np.abs(mean) * (np.abs(mean) > _QUIET_T * error), initial=0))


def _wave_begins(upright: np.ndarray, risen: int) -> int:
    """Return the sample at which the wave begins that rises at this one."""
    begins = risen
    while begins and upright[begins] > 0 and upright[begins - 1] < upright[begins]:
        begins -= 1
    return begins


def _clear_peak_ms(mean: np.ndarray, error: np.ndarray, times_ms: np.ndarray) -> float:
    """Return the time of the largest size, if that stands well clear of the noise and falls back."""
    peak = int(np.abs(mean).argmax())
    is_a_wave = peak > 0 and abs(mean[peak] - mean[-1]) > abs(mean[peak]) / 2
    return float(times_ms[peak]) if is_a_wave and abs(mean[peak]) > _PASSED_OVER_T * error[peak] else math.nan


def _foot_zero(rising: np.ndarray, levels: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the batches' level before the stimulus, or 0 for the mean of their whole baseline.

    A line drawn back to zero doubles any error of that zero. The whole baseline has less, unless the noise is
    slow or the level has truly left it. `rising` holds the batches' values on the way up.
    """
    (level, _, _), errors = mean_and_error(np.hstack([levels, rising - levels, rising]), counts)
    return levels if abs(level) > NOISE_T * errors[0] or errors[1] < errors[2] else 0 * levels


def _foot(upright: np.ndarray, peak: int, times_ms: np.ndarray) -> float:
    """Return the foot of the wave with this peak."""
    if upright[peak] <= 0:
        return math.nan
    third_ms = last_crossing(upright, upright[peak] / 3, peak, times_ms)
    two_thirds_ms = last_crossing(upright, upright[peak] * 2 / 3, peak, times_ms)
    return max(0.0, float(2 * third_ms - two_thirds_ms))
