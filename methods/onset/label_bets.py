"""An anytime-valid test for a difference between two sets: an e-process from bets on each trial's label.

Stimuli come in a random order, so before its label is read, a trial with the score z belongs to the first
set with that set's usual chance p. A bet of size λ multiplies its wealth by exp(λz) / (1 - p + p exp(λz)) if
it does, and by 1 / (1 - p + p exp(λz)) if not. That is a test martingale whatever the noise, the drift or the
overlap, and the e-value is its mean over templates and sizes.

In shuffled blocks, or in an order without repeats, the chance depends on the trials before. The bets are then
still fair if no score can be predicted from the one before it, so they are placed on AR(1) residuals.
"""

from collections import deque

import numpy as np

from ..compiled import given, kernel, written
from .confirmations import Confirmations

_SMALLEST_BET = 0.3
_SIZES = 3  # each twice the one before
_LARGEST_SCORE = 3.0
_PRIOR_TRIALS = 2.0  # of each set, which keep the first shares and means from being wild
_BETWEEN_BLOCKS_Z = 4.0
_UNCOUNTED = 4
_STAKED = 2 / 3  # of the wealth; the rest is given up, since the chances and the forecasts are only estimates
_RESCALED_EVERY = 50  # trials, in which no wealth can change by a factor of 1e80
_HANDFUL = 5  # trials, which are too few for a set
_BROAD_T = 3.2  # a difference that k trials alone make has a t of about the root of k
_LOST = 1e-200  # of the mean wealth; a smaller one is given up, since subnormal numbers are slow


class Ar1Residuals:
    """Takes from each score its prediction by the last trial's, with a slope from the trials before."""

    def __init__(self) -> None:
        self._last: np.ndarray | float = 0.0
        self._squares: np.ndarray | float = 4 * _PRIOR_TRIALS
        self._products: np.ndarray | float = 0.0

    def of(self, scores: np.ndarray, used: np.ndarray) -> np.ndarray:
        """Take a trial's (channels, templates) in units of their spread, and return their residuals."""
        scores = scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE) * used[:, None]
        predicted = self._last * self._products / self._squares
        self._products = self._products + scores * self._last
        self._squares = self._squares + scores**2
        self._last = scores
        return scores - predicted


