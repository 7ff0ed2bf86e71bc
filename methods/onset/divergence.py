"""When two sets of trials begin to differ, and whether in size, in latency or in sign."""

import math
from dataclasses import dataclass

import numpy as np

from .batches import TrialBatches, mean_and_deviations
from .rise import RISE_SMOOTHING_MS, Rises, grid_of, level_weights, measure_rises
from .smoothing import Smoothing

CONFIRMING_Z = 3.5
"""The standard errors that confirm a difference in size, latency or sign, however often it is looked at."""
_LONGEST_DELAY_MS = 80.0
_DIFFERING_SHARE = 0.6  # of the difference's largest t; the stretch that reaches it is compared
_UNEXPLAINED_SHARE = 0.3  # of the difference's energy, which a delay or a change of sign may leave
_ALIKE = 0.7  # the cosine between two waves, of which one is the other delayed


@dataclass(frozen=True)
class Divergences(Rises):
    """The rises of some channels' differences, with the kind of each."""

    larger: np.ndarray
    """1 if the first set's response is confirmed to be the larger, -1 if the second's is, and else 0."""
    falls: np.ndarray
    """1 if that larger response lies below its baseline, and else 0."""
    delay_ms: np.ndarray
    """How much later the first set's response is, if that is what the difference comes to."""
    opposite: np.ndarray
    """1 if one response is the other upside down, and else 0."""


@dataclass(frozen=True)
class _Wave:
    """One set's smoothed mean, with what each batch adds to its error."""

    mean: np.ndarray
    deviations: np.ndarray

    def within(self, stretch: slice) -> "_Wave":
        return _Wave(self.mean[stretch], self.deviations[:, stretch])

    @property
    def noise(self) -> float:
        """The energy that noise is expected to add to the mean."""
        return float((self.deviations**2).sum())

    @property
    def size(self) -> float:
        """The root of the mean's energy, less that of the noise."""
        return math.sqrt(max(float(self.mean @ self.mean) - self.noise, 0))

    def error_along(self, shape: np.ndarray) -> float:
        """Return the standard error of the mean's projection on a shape."""
        return float(np.linalg.norm(self.deviations @ shape))


def measure_divergences(
    first: TrialBatches, second: TrialBatches, common: np.ndarray | None, draws: np.ndarray
) -> Divergences:
    """Time the difference wave of two sets of trials, and say what kind of difference it is.

    The time of divergence is the difference wave's fractional peak latency. Where the waves differ most, they
    are tested for a delay, for opposite signs and for a difference in size, each at 3.5 standard errors.

    Parameters
    ----------
    first, second
        The two sets, in the same number of batches. Both are overwritten.
    common
        What a shared reference adds to their difference, as (channels, times). It is taken out.
    draws
        The resamples of the batches, as for `measure_rises`.
    """
    if common is not None:
        first.subtract(common / 2)
        second.subtract(-common / 2)
    times_ms = first.times_ms
    grid_ms = grid_of(times_ms[times_ms >= 0])
    smoothing = Smoothing(times_ms, grid_ms, RISE_SMOOTHING_MS)
    for_level = level_weights(times_ms)

    def wave(batches: TrialBatches, channel: int) -> _Wave:
        trials = batches.sums[channel]
        sums = smoothing(trials) - trials @ for_level
        mean, deviations = mean_and_deviations(sums, batches.counts[channel])
        return _Wave(mean, deviations.astype(np.float64))

    step_ms = float(grid_ms[1] - grid_ms[0])
    kinds = [_kind(wave(first, at), wave(second, at), step_ms) for at in range(len(first.sums))]
    larger, falls, delay_ms, opposite = np.array(kinds).reshape(-1, 4).T
    first.subtract_batches(second)
    rises, _ = measure_rises(first, draws)
    return Divergences(**vars(rises), larger=larger, falls=falls, delay_ms=delay_ms, opposite=opposite)


def _kind(first: _Wave, second: _Wave, step_ms: float) -> tuple[float, float, float, float]:
    """Return the last four fields of Divergences for one channel. A delay goes before a size."""
    reach = round(_LONGEST_DELAY_MS / step_ms)
    stretch = _differing_stretch(first, second, reach)
    lag = _explaining_lag(first, second, stretch, reach)
    first, second = first.within(stretch), second.within(stretch)
    opposite = _are_opposite(first, second)
    if math.isfinite(lag) and not opposite:
        return 0, 0, lag * step_ms, 0

    errors = [each.error_along(_unit(each.mean)) for each in (first, second)]
    if abs(first.size - second.size) <= CONFIRMING_Z * math.hypot(*errors):
        return 0, 0, math.nan, opposite
    larger = first if first.size > second.size else second
    falls = bool(larger.mean @ np.abs(first.mean - second.mean) < 0)
    return 1 if larger is first else -1, falls, math.nan, 0


def _differing_stretch(first: _Wave, second: _Wave, margin: int) -> slice:
    error = np.sqrt((first.deviations**2).sum(axis=0) + (second.deviations**2).sum(axis=0))
    t = np.abs(first.mean - second.mean) / np.where(error > 0, error, np.inf)
    differing = np.flatnonzero(t >= _DIFFERING_SHARE * t.max())
    return slice(max(0, differing[0] - margin), differing[-1] + margin + 1)


def _explaining_lag(first: _Wave, second: _Wave, stretch: slice, reach: int) -> float:
    """Return the samples by which the first wave follows the second, or NaN if that is not the difference."""
    lags = np.arange(-reach, reach + 1)
    samples = np.arange(len(second.mean))[stretch]
    delayed = second.mean.take(samples - lags[:, None], mode="clip")
    advanced = first.mean.take(samples + lags[:, None], mode="clip")
    first, second = first.within(stretch), second.within(stretch)
    # Both ways, or a shift could hide a wave that only one set has by moving it out of the stretch.
    misfits = ((first.mean - delayed) ** 2 + (second.mean - advanced) ** 2).sum(axis=1) / 2
    best = int(misfits.argmin())
    if best in (0, reach, 2 * reach) or _unit(first.mean) @ _unit(delayed[best]) < _ALIKE:
        return math.nan
    noise = first.noise + second.noise
    if misfits[best] - noise > _UNEXPLAINED_SHARE * (misfits[reach] - noise):
        return math.nan

    # A difference in size alone has no part along the change that the delay makes.
    change = delayed[best] - delayed[2 * reach - best]
    error = math.hypot(first.error_along(change), second.error_along(change))
    if (first.mean - second.mean) @ change <= CONFIRMING_Z * error:
        return math.nan
    before, at, after = misfits[best - 1 : best + 2].tolist()
    return float(lags[best]) + (before - after) / (2 * (before - 2 * at + after) or 1)


def _are_opposite(first: _Wave, second: _Wave) -> bool:
    difference = first.mean - second.mean
    total = first.mean + second.mean
    noise = first.noise + second.noise
    return bool(
        first.mean @ difference > CONFIRMING_Z * first.error_along(difference)
        and -second.mean @ difference > CONFIRMING_Z * second.error_along(difference)
        and total @ total - noise <= _UNEXPLAINED_SHARE / 3 * (difference @ difference - noise)
    )


def _unit(wave: np.ndarray) -> np.ndarray:
    return wave / (np.linalg.norm(wave) or 1)
