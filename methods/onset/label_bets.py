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
        self._counts = list(earlier)
        self._newest: deque[bool] = deque()
        self._n_scored = np.zeros((n_channels, 1), np.float32)
        self._sums: np.ndarray | float = 0.0
        self._log_stakes: np.ndarray | None = None  # (channels, bets, templates)

    @property
    def log_evidence(self) -> np.ndarray:
        """The log of each channel's mean stake."""
        return np.zeros(len(self.n_trials)) if self._log_stakes is None else _log_mean(self._log_stakes)

    def add(self, scores: np.ndarray, used: np.ndarray, in_first: bool) -> None:
        """Settle the bets on one trial, whose (channels, templates) are in units of their spread."""
        chance = self._chance()
        centred = scores - self._sums / (self._n_scored + np.float32(2 * _PRIOR_TRIALS))
        centred = centred.clip(-_LARGEST_SCORE, _LARGEST_SCORE) * used[:, None]
        odds = np.empty((len(scores), 2 * _SIZES, scores.shape[1]), np.float32)
        odds[:, 0] = np.exp(np.float32(_SMALLEST_BET) * centred)
        for size in range(1, _SIZES):
            np.square(odds[:, size - 1], out=odds[:, size])
        np.reciprocal(odds[:, :_SIZES], out=odds[:, _SIZES:])
        # For the first set, the factor is that of the second with the odds and the chances exchanged.
        cost = np.log(chance + (1 - chance) / odds if in_first else 1 - chance + chance * odds)
        log_stakes = -cost if self._log_stakes is None else self._log_stakes - cost
        self._log_stakes = log_stakes

        self._newest.append(in_first)
        if len(self._newest) > _UNCOUNTED:
            self._counts[not self._newest.popleft()] += 1
        self._sums = self._sums + scores * used[:, None]
        self._n_scored += used[:, None]
        self.n_trials = self.n_trials + used
        self._confirm(log_stakes.max(axis=(1, 2)), lambda some: _log_mean(log_stakes[some]))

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


def _log_mean(log_stakes: np.ndarray) -> np.ndarray:
    best = log_stakes.max(axis=(1, 2), keepdims=True)
    # Far smaller stakes add nothing, and subnormal numbers are slow.
    stakes = np.exp((log_stakes - best).clip(-50)).mean(axis=(1, 2))
    return best.ravel().astype(np.float64) + np.log(_STAKED * stakes)
