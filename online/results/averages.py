"""Running means. Adding a trial returns a new object, so a snapshot never changes under its reader.

A channel may lack some trials. `used` marks the channels that have a trial, which is zero on the others.
"""

from dataclasses import dataclass

import numpy as np

from ...methods.compiled import given, kernel, written
from ...methods.signal.stepped import Epoch


@dataclass(frozen=True)
class RunningErp:
    """The running average of some trials, with the trials themselves.

    It holds Welford's mean and summed squared deviations, each (channels, times) in SI units.
    """

    epochs: tuple[Epoch, ...]
    used: tuple[np.ndarray, ...]
    counts: np.ndarray
    """Each channel's own number of trials."""
    mean: np.ndarray
    squares: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "RunningErp":
        """Return the average of no trial."""
        return cls((), (), np.zeros(shape[0], int), np.zeros(shape), np.zeros(shape))

    @property
    def n_trials(self) -> int:
        """The number of trials that were kept, whether or not every channel has them."""
        return len(self.epochs)

    @property
    def standard_error(self) -> np.ndarray:
        """The standard error of the mean, which is zero until there are two trials."""
        return np.sqrt(self.squared_error)

    @property
    def squared_error(self) -> np.ndarray:
        """The variance of the mean."""
        return self.squares * (1 / (self.counts * (self.counts - 1)).clip(1))[:, None]

    def error_of(self, channel: int) -> np.ndarray:
        """Return one channel's standard error."""
        count = int(self.counts[channel])
        return np.sqrt(self.squares[channel] / max(1, count * (count - 1)))

    def trials_of(self, channel: int) -> np.ndarray:
        """Return the trials that one channel has, as (trials, times)."""
        own = [epoch[channel] for epoch, used in zip(self.epochs, self.used, strict=True) if used[channel]]
        return np.array(own, np.float64).reshape(len(own), self.mean.shape[1])

    def add(self, epoch: Epoch, used: np.ndarray) -> "RunningErp":
        """Return the average with one more trial."""
        if epoch.shape != self.mean.shape:  # which the kernel would not notice
            raise ValueError(f"A trial of {epoch.shape} cannot join an average of {self.mean.shape}.")
        counts = self.counts + used
        mean = np.empty_like(self.mean)
        squares = np.empty_like(self.mean)
        values = np.ascontiguousarray(epoch, np.float32)
        _add_by_welford(values, _shares(counts, used), self.mean, self.squares, mean, squares)
        return RunningErp((*self.epochs, epoch), (*self.used, used), counts, mean, squares)


@dataclass(frozen=True)
class RunningMean:
    """A running mean that does not keep its trials. Single precision serves, as no error is taken from it."""

    n_trials: int
    counts: np.ndarray
    mean: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "RunningMean":
        """Return the mean of no trial."""
        return cls(0, np.zeros(shape[0], int), np.zeros(shape, np.float32))

    def add(self, epoch: Epoch, used: np.ndarray) -> "RunningMean":
        """Return the mean with one more trial."""
        counts = self.counts + used
        mean = np.asarray(epoch) - self.mean
        mean *= _shares(counts, used).astype(mean.dtype)[:, None]
        mean += self.mean
        return RunningMean(self.n_trials + 1, counts, mean)


@dataclass(frozen=True)
class RunningItc:
    """The running inter-trial coherence."""

    n_trials: int
    counts: np.ndarray
    phasors: np.ndarray
    """(channels, times): the sum of the trials' unit phasors, in single precision."""

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "RunningItc":
        """Return the coherence of no trial."""
        return cls(0, np.zeros(shape[0], int), np.zeros(shape, np.complex64))

    @property
    def mean_phasors(self) -> np.ndarray:
        """The mean of the trials' unit phasors, as (channels, times)."""
        return self.phasors / self.counts.clip(1)[:, None].astype(np.float32)

    @property
    def coherence(self) -> np.ndarray:
        """The length of the mean phasor, as (channels, times)."""
        return np.abs(self.phasors) / self.counts.clip(1)[:, None]

    def add(self, phasors: Epoch, used: np.ndarray) -> "RunningItc":
        """Return the coherence with one more trial."""
        return RunningItc(self.n_trials + 1, self.counts + used, self.phasors + np.asarray(phasors))


def _shares(counts: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Return the newest trial's share of each channel's mean."""
    return used / counts.clip(1)


@kernel(
    given("float32", 2),
    given("float64", 1),
    given("float64", 2),
    given("float64", 2),
    written("float64", 2),
    written("float64", 2),
)
def _add_by_welford(
    epoch: np.ndarray,
    shares: np.ndarray,
    mean: np.ndarray,
    squares: np.ndarray,
    new_mean: np.ndarray,
    new_squares: np.ndarray,
) -> None:
    for channel in range(len(epoch)):
        share = shares[channel]
        rest = 1 - share if share else 0.0
        for sample in range(epoch.shape[1]):
            deviation = epoch[channel, sample] - mean[channel, sample]
            new_mean[channel, sample] = mean[channel, sample] + deviation * share
            new_squares[channel, sample] = squares[channel, sample] + deviation * deviation * rest
