"""Running means. Adding a trial returns a new object, so a snapshot never changes under its reader."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class RunningErp:
    """The running average of some trials, with the trials themselves.

    Welford's mean and summed squared deviations, each (channels, times) in SI units.
    """

    epochs: tuple[np.ndarray, ...]
    mean: np.ndarray
    squares: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "RunningErp":
        """Return the average of no trial."""
        return cls((), np.zeros(shape), np.zeros(shape))

    @property
    def n_trials(self) -> int:
        """The number of trials."""
        return len(self.epochs)

    @property
    def standard_error(self) -> np.ndarray:
        """The standard error of the mean, which is zero until there are two trials."""
        return np.sqrt(self.squares / max(1, self.n_trials * (self.n_trials - 1)))

    def error_of(self, channel: int) -> np.ndarray:
        """Return one channel's standard error."""
        return replace(self, squares=self.squares[channel]).standard_error

    def add(self, epoch: np.ndarray) -> "RunningErp":
        """Return the average with one more trial."""
        count = self.n_trials + 1
        squares = epoch - self.mean
        mean = squares * (1 / count)
        mean += self.mean
        squares *= squares
        squares *= 1 - 1 / count
        squares += self.squares
        return RunningErp((*self.epochs, epoch), mean, squares)


@dataclass(frozen=True)
class RunningMean:
    """A running mean that does not keep its trials."""

    n_trials: int
    mean: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "RunningMean":
        """Return the mean of no trial."""
        return cls(0, np.zeros(shape))

    def add(self, epoch: np.ndarray) -> "RunningMean":
        """Return the mean with one more trial."""
        mean = epoch - self.mean
        mean *= 1 / (self.n_trials + 1)
        mean += self.mean
        return RunningMean(self.n_trials + 1, mean)


@dataclass(frozen=True)
class RunningItc:
    """The running inter-trial coherence."""

    n_trials: int
    phasors: np.ndarray
    """(channels, times): the sum of the trials' unit phasors."""

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "RunningItc":
        """Return the coherence of no trial."""
        return cls(0, np.zeros(shape, complex))

    @property
    def coherence(self) -> np.ndarray:
        """The length of the mean phasor, as (channels, times)."""
        return np.abs(self.phasors) / max(1, self.n_trials)

    def add(self, phasors: np.ndarray) -> "RunningItc":
        """Return the coherence with one more trial."""
        return RunningItc(self.n_trials + 1, self.phasors + phasors)
