"""Tests and intervals whose unit is the participant.

One person's electrodes share that person's latency, slope and noise, so more of them are no evidence about
other people. Each participant gives one value, and Student's t holds for as few as three, however unlike
their precision is (Ibragimov and Müller 2010).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .discovery_rate import mean_test

FEWEST_PARTICIPANTS = 3


@dataclass(frozen=True)
class Estimate:
    """Values with their standard errors. Intervals and p values are NaN with too few participants."""

    value: np.ndarray
    error: np.ndarray
    n_participants: int

    @property
    def p(self) -> np.ndarray:
        """Two-sided, against 0."""
        error = np.where(self.error > 0, self.error, np.nan)
        return 2 * special.stdtr(self._degrees_of_freedom, -np.abs(self.value / error))

    @property
    def interval(self) -> np.ndarray:
        """The two ends of the 95% interval, along a new first axis."""
        half = special.stdtrit(self._degrees_of_freedom, 0.975) * self.error
        return np.array([self.value - half, self.value + half])

    @property
    def _degrees_of_freedom(self) -> float:
        return self.n_participants - 1 if self.n_participants >= FEWEST_PARTICIPANTS else math.nan


def participant_means(values: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Average (electrodes, ...) within each of the participants who own them."""
    return np.array([values[owners == owner].mean(axis=0) for owner in np.unique(owners)])


def mean_across(values: np.ndarray, own_errors: np.ndarray | None = None) -> Estimate:
    """Return the mean of (participants, ...).

    Values on a coarse grid can agree by chance. With `own_errors`, they count as no more alike than the
    best of them is measured.
    """
    mean, error, _ = mean_test(values)
    if own_errors is not None:
        error = np.maximum(error, own_errors.min(axis=0) / math.sqrt(len(values)))
    return Estimate(mean, error, len(values))


def jackknife(value: np.ndarray, left_out: np.ndarray) -> Estimate:
    """Return a statistic of all participants, from (participants, ...) of it without each in turn."""
    count = len(left_out)
    return Estimate(value, left_out.std(axis=0) * math.sqrt(count - 1), count)
