"""A kept trial, as it passes from the engine to the store and the statistics."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class SteppedEpoch:
    """A slow signal of (channels, times), held as the few steps between which it is interpolated."""

    steps: np.ndarray
    """(channels, steps)."""
    to_times: np.ndarray
    """The (steps, times) matrix that interpolates them, which all trials share."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of channels and times."""
        return len(self.steps), self.to_times.shape[1]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.steps @ self.to_times, dtype)


Epoch = np.ndarray | SteppedEpoch


@dataclass(frozen=True)
class Trial:
    """Some signals of one kept trial.

    A trial comes twice: with its potentials when its epoch ends, and with its power and phase once the
    margins of their filters have been recorded. Each signal comes in the order of the trials.
    """

    event: int
    """Its place among all events, kept or not."""
    condition: str
    """Its marker, or the name that the settings give that."""
    conditions: tuple[str, ...]
    """Those in which it counts: that one alone, or each patch of a multifocal frame."""
    time_s: float
    """When its marker came, on the recorder's clock."""
    alive: np.ndarray
    """A mask of the recorded channels that may use it."""
    signals: Mapping[str, Epoch]
    used: Mapping[str, np.ndarray]
    """For each signal, a mask of the channels that have this trial. It is zero on the others."""
