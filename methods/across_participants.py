"""Tests and intervals whose unit is the participant.

One person's electrodes share that person's latency, slope and noise, so they are not independent samples of a
population. Each participant therefore gives one value to Student's t, which holds for as few as three, even
if their variances differ (Ibragimov and Müller 2010).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .discovery_rate import mean_test

FEWEST_PARTICIPANTS = 3


@dataclass(frozen=True)
class Estimate:
    """Group estimates with their standard errors, for Student's t on `n_participants` - 1 degrees of freedom.

    `value` and `error` have the same shape and unit. Intervals and p values are NaN below three participants.
    """

    value: np.ndarray
    error: np.ndarray
    n_participants: int

    @property
    def p(self) -> np.ndarray:
        """The two-sided p value against zero, or NaN where the standard error is zero."""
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
    """Average each participant's electrodes.

    Parameters
    ----------
    values : ndarray, shape (electrodes, ...)
    owners : ndarray, shape (electrodes,)
        The participant to whom each electrode belongs.

    Returns
    -------
    ndarray, shape (participants, ...)
        In the order of `np.unique(owners)`.
    """
    return np.array([values[owners == owner].mean(axis=0) for owner in np.unique(owners)])


def mean_across(values: np.ndarray, own_errors: np.ndarray | None = None) -> Estimate:
    """Estimate the mean over participants, with its standard error.

    Parameters
    ----------
    values : ndarray, shape (participants, ...)
    own_errors : ndarray, shape (participants, ...), optional
        The standard error of each value. The mean's error is then at least the smallest of these over
        √participants, since values on a coarse grid can agree by chance.

    Returns
    -------
    Estimate
        Of shape (...).
    """
    mean, error, _ = mean_test(values)
    if own_errors is not None:
        error = np.maximum(error, own_errors.min(axis=0) / math.sqrt(len(values)))
    return Estimate(mean, error, len(values))


def mean_of_those_present(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Estimate a mean over the participants who have each value, with its 95% interval by Student's t.

    Parameters
    ----------
    values : ndarray, shape (participants, ...)
        NaN where a participant has none.

    Returns
    -------
    mean, margin, counts : ndarray, shape (...)
        The interval is `mean` ± `margin`. The margin is NaN below three participants.
    """
    counts = np.isfinite(values).sum(axis=0)
    mean = np.nansum(values, axis=0) / np.where(counts, counts, np.nan)
    freedom = np.where(counts >= FEWEST_PARTICIPANTS, counts - 1, np.nan)
    error = np.sqrt(np.nansum((values - mean) ** 2, axis=0) / (freedom * counts))
    return mean, special.stdtrit(freedom, 0.975) * error, counts


def in_common_polarity(waves: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    """Turn each contact's waveform so that the pooled response is positive at every time.

    A contact's polarity depends on where it lies beside its source, so potentials cancel in a mean over
    contacts. These sizes do not. Noise has a size too, but the same expected one in every condition, however
    few its trials, which does not hold for an absolute value or an RMS. If two conditions have one waveform
    and one noise, their difference is independent of the average of all their trials, and so it stays
    symmetric about zero.

    Parameters
    ----------
    waves : ndarray, shape (contacts, times)
        One condition's averages.
    pooled : ndarray, shape (contacts, times)
        The average of the trials of all conditions that are compared, in which each trial counts alike.

    Returns
    -------
    ndarray, shape (contacts, times)
    """
    return waves * np.sign(pooled)


def jackknife(value: np.ndarray, left_out: np.ndarray) -> Estimate:
    """Give a group statistic its leave-one-out jackknife standard error.

    For n participants, the error is √((n - 1) / n × Σ (θᵢ - mean θ)²), where θᵢ leaves out participant i.

    Parameters
    ----------
    value : ndarray, shape (...)
        The statistic of all participants.
    left_out : ndarray, shape (participants, ...)
        The statistic without each participant in turn.

    Returns
    -------
    Estimate
        `value`, with no correction for bias, and its error.
    """
    count = len(left_out)
    return Estimate(value, left_out.std(axis=0) * math.sqrt(count - 1), count)
