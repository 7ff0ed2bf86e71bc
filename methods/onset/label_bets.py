"""Confirms that two sets of trials differ, by betting on which set each trial belongs to.

Stimuli come in a random order, so before its label is read, a trial with the score z belongs to the first
set with that set's usual chance p. A bet of size λ multiplies its stake by exp(λz) / (1 - p + p exp(λz)) if
it does, and by 1 / (1 - p + p exp(λz)) if not. That is fair whatever the noise, the drift or the overlap.

In shuffled blocks, or in an order without repeats, the chance depends on the trials before. The bets are then
still fair if no score can be foreseen from the one before it, so only the part that cannot is used.
"""

from collections import deque

import numpy as np

from .betting import Confirmations

_SMALLEST_BET = 0.3
_SIZES = 3  # each twice the one before
_LARGEST_SCORE = 3.0
_PRIOR_TRIALS = 2.0  # of each set, which keep the first shares and means from being wild
_BETWEEN_BLOCKS_Z = 4.0
_UNCOUNTED = 4
_STAKED = 2 / 3  # of the stake; the rest is given up, since the chances and the forecasts are only estimates
_RESCALED_EVERY = 50  # trials, in which no stake can change by a factor of 1e80
_LOST = 1e-200  # of the mean stake; a smaller one is given up, since subnormal numbers are slow


class Surprises:
    """Takes from each score what the last trial's foretells of it."""

    def __init__(self) -> None:
        self._last: np.ndarray | float = 0.0
        self._squares: np.ndarray | float = 4 * _PRIOR_TRIALS
        self._products: np.ndarray | float = 0.0

    def of(self, scores: np.ndarray, used: np.ndarray) -> np.ndarray:
        """Take a trial's (channels, templates) in units of their spread, and return what is new in them."""
        scores = scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE) * used[:, None]
        foretold = self._last * self._products / self._squares
        self._products = self._products + scores * self._last
        self._squares = self._squares + scores**2
        self._last = scores
        return scores - foretold


class LabelEvidence(Confirmations):
    """The bets on one comparison, for every channel. The trials of both sets are counted."""

    def __init__(self, n_channels: int, needed: float, earlier: tuple[int, int] = (0, 0)) -> None:
        super().__init__(n_channels, needed)
        self.n_trials += sum(earlier)
        self.log_evidence = np.zeros(n_channels)
        """The log of each channel's mean stake."""
        self._counts = list(earlier)
        self._newest: deque[bool] = deque()
        self._n_scored = np.zeros((n_channels, 1), np.float32)
        self._sums: np.ndarray | float = 0.0
        self._n_settled = 0
        self._stakes: np.ndarray | None = None  # (bets, channels, templates), in each channel's own unit
        self._log_units = np.full(n_channels, np.log(_STAKED))

    def add(self, scores: np.ndarray, used: np.ndarray, in_first: bool) -> None:
        """Settle the bets on one trial, whose (channels, templates) are in units of their spread."""
        centred = scores - self._sums / (self._n_scored + np.float32(2 * _PRIOR_TRIALS))
        centred = centred.clip(-_LARGEST_SCORE, _LARGEST_SCORE) * used[:, None]
        # For the first set, the factor is that of the second with the odds and the chances exchanged.
        chance = self._chance()
        self._settle(_divisors(-centred, 1 - chance) if in_first else _divisors(centred, chance))

        self._newest.append(in_first)
        if len(self._newest) > _UNCOUNTED:
            self._counts[not self._newest.popleft()] += 1
        self._sums = self._sums + scores * used[:, None]
        self._n_scored += used[:, None]
        self.n_trials = self.n_trials + used
        self._confirm(np.arange(len(used)), self.log_evidence)

    def _settle(self, divisors: np.ndarray) -> None:
        stakes = np.ones(divisors.shape) if self._stakes is None else self._stakes
        stakes /= divisors
        means = stakes.sum(axis=0).mean(axis=1) / len(stakes)
        self.log_evidence = self._log_units + np.log(means)

        self._n_settled += 1
        if self._n_settled % _RESCALED_EVERY == 0:
            stakes /= means[:, None]
            stakes[stakes < _LOST] = 0
            self._log_units = self.log_evidence
        self._stakes = stakes

    def _chance(self) -> np.float32:
        """Return the first set's share so far. The newest trials would mislead within a shuffled block."""
        return np.float32((self._counts[0] + _PRIOR_TRIALS / 2) / (sum(self._counts) + _PRIOR_TRIALS))


def comes_in_blocks(in_first: np.ndarray) -> bool:
    """Say whether trials of one set follow each other far more often than by chance (the runs test)."""
    n = len(in_first)
    pairs = 2.0 * in_first.sum() * (n - in_first.sum())
    if pairs <= n:
        return False
    spread = np.sqrt(pairs * (pairs - n) / (n**2 * (n - 1)))
    return bool(pairs / n - np.count_nonzero(np.diff(in_first)) > _BETWEEN_BLOCKS_Z * spread)


def _divisors(scores: np.ndarray, chance: np.float32) -> np.ndarray:
    """Return 1 - p + p exp(λz) for each size and sign of λ, as (bets, channels, templates)."""
    odds = np.empty((2 * _SIZES, *scores.shape), np.float32)
    odds[0] = np.exp(np.float32(_SMALLEST_BET) * scores)
    for size in range(1, _SIZES):
        np.square(odds[size - 1], out=odds[size])
    np.reciprocal(odds[:_SIZES], out=odds[_SIZES:])
    odds *= chance
    odds += 1 - chance
    return odds
