"""The rise and the foot of a response: latencies that do not come earlier as its size or the trials grow.

The rise is the first time that the smoothed average reaches a third of its largest size. The foot is where
the line through two thirds and one third of the first wave meets zero. Sizes count from the level just
before the stimulus, which a drift or the tail of the previous response has moved least.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..signal.stepped import Epoch
from .crossings import first_rises, first_wave_start, last_crossing
from .published import resample_counts
from .smoothing import Smoothing

RISE_SMOOTHING_MS = 4.0
FOOT_SMOOTHING_MS = 8.0
LEVEL_MS = 50.0
"""The stretch before the stimulus whose mean is the zero of a response's size."""
RESAMPLES = 500
_QUIET_MS = 120.0  # the stretch before the stimulus that must not hold another response
_GRID_MS = 2.0
_MOST_BATCHES = 200
_NOISE_T = 3.5  # an early excursion that stays within this many standard errors is passed over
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
    """The response's largest size, in standard errors."""
    overlapped: np.ndarray
    """True where the previous response is still under way, so that this one cannot be timed."""

    @classmethod
    def untimed(cls, n_channels: int) -> "Rises":
        """Return the timing of channels that have none."""
        rise_ms, low_ms, high_ms, scatter_ms, foot_ms, peak_t = np.full((6, n_channels), np.nan)
        return cls(rise_ms, low_ms, high_ms, scatter_ms, foot_ms, peak_t, np.zeros(n_channels, bool))

    @property
    def margin_ms(self) -> np.ndarray:
        """How far the interval reaches from the rise, on its longer side."""
        return np.maximum(self.rise_ms - self.low_ms, self.high_ms - self.rise_ms)

    def at(self, places: np.ndarray) -> "Rises":
        """Return the timing at these indices."""
        return Rises(**{name: own[places] for name, own in vars(self).items()})

    def replaced_at(self, places: np.ndarray, newer: "Rises") -> "Rises":
        """Return the timing with newer values at these indices."""
        arrays = {name: own.copy() for name, own in vars(self).items()}
        for name, array in arrays.items():
            array[places] = getattr(newer, name)
        return Rises(**arrays)

    def spread_over(self, channels: np.ndarray, n_channels: int) -> "Rises":
        """Return the timing of all channels, of which these are the ones at the indices `channels`."""
        return Rises.untimed(n_channels).replaced_at(channels, self)


class TrialBatches:
    """Some channels' trials, summed in at most 200 batches so that a bootstrap does not grow with them.

    `used` holds a mask of the channels for each trial. An epoch is zero where its mask is False.
    """

    def __init__(
        self,
        epochs: Sequence[Epoch] | np.ndarray,
        used: Sequence[np.ndarray] | np.ndarray,
        channels: np.ndarray,
        times_ms: np.ndarray,
        most_batches: int = _MOST_BATCHES,
    ) -> None:
        first = int(np.searchsorted(times_ms, -_QUIET_MS))
        n_batches = min(len(epochs), most_batches, _MOST_BATCHES)
        self.times_ms = times_ms[first:]
        self.sums = np.zeros((n_batches, len(channels), len(self.times_ms)), np.float32)
        self.counts = np.zeros((n_batches, len(channels)), np.float32)
        for number, (epoch, own) in enumerate(zip(epochs, used, strict=True)):
            self.sums[number % n_batches] += epoch[channels, first:]
            self.counts[number % n_batches] += own[channels]

    def subtract(self, waves: np.ndarray) -> None:
        """Take (channels, samples) from every trial."""
        self.sums -= self.counts[:, :, None] * waves[:, -len(self.times_ms) :].astype(np.float32)

    def subtract_batches(self, other: "TrialBatches") -> None:
        """Make each batch the difference of its mean from that of as many batches of other trials."""
        weights = self.counts * other.counts / (self.counts + other.counts).clip(1)
        means = self.sums / self.counts.clip(1)[:, :, None] - other.sums / other.counts.clip(1)[:, :, None]
        self.sums = means * weights[:, :, None]
        self.counts = weights


