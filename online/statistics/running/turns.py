"""Renews a slow measure for a few channels at a time, so that no one result pays for all of them."""

from dataclasses import dataclass

import numpy as np

# Both lie under a tenth and 10 s, since a result goes on ageing until the next one is asked for.
_MOST_LACKING = 0.075  # of the trials
_MOST_LACKING_S = 7.0


@dataclass(frozen=True)
class Extent:
    """How far the trials of a result reach."""

    n_trials: int
    time_s: float
    """Of the latest trial, on the recorder's clock."""


class Turns:
    """Remembers how far the trials reached when each channel was last measured.

    A measure is due once it lacks both 7.5% of the trials and the last 7 s of them. The oldest are renewed
    ahead of that, at the even pace at which each comes round just in time.
    """

    def __init__(self, n_channels: int) -> None:
        self.n_trials = np.zeros(n_channels, int)
        """Those that each channel's measure holds, or 0 if it has none."""
        self._times_s = np.zeros(n_channels)
        self._asked = Extent(0, 0.0)
        self._credit = 0.0  # in channels

    def due(self, channels: np.ndarray, now: Extent) -> np.ndarray:
        """Return those of the channels to measure now. They count as measured."""
        ages = _age(self.n_trials[channels], self._times_s[channels], now)
        self._credit += len(channels) * min(1.0, float(_age(self._asked.n_trials, self._asked.time_s, now)))
        self._asked = now
        count = min(max(int(self._credit), np.count_nonzero(ages >= 1)), np.count_nonzero(ages))
        self._credit = min(max(self._credit - count, 0), 1)
        due = np.sort(channels[np.argsort(-ages, kind="stable")[:count]])
        self.measured(due, now)
        return due

    def measured(self, channels: np.ndarray, now: Extent) -> None:
        """Note that some channels have been measured."""
        self.n_trials[channels] = now.n_trials
        self._times_s[channels] = now.time_s


def _age(n_trials: np.ndarray | int, time_s: np.ndarray | float, now: Extent) -> np.ndarray:
    """Return how much of its life a measure has spent. One that holds no trial has none."""
    lacking = (1 - n_trials / now.n_trials) / _MOST_LACKING
    lacking_s = np.abs(now.time_s - time_s) / _MOST_LACKING_S
    return np.where(np.greater(n_trials, 0), np.minimum(lacking, lacking_s), np.inf)
