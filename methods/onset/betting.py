"""Confirms a response while trials arrive, by betting on the sign of each trial's score.

A bet of size λ on a score z multiplies its stake by exp(λz) / cosh(λz). If the noise is as likely to have
one sign as the other, that is a fair bet. The evidence is the mean stake over all templates and sizes. By
Ville's inequality, noise ever takes it to 1 / alpha with a chance of at most alpha, however long we watch.
"""

import math
from dataclasses import dataclass

import numpy as np

from .confirmations import Confirmations

_BET_SIZES = np.array([0.25, 0.5, 1.2], np.float32)[:, None, None]
_LARGEST_SCORE = 3.0  # so that one wild trial cannot lose the whole stake
_LOG_HOPEFUL = math.log(10)  # a channel whose best stake is smaller is far from being named
_LOG_CERTAIN = 40.0  # and one whose best stake is larger is beyond any doubt
_FIRST_MARK = 20  # trials
_MARK_GROWTH = 1.5
_FADED_Z = 4.5


@dataclass(frozen=True)
class Payout:
    """What one trial's scores bring each bet, which is the same for every condition that it counts in."""

    scores: np.ndarray
    costs: np.ndarray
    """log cosh(λz), as (sizes, channels, templates)."""

    @classmethod
    def of(cls, scores: np.ndarray) -> "Payout":
        """Return the payout of a trial's (channels, templates)."""
        scores = scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE)
        growth = np.exp(_BET_SIZES * scores)  # NumPy's cosh is several times slower
        return cls(scores, np.log((growth + 1 / growth) / 2))


class Evidence(Confirmations):
    """The bets on one condition's trials, for every channel."""

    def __init__(self, good: np.ndarray, needed: float) -> None:
        super().__init__(good, needed)
        self.log_floor = np.full(len(good), -np.inf)
        """A bound under the log evidence, which equals it wherever that could decide anything."""
        self._sums = np.zeros((len(good), 1), np.float32)
        self._costs = np.zeros((len(_BET_SIZES), len(good), 1), np.float32)
        self._log_evidence: np.ndarray | None = None
        self._n_settled = 0
        self._next_mark = _FIRST_MARK
        self._marks: list[tuple[np.ndarray, np.ndarray]] = []  # of the sums and the trials

    @property
    def log_evidence(self) -> np.ndarray:
        """The log of each channel's mean stake."""
        if self._log_evidence is None:
            self._log_evidence = _log_mean_stake(_BET_SIZES * np.abs(self._sums), self._costs)
        return self._log_evidence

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

    def add(self, scores: np.ndarray, used: np.ndarray) -> None:
        """Settle the bets on one trial's scores."""
        self.settle(Payout.of(scores), used)

    def settle(self, payout: Payout, used: np.ndarray) -> None:
        """Settle the bets on one trial."""
        self._sums = self._sums + payout.scores
        self._costs = self._costs + payout.costs
        self._log_evidence = None
        self.n_trials = self.n_trials + used
        self._n_settled += 1
        if self._n_settled == self._next_mark:
            self._marks.append((self._sums, self.n_trials))
            self._next_mark = round(_MARK_GROWTH * self._next_mark)

        # The mean stake is below the best one, so few channels need it worked out.
        gains = _BET_SIZES * np.abs(self._sums)
        best = (gains - self._costs).max(axis=0).max(axis=1)
        n_bets = 2 * len(_BET_SIZES) * self._sums.shape[1]
        self.log_floor = best.astype(np.float64) - math.log(n_bets)
        hopeful = np.flatnonzero((best >= min(_LOG_HOPEFUL, self.log_confirming)) & (best < _LOG_CERTAIN))
        if len(hopeful):
            self.log_floor[hopeful] = _log_mean_stake(gains[:, hopeful], self._costs[:, hopeful])
        self.judge(self.log_floor)


def log_mixture(log_whole: np.ndarray, log_parts: list[np.ndarray], whole_share: float) -> np.ndarray:
    """Return the log evidence of one stake that is shared between a test and, equally, some others.

    A mean of evidence is evidence too, so it keeps the error of each.
    """
    parts = np.array(log_parts)
    top = parts.max(axis=0)
    log_mean = top + np.log(np.exp((parts - top).clip(-50)).mean(axis=0))
    if not whole_share:
        return log_mean
    return np.logaddexp(log_whole + math.log(whole_share), log_mean + math.log(1 - whole_share))


def log_evidence_of(t_values: np.ndarray, n_trials: np.ndarray) -> np.ndarray:
    """Return about the log evidence that trials would have given, from their average's `t_values` alone."""
    n = n_trials[:, None]
    gains = _BET_SIZES * np.abs(t_values) * np.sqrt(n)
    return _log_mean_stake(gains, _BET_SIZES**2 * n / 2 * np.ones_like(t_values))


def _log_mean_stake(gains: np.ndarray, costs: np.ndarray | float) -> np.ndarray:
    """Return the log of the mean over sizes, templates and both signs, from (sizes, channels, templates)."""
    winning = gains - costs
    best = winning.max(axis=(0, 2), keepdims=True)
    # Far smaller stakes add nothing, and subnormal numbers are slow.
    stakes = np.exp((winning - best).clip(-50)) + np.exp((-gains - costs - best).clip(-50))
    return best.ravel().astype(np.float64) + np.log(stakes.mean(axis=(0, 2)) / 2)