def measure_rises(batches: TrialBatches, rng: np.random.Generator) -> tuple[Rises, np.ndarray]:
    """Return each channel's timing, and its rise in each resample of the trials, (channels, resamples).

    All channels see the same resamples, so the differences between their rows are resampled too.
    """
    grid_ms = _grid(batches.times_ms)
    after = slice(int(np.searchsorted(grid_ms, 0)), None)
    for_level = _level_weights(batches.times_ms)
    for_rise = Smoothing(batches.times_ms, grid_ms, RISE_SMOOTHING_MS)
    for_foot = Smoothing(batches.times_ms, grid_ms[after], FOOT_SMOOTHING_MS)
    n_batches, n_channels = batches.counts.shape
    draws = resample_counts(n_batches, RESAMPLES, rng).astype(np.float32)

    rises = Rises.untimed(n_channels)
    resampled_ms = np.full((n_channels, RESAMPLES), np.nan)
    for channel in range(n_channels):
        counts = batches.counts[:, channel]
        trials = np.ascontiguousarray(batches.sums[:, channel])
        levels = trials @ for_level
        sums = for_rise(trials) - levels
        mean, error = _mean_and_error(sums, counts)
        peak = int(np.abs(mean[after]).argmax())
        if not mean[after][peak]:
            continue
        size = abs(mean[after][peak])
        rises.peak_t[channel] = size / max(error[after][peak], 1e-6 * size)
        rises.overlapped[channel] = (np.abs(mean) > np.maximum(size / 2, 4 * error))[: after.start].any()
        if rises.overlapped[channel]:
            continue

        means = draws @ sums[:, after] / np.maximum(draws @ counts, 0.5)[:, None]
        found_ms = first_rises(np.vstack([mean[after], means]), _NOISE_T * error[after], grid_ms[after])
        rises.rise_ms[channel] = found_ms[0]
        resampled_ms[channel] = found_ms[1:]
        rises.low_ms[channel], rises.high_ms[channel] = _percentile_interval(
            found_ms[1:], found_ms[0], int((counts > 0).sum())
        )
        rises.scatter_ms[channel] = np.ptp(np.quantile(found_ms[1:], (0.25, 0.75))) / 1.35
        level = _foot_level(levels, counts)
        broad, broad_error = _mean_and_error(for_foot(trials), counts)
        rises.foot_ms[channel] = min(
            _foot(broad - level, broad_error, grid_ms[after]), rises.high_ms[channel]
        )
    return rises, resampled_ms


def rise_difference(
    difference_ms: float, resampled_ms: np.ndarray, n_trials: int
) -> tuple[float, float, float]:
    """Return the difference between two rises with its 95% interval, or NaN if either has none."""
    if np.isnan(difference_ms):
        return math.nan, math.nan, math.nan
    return float(difference_ms), *_percentile_interval(resampled_ms, float(difference_ms), n_trials)


def _percentile_interval(resampled: np.ndarray, estimate: float, n_trials: int) -> tuple[float, float]:
    """Return the 95% interval of a bootstrap, widened as Student's t is for few trials."""
    n = max(n_trials, 2)
    tail = special.ndtr(math.sqrt(n / (n - 1)) * special.stdtrit(n - 1, _TAIL))
    low, high = np.quantile(resampled, [tail, 1 - tail]).tolist()
    return min(low, estimate), max(high, estimate)


def _grid(times_ms: np.ndarray) -> np.ndarray:
    """Return the times at which averages are read: the samples, but no closer than about 2 ms."""
    step = max(1, int(_GRID_MS / (times_ms[1] - times_ms[0]) + 1e-6))
    zero = int(np.searchsorted(times_ms, 0))
    return times_ms[zero % step :: step]


def _level_weights(times_ms: np.ndarray) -> np.ndarray:
    """Return the (samples, 1) matrix that takes a trial's level just before the stimulus."""
    inside = (times_ms >= -LEVEL_MS) & (times_ms <= 0)
    return (inside[:, None] / inside.sum()).astype(np.float32)


def _foot_level(sums: np.ndarray, counts: np.ndarray) -> float:
    """Return the zero of the foot: the level before the stimulus, if that has truly left the baseline's mean.

    A line drawn back to zero doubles any error of that zero, and the whole baseline's mean has less.
    """
    level, error = _mean_and_error(sums, counts)
    return float(level[0]) if abs(level[0]) > _NOISE_T * error[0] else 0.0


def _mean_and_error(sums: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of the trials and its standard error, from their batches' (batches, times)."""
    filled = int((counts > 0).sum())
    if filled < 2:
        return np.zeros(sums.shape[1]), np.zeros(sums.shape[1])
    mean = sums.sum(axis=0, dtype=np.float64) / counts.sum()
    deviations = counts[:, None] * mean
    deviations -= sums
    squares = np.einsum("ij,ij->j", deviations, deviations)
    return mean, np.sqrt(squares * filled / (filled - 1)) / counts.sum()


def _first_peak(upright: np.ndarray, error: np.ndarray, start: int) -> int:
    """Return the highest point from `start` until the wave has fallen back by more than noise explains."""
    onward = upright[start:]
    highest = np.maximum.accumulate(onward)
    fallen = (highest - onward > np.maximum(_NOISE_T * error[start:], highest / 3)) | (onward < 0)
    length = int(np.append(fallen, True).argmax())
    return start + int(onward[:length].argmax())


def _foot(mean: np.ndarray, error: np.ndarray, times_ms: np.ndarray) -> float:
    """Return the foot of the first wave."""
    start = first_wave_start(mean, _NOISE_T * error, np.abs(mean).max())
    if not mean[start]:
        return math.nan
    upright = mean * np.sign(mean[start])
    peak = _first_peak(upright, error, start)
    third_ms = last_crossing(upright, upright[peak] / 3, peak, times_ms)
    two_thirds_ms = last_crossing(upright, upright[peak] * 2 / 3, peak, times_ms)
    return float(2 * third_ms - two_thirds_ms)
