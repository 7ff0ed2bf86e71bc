"""Confirms a response while trials arrive, by betting on the sign of each trial's score.

A bet of size λ on a score z multiplies its stake by exp(λz) / cosh(λz). If the noise is as likely to have
one sign as the other, that is a fair bet. The evidence is the mean stake over all templates and sizes. By
Ville's inequality, noise ever takes it to 1 / alpha with a chance of at most alpha, however long we watch.
"""

from collections import deque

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
        self._filters = np.empty(0, np.float32)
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
        return (binned[:, None].astype(np.float32) @ self._filters)[:, 0]

    def _fit(self) -> None:
        used = np.array([own for _, own in self._recent])
        self._filters = np.zeros((used.shape[1], *self._templates.shape), np.float32)
        self._spread = np.ones((used.shape[1], self._templates.shape[1]))
        self._centre = np.zeros_like(self._spread)
        for channel in np.flatnonzero(used.sum(axis=0) > 1):
            trials = np.array([binned[channel] for binned, own in self._recent if own[channel]], np.float64)
            filters = self._templates if self._power else whitened_filters(trials, self._templates)
            projections = trials @ filters
            # The mean size stands in for the SD, as it gives less weight to a wild trial.
            usual = np.sqrt(np.pi / 2) * np.abs(projections).mean(axis=0)
            usual[usual == 0] = np.inf
            self._filters[channel] = filters / usual
            self._spread[channel] = (projections.std(axis=0, ddof=1) / usual).clip(1e-3)
            self._centre[channel] = projections.mean(axis=0) / usual
        self.n_fits += 1


class Evidence:
    """The bets on one condition's trials, for every channel.

    A channel is confirmed when its evidence first reaches `needed`.
    """

    def __init__(self, n_channels: int, needed: float) -> None:
        self.log_evidence = np.zeros(n_channels)
        self.n_trials = np.zeros(n_channels, int)
        self.confirmed_at = np.zeros(n_channels, int)
        """The number of its own trials at which each channel was confirmed, or 0."""
        self.log_needed = float(np.log(needed))
        self._sums: np.ndarray | float = 0.0
        self._log_cosh_sums: np.ndarray | float = 0.0

    def add(self, scores: np.ndarray, used: np.ndarray) -> None:
        """Settle the bets on one trial's scores."""
        scores = scores.clip(-_LARGEST_SCORE, _LARGEST_SCORE)
        self._sums = self._sums + scores
        self._log_cosh_sums = self._log_cosh_sums + np.log(np.cosh(_BET_SIZES * scores))
        self.log_evidence = _log_mean_stake(_BET_SIZES * np.abs(self._sums), self._log_cosh_sums)
        self.n_trials = self.n_trials + used
        reached = (self.confirmed_at == 0) & (self.log_evidence >= self.log_needed)
        self.confirmed_at = np.where(reached, self.n_trials, self.confirmed_at)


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
