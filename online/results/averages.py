"""Running means. Adding a trial returns a new object, so a snapshot never changes under its reader."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class RunningErp:
    """Welford's mean and summed squared deviations, each (channels, times) in SI units."""

    epochs: tuple[np.ndarray, ...]
    mean: np.ndarray
    squares: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "RunningErp":
        return cls((), np.zeros(shape), np.zeros(shape))

    @property
    def n_trials(self) -> int:
        return len(self.epochs)

    @property
    def standard_error(self) -> np.ndarray:
        """Zero until there are two trials."""
        return np.sqrt(self.squares / max(1, self.n_trials * (self.n_trials - 1)))

    def error_of(self, channel: int) -> np.ndarray:
        return replace(self, squares=self.squares[channel]).standard_error

    def add(self, epoch: np.ndarray) -> "RunningErp":
        count, squares = self.n_trials + 1, epoch - self.mean
        mean = squares * (1 / count)
        mean += self.mean
        squares *= squares
        squares *= 1 - 1 / count
        squares += self.squares
        return RunningErp((*self.epochs, epoch), mean, squares)


@dataclass(frozen=True)
class RunningMean:
    n_trials: int
    mean: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "RunningMean":
        return cls(0, np.zeros(shape))

    def add(self, epoch: np.ndarray) -> "RunningMean":
        mean = epoch - self.mean
        mean *= 1 / (self.n_trials + 1)
        mean += self.mean
        return RunningMean(self.n_trials + 1, mean)


@dataclass(frozen=True)
class RunningItc:
    n_trials: int
    phasors: np.ndarray
    """(channels, times): the sum of the trials' unit phasors."""

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "RunningItc":
        return cls(0, np.zeros(shape, complex))

    @property
    def coherence(self) -> np.ndarray:
        return np.abs(self.phasors) / max(1, self.n_trials)

    def add(self, phasors: np.ndarray) -> "RunningItc":
        return RunningItc(self.n_trials + 1, self.phasors + phasors)