class LabelEProcess(Confirmations):
    """Each channel's e-process for one comparison. The trials of both sets are counted.

    Parameters
    ----------
    good
        A mask of the channels among which false discoveries are counted.
    needed
        The e-value that confirms a channel.
    earlier
        The trials of each set that came before the first bet. They give the first estimate of the chance.
    """

    def __init__(self, good: np.ndarray, needed: float, earlier: tuple[int, int] = (0, 0)) -> None:
        super().__init__(good, needed)
        n_channels = len(good)
        self.n_trials += sum(earlier)
        self.log_evidence = np.zeros(n_channels)
        """The log of each channel's e-value."""
        self._counts = list(earlier)
        self._newest: deque[bool] = deque()
        # Of the first set and of the second.
        self._n_scored = np.zeros((2, n_channels, 1), np.float32)
        self._sums = [np.zeros((n_channels, 1), np.float32)] * 2
        self._squares = list(self._sums)
        self._earlier = earlier
        self._n_added = 0
        self._wealth: np.ndarray | None = None  # (channels, bets, templates), in each channel's own unit
        self._log_units = np.full(n_channels, np.log(_STAKED))

    def add(self, scores: np.ndarray, used: np.ndarray, in_first: bool) -> None:
        """Take one trial, whose (channels, templates) are in units of their spread."""
        mean = (self._sums[0] + self._sums[1]) / (self._n_scored.sum(axis=0) + np.float32(2 * _PRIOR_TRIALS))
        centred = (scores - mean).clip(-_LARGEST_SCORE, _LARGEST_SCORE)
        # For the first set, the factor is that of the second with the odds and the chances exchanged.
        chance = self._chance()
        centred *= used[:, None] * np.float32(-_SMALLEST_BET if in_first else _SMALLEST_BET)
        self._multiply(np.exp(centred, dtype=np.float32), 1 - chance if in_first else chance)

        self._newest.append(in_first)
        if len(self._newest) > _UNCOUNTED:
            self._counts[not self._newest.popleft()] += 1
        side = 0 if in_first else 1
        own = scores * used[:, None]
        self._sums[side] = self._sums[side] + own
        self._squares[side] = self._squares[side] + own * own
        self._n_scored[side] += used[:, None]
        self.n_trials = self.n_trials + used

        hopeful = np.flatnonzero((self.confirmed_at == 0) & (self.log_evidence >= self.log_confirming))
        if len(hopeful):
            log_evidence = np.full(len(used), -np.inf)
            broad = hopeful[self._is_broad(hopeful)]
            log_evidence[broad] = self.log_evidence[broad]
            self.judge(log_evidence)

    def _is_broad(self, channels: np.ndarray) -> np.ndarray:
        """Say for each channel whether the difference on which it has won most rests on over a handful.

        A few wild trials of a rare set can win the bets, but they cannot give Welch's t a large value.
        """
        assert self._wealth is not None
        counts = self._n_scored[:, channels, 0]
        if not counts.any(axis=1).all():
            return np.zeros(len(channels), bool)
        best = (channels, self._wealth[channels].max(axis=1).argmax(axis=1))
        means = np.array([sums[best] for sums in self._sums]) / counts.clip(1)
        variances = np.array([squares[best] for squares in self._squares]) / counts.clip(1) - means**2
        error = np.sqrt((variances.clip(0) / (counts - 1).clip(1)).sum(axis=0))
        enough = (counts + np.array(self._earlier)[:, None] > _HANDFUL).all(axis=0)
        return enough & (np.abs(means[0] - means[1]) > _BROAD_T * error)

    def _multiply(self, odds: np.ndarray, chance: np.float32) -> None:
        if self._wealth is None:
            self._wealth = np.ones((len(odds), 2 * _SIZES, odds.shape[1]))
        means = np.empty(len(odds))
        _multiply_wealth(self._wealth, odds, chance, means)
        self.log_evidence = self._log_units + np.log(means)

        self._n_added += 1
        if self._n_added % _RESCALED_EVERY == 0:
            self._wealth /= means[:, None, None]
            self._wealth[self._wealth < _LOST] = 0
            self._log_units = self.log_evidence

    def _chance(self) -> np.float32:
        """Return the first set's share so far. The newest trials would mislead within a shuffled block."""
        return np.float32((self._counts[0] + _PRIOR_TRIALS / 2) / (sum(self._counts) + _PRIOR_TRIALS))


def comes_in_blocks(in_first: np.ndarray) -> bool:
    """Say whether trials of one set follow each other far more often than by chance.

    This is Wald and Wolfowitz's runs test, at 4 standard deviations. `in_first` marks the first set's trials.
    """
    n = len(in_first)
    pairs = 2.0 * in_first.sum() * (n - in_first.sum())
    if pairs <= n:
        return False
    spread = np.sqrt(pairs * (pairs - n) / (n**2 * (n - 1)))
    return bool(pairs / n - np.count_nonzero(np.diff(in_first)) > _BETWEEN_BLOCKS_Z * spread)


@kernel(written("float64", 3), given("float32", 2), "float32", written("float64", 1))
def _multiply_wealth(wealth: np.ndarray, odds: np.ndarray, chance: np.float32, means: np.ndarray) -> None:
    """Divide (channels, bets, templates) by 1 - p + p exp(λz), and give each channel's mean.

    `odds` holds exp(λz) of the smallest bet as (channels, templates), and is squared for each larger one.
    """
    n_channels, n_bets, n_templates = wealth.shape
    rest = np.float32(1) - chance
    own = np.empty(n_templates, np.float32)
    totals = np.empty(n_templates)
    for channel in range(n_channels):
        for template in range(n_templates):
            own[template] = odds[channel, template]
            totals[template] = 0
        for size in range(_SIZES):
            upward = wealth[channel, size]
            downward = wealth[channel, _SIZES + size]
            for template in range(n_templates):
                upward[template] /= rest + chance * own[template]
                downward[template] /= rest + chance / own[template]
                totals[template] += upward[template] + downward[template]
                own[template] *= own[template]
        means[channel] = totals.sum() / (n_bets * n_templates)
