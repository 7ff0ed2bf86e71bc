"""Confirms a response while trials arrive, by betting on the sign of each trial's score.

A bet of size λ on a score z multiplies its stake by exp(λz) / cosh(λz). If the noise is as likely to have
one sign as the other, that is a fair bet. The evidence is the mean stake over all templates and sizes. By
Ville's inequality, noise ever takes it to 1 / alpha with a chance of at most alpha, however long we watch.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from .templates import Bins, mirrored_filters, wave_templates, whitened_filters

FIRST_FIT = 10
"""The noise is measured after this many trials, and again whenever their number has doubled."""
_FIT_TRIALS = 160
_BET_SIZES = np.array([0.25, 0.5, 1.2], np.float32)[:, None, None]
_LARGEST_SCORE = 3.0  # so that one wild trial cannot lose the whole stake


def fits_after(n_trials: int) -> int:
    """Return how often the noise has been measured after this many trials."""
    return (n_trials // FIRST_FIT).bit_length()


class TrialScorer:
    """Scores each trial against the templates, in units of each channel's own noise.

    Nothing that is learnt from the trials depends on their signs, so the bets stay fair.
    """

    def __init__(self, times_ms: np.ndarray, *, power: bool) -> None:
        self.bins = Bins(times_ms)
        self.n_fits = 0
        self._power = power
        self._templates = mirrored_filters(self.bins) if power else wave_templates(self.bins)
        self._recent: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_FIT_TRIALS)
        self._n_trials = 0
        self._filters = self._templates.astype(np.float32)
        self._usual = np.empty(0, np.float32)
        self._spread = np.empty(0)
        self._centre = np.empty(0)

    def add(self, epoch: np.ndarray, used: np.ndarray) -> list[np.ndarray]:
        """Take a trial, and return the scores that are due, each (channels, templates).

        The first trials are scored together, once there are enough to measure the noise. `used` marks the
        channels that have this trial. The others score 0.
        """
        self._recent.append((self.bins.of(epoch).astype(np.float32), used))
        self._n_trials += 1
        if fits_after(self._n_trials) > self.n_fits:
            self._fit()
        if self._n_trials < FIRST_FIT:
            return []
        due = self._recent if self._n_trials == FIRST_FIT else [self._recent[-1]]
        return [self._scores(binned) * own[:, None] for binned, own in due]

    def standardised(self, scores: np.ndarray) -> np.ndarray:
        """Return a trial's scores less their mean over all conditions, in units of their spread."""
        return ((scores - self._centre) / self._spread).astype(np.float32)

    def t_values(self, waves: np.ndarray, n_trials: np.ndarray) -> np.ndarray:
        """Return the scores of averages, (channels, samples), in units of their standard errors."""
        return self._scores(self.bins.of(waves)) * np.sqrt(n_trials)[:, None] / self._spread

    def _scores(self, binned: np.ndarray) -> np.ndarray:
        binned = binned.astype(np.float32, copy=False)
        if self._power:  # whose filters are the same for all channels
            return binned @ self._filters / self._usual
        return (binned[:, None] @ self._filters)[:, 0] / self._usual

    def _fit(self) -> None:
        binned = np.array([each for each, _ in self._recent]).swapaxes(0, 1)
        used = np.array([own for _, own in self._recent]).T
        shape = (len(used), self._templates.shape[1])
        self._usual = np.full(shape, np.inf, np.float32)
        self._spread = np.ones(shape)
        self._centre = np.zeros(shape)
        if not self._power:
            self._filters = np.zeros((len(used), *self._templates.shape), np.float32)
        for channel in np.flatnonzero(used.sum(axis=1) > 1):
            trials = binned[channel, used[channel]].astype(np.float64)
            filters = self._templates
            if not self._power:
                filters = whitened_filters(trials, self._templates)
                self._filters[channel] = filters
            projections = trials @ filters
            # The mean size stands in for the SD, as it gives less weight to a wild trial.
            usual = np.sqrt(np.pi / 2) * np.abs(projections).mean(axis=0)
            usual[usual < np.finfo(np.float32).tiny] = np.inf
            self._usual[channel] = usual
            self._spread[channel] = (projections.std(axis=0, ddof=1) / usual).clip(1e-3)
            self._centre[channel] = projections.mean(axis=0) / usual
        self.n_fits += 1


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


class Confirmations:
    """Notes when each channel's evidence, which is its mean stake, first reaches `needed`."""

    def __init__(self, n_channels: int, needed: float) -> None:
        self.n_trials = np.zeros(n_channels, int)
        self.confirmed_at = np.zeros(n_channels, int)
        """The number of its own trials at which each channel was confirmed, or 0."""
        self.log_needed = float(np.log(needed))

    def _confirm(self, channels: np.ndarray, log_evidence: np.ndarray) -> None:
        reached = channels[(log_evidence >= self.log_needed) & (self.confirmed_at[channels] == 0)]
        if len(reached):
            self.confirmed_at = self.confirmed_at.copy()  # a snapshot may hold the old one
            self.confirmed_at[reached] = self.n_trials[reached]


class Evidence(Confirmations):
    """The bets on one condition's trials, for every channel."""

    def __init__(self, n_channels: int, needed: float) -> None:
        super().__init__(n_channels, needed)
        self._sums = np.zeros((n_channels, 1), np.float32)
        self._costs = np.zeros((len(_BET_SIZES), n_channels, 1), np.float32)

    @property
    def log_evidence(self) -> np.ndarray:
        """The log of each channel's mean stake."""
        return _log_mean_stake(_BET_SIZES * np.abs(self._sums), self._costs)

    def add(self, scores: np.ndarray, used: np.ndarray) -> None:
        """Settle the bets on one trial's scores."""
        self.settle(Payout.of(scores), used)

    def settle(self, payout: Payout, used: np.ndarray) -> None:
        """Settle the bets on one trial."""
        self._sums = self._sums + payout.scores
        self._costs = self._costs + payout.costs
        self.n_trials = self.n_trials + used

        # The mean stake is below the best one, so few channels need it worked out.
        gains = _BET_SIZES * np.abs(self._sums)
        best = (gains - self._costs).max(axis=0).max(axis=1)
        hopeful = np.flatnonzero((self.confirmed_at == 0) & (best >= self.log_needed))
        if len(hopeful):
            self._confirm(hopeful, _log_mean_stake(gains[:, hopeful], self._costs[:, hopeful]))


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
