"""Averages, difference waves and inter-trial coherence. Waveforms are (channels, times), in SI units."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

AverageKey = tuple[str, str]
"""A signal, which is `erp`, `gamma` or `broadband`, and a condition."""


@dataclass(frozen=True)
class Mean:
    """The mean of some trials."""

    n_trials: int
    """The number of trials that were kept, whether or not every channel has them."""
    counts: np.ndarray
    """Each channel's own number of trials."""
    mean: np.ndarray


@dataclass(frozen=True)
class Wave(Mean, ABC):
    """A mean with its error."""

    @property
    @abstractmethod
    def squared_error(self) -> np.ndarray:
        """The variance of the mean."""

    @property
    def standard_error(self) -> np.ndarray:
        """The standard error of the mean, which is zero until there are two trials."""
        return np.sqrt(self.squared_error)

    def only(self, channel: int) -> Self:
        """Return the wave of a single channel."""
        arrays = {name: own[channel : channel + 1] for name, own in vars(self).items() if name != "n_trials"}
        return type(self)(self.n_trials, **arrays)

    def error_of(self, channel: int) -> np.ndarray:
        """Return one channel's standard error."""
        return self.only(channel).standard_error[0]


@dataclass(frozen=True)
class Average(Wave):
    """The average of one set of trials."""

    squares: np.ndarray
    """The summed squares of the trials' deviations from it."""

    @property
    def squared_error(self) -> np.ndarray:
        """The variance of the mean."""
        return self.squares * (1 / (self.counts * (self.counts - 1)).clip(1))[:, None]


@dataclass(frozen=True)
class DifferenceWave(Wave):
    """One average less another. It counts the trials of the first."""

    variance: np.ndarray

    @property
    def squared_error(self) -> np.ndarray:
        """The variance of the difference."""
        return self.variance


def difference_wave(first: Wave, second: Wave) -> DifferenceWave:
    """Return the first wave less the second, whose trials must be others."""
    variance = first.squared_error + second.squared_error
    return DifferenceWave(first.n_trials, first.counts, first.mean - second.mean, variance)


def joined(parts: list[Average]) -> Average:
    """Return the average of all the trials of several averages."""
    return reduce(_both, parts)


def _both(first: Average, second: Average) -> Average:
    counts = first.counts + second.counts
    gap = second.mean - first.mean
    share = (second.counts / counts.clip(1))[:, None]
    squares = first.squares + second.squares + share * first.counts[:, None] * gap**2
    return Average(first.n_trials + second.n_trials, counts, first.mean + share * gap, squares)


def remainder(whole: Average, removed: Average) -> Average:
    """Return the average of the trials of the `whole` that are not among those `removed`."""
    counts = whole.counts - removed.counts
    gap = whole.mean - removed.mean
    ratio = (removed.counts / counts.clip(1))[:, None]
    mean = whole.mean + ratio * gap
    squares = whole.squares - removed.squares - ratio * whole.counts[:, None] * gap**2
    mean[counts == 0] = 0
    squares[counts <= 1] = 0
    return Average(whole.n_trials - removed.n_trials, counts, mean, squares.clip(0))


@dataclass(frozen=True)
class Itc:
    """The inter-trial coherence of some trials."""

    n_trials: int
    counts: np.ndarray
    phasors: np.ndarray
    """The sum of the trials' unit phasors, in single precision."""

    @property
    def mean_phasors(self) -> np.ndarray:
        """The mean of the trials' unit phasors."""
        return self.phasors / self.counts.clip(1)[:, None].astype(np.float32)

    @property
    def coherence(self) -> np.ndarray:
        """The length of the mean phasor."""
        return np.abs(self.phasors) / self.counts.clip(1)[:, None]
