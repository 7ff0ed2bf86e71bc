"""An anytime-valid test for a response: an e-process from bets on the sign of each trial's score.

A bet of size λ on a score z multiplies its wealth by exp(λz) / cosh(λz). If the noise is symmetric about
zero, that factor has a mean of 1, and the wealth is a test martingale. The e-value is the mean
wealth over all templates and sizes. By Ville's inequality, noise ever takes it to 1 / alpha with a chance of
at most alpha, however long we watch. Ramdas, Grünwald, Vovk and Shafer (2023) review such tests.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .confirmations import Confirmations

_BET_SIZES = np.array([0.25, 0.5, 1.2], np.float32)[:, None, None]
_LARGEST_SCORE = 3.0  # so that one wild trial cannot lose the whole wealth
_FIRST_MARK = 20  # trials
_MARK_GROWTH = 1.5
_FADED_Z = 4.5


@dataclass(frozen=True)
class LogIncrement:
    """What one trial adds to each martingale's log, λz - log cosh(λz), in every average that it joins."""

    scores: np.ndarray
    """z, as (channels, templates)."""
    log_cosh: np.ndarray
    """log cosh(λz), as (sizes, channels, templates)."""

    @classmethod
    def of(cls, scores: np.ndarray) -> "LogIncrement":
        """Return the increment of a trial's (channels, templates), which are clipped at ±3."""
        scores = scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE)
        growth = np.exp(_BET_SIZES * scores)  # NumPy's cosh is several times slower
        return cls(scores, np.log((growth + 1 / growth) / 2))


class SignEProcess(Confirmations):
    """Each channel's e-process for one condition, against noise that is symmetric about zero.

    Parameters
    ----------
    good
        A mask of the channels among which false discoveries are counted.
    needed
        The e-value that confirms a channel.
    """

    def __init__(self, good: np.ndarray, needed: float) -> None:
        super().__init__(good, needed)
        self.log_evidence = np.zeros(len(good))
        """The log of each channel's e-value."""
        self._sums = np.zeros((len(good), 1), np.float32)
        self._log_cosh = np.zeros((len(_BET_SIZES), len(good), 1), np.float32)
        self._n_added = 0
        self._next_mark = _FIRST_MARK
        self._marks: list[tuple[np.ndarray, np.ndarray]] = []  # of the sums and the trials

    @property
    def mean_scores(self) -> np.ndarray:
        """The trials' mean score, as (channels, templates)."""
        return self._sums / self.n_trials.clip(1)[:, None]

    @property
    def faded(self) -> np.ndarray:
        """A mask of the channels whose last third or more of the trials lack what the earlier ones had."""
        found = np.zeros(len(self.n_trials), bool)
        for sums, n_earlier in self._marks[:-1]:
            best = (np.arange(len(sums)), np.abs(sums).argmax(axis=1))
            n_later = (self.n_trials - n_earlier).clip(1)
            earlier = np.abs(sums[best]) / n_earlier.clip(1)
            later = np.sign(sums[best]) * (self._sums - sums)[best] / n_later
            # Scores have an SD of about 1 at most.
            error = np.sqrt(1 / n_earlier.clip(1) + 1 / n_later)
            found |= (later < earlier / 3) & (earlier - later > _FADED_Z * error)
        return found

    def add(self, increment: LogIncrement, used: np.ndarray) -> None:
        """Take one trial. `used` marks the channels that have it, and the others must score 0."""
        self._sums = self._sums + increment.scores
        self._log_cosh = self._log_cosh + increment.log_cosh
        self.n_trials = self.n_trials + used
        self._n_added += 1
        if self._n_added == self._next_mark:
            self._marks.append((self._sums, self.n_trials))
            self._next_mark = round(_MARK_GROWTH * self._next_mark)
        self.log_evidence = _log_mean_wealth(_BET_SIZES * np.abs(self._sums), self._log_cosh)
        self.judge(self.log_evidence)


def log_mixture(log_whole: np.ndarray, log_parts: Sequence[np.ndarray], whole_share: float) -> np.ndarray:
    """Return the log of a weighted mean of e-values, which is an e-value however they depend on each other.

    Parameters
    ----------
    log_whole
        The log e-values of one test, as (channels,).
    log_parts
        Those of further tests, which share the rest of the weight equally.
    whole_share
        The weight of the first.
    """
    parts = np.array(log_parts)
    top = parts.max(axis=0)
    log_mean = top + np.log(np.exp((parts - top).clip(-50)).mean(axis=0))
    if not whole_share:
        return log_mean
    return np.logaddexp(log_whole + math.log(whole_share), log_mean + math.log(1 - whole_share))


def log_evidence_of(t_values: np.ndarray, n_trials: np.ndarray) -> np.ndarray:
    """Return about the log e-values that trials would have given, taking log cosh(λz) for λ² / 2.

    Parameters
    ----------
    t_values
        Their average's scores in standard errors, as (channels, templates).
    n_trials
        Each channel's number of trials.
    """
    n = n_trials[:, None]
    gains = _BET_SIZES * np.abs(t_values) * np.sqrt(n)
    return _log_mean_wealth(gains, _BET_SIZES**2 * n / 2 * np.ones_like(t_values))


def _log_mean_wealth(gains: np.ndarray, log_cosh: np.ndarray) -> np.ndarray:
    """Return the log of the mean over sizes, templates and both signs, from (sizes, channels, templates)."""
    winning = gains - log_cosh
    best = winning.max(axis=0).max(axis=1, keepdims=True)
    # Far smaller terms add nothing, and subnormal numbers are slow.
    wealth = np.exp(np.maximum(winning - best, -50)) + np.exp(np.maximum(-gains - log_cosh - best, -50))
    return best.ravel().astype(np.float64) + np.log(wealth.mean(axis=0).mean(axis=1) / 2)
