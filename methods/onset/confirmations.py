"""From each channel's e-value, trial by trial, to the channels that are confirmed and named."""

import math

import numpy as np

from ..discovery_rate import log_evidence_needed

FALSE_DISCOVERY_RATE = 0.05


class Confirmations:
    """Notes when each channel's e-value first reaches `needed`. False discoveries count among the `good`."""

    def __init__(self, good: np.ndarray, needed: float) -> None:
        self.n_trials = np.zeros(len(good), int)
        self.confirmed_at = np.zeros(len(good), int)
        """The number of its own trials at which each channel was confirmed, or 0."""
        self.log_confirming = math.log(needed)
        self._good = good

    def judge(self, log_evidence: np.ndarray) -> None:
        """Take each channel's evidence after a trial."""
        reached = (log_evidence >= self.log_confirming) & (self.confirmed_at == 0)
        if reached.any():  # in a new array, since a snapshot may hold the old one
            self.confirmed_at = np.where(reached, self.n_trials, self.confirmed_at)

    def discoveries(self, log_evidence: np.ndarray) -> tuple[np.ndarray, float]:
        """Return a mask of the confirmed channels that pass the e-BH rule, and the level to pass."""
        level = log_evidence_needed(log_evidence[self._good], FALSE_DISCOVERY_RATE)
        return (self.confirmed_at > 0) & (log_evidence >= level), max(level, self.log_confirming)


class LastingDiscoveries(Confirmations):
    """Names a channel for good, at the first trial at which it is confirmed and passes the e-BH rule.

    Its e-process counts as stopped there. A stopped e-process is an e-value, so the rate still holds.
    """

    def __init__(self, good: np.ndarray, needed: float) -> None:
        super().__init__(good, needed)
        self.named = np.zeros(len(good), bool)

    @property
    def log_needed(self) -> float:
        """The log evidence that one more channel would need, to be named."""
        n_named = int(self.named[self._good].sum())
        n_tests = max(1, int(self._good.sum()))
        return max(self.log_confirming, math.log(n_tests / (FALSE_DISCOVERY_RATE * (n_named + 1))))

    def judge(self, log_evidence: np.ndarray) -> None:
        """Take each channel's evidence after a trial."""
        super().judge(log_evidence)
        waiting = (self.confirmed_at > 0) & ~self.named
        if waiting.any():
            self.named, _ = self.discoveries(
                np.select([self.named, waiting], [np.inf, log_evidence], -np.inf)
            )
