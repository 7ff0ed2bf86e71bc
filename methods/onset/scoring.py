"""Scores each trial against the templates, for the bets on it."""

from collections import deque
from typing import Literal

import numpy as np

from .templates import Bins, mirrored_filters, wave_templates, whitened_filters

FIRST_FIT = 10
"""The noise is measured after this many trials, and again whenever their number has doubled."""
_FIT_TRIALS = 160

Noise = Literal["own", "recorded", "subtracted"]
"""That of a channel, of the channel before the average reference, or of what this reference subtracts."""


def _fits_after(n_trials: int) -> int:
    """Return how often the noise has been measured after this many trials."""
    return (n_trials // FIRST_FIT).bit_length()


class TrialScorer:
    """A bank of matched filters, which scores each trial in units of each channel's own noise.

    Nothing that is learnt from the trials depends on their signs, so the bets on those stay fair.

    Parameters
    ----------
    times_ms
        The epochs' times.
    power
        Whether the signal is a power. Its noise is skewed, so each filter subtracts its mirror image in the
        baseline. A potential's filters are whitened for each channel's noise.
    """

    def __init__(self, times_ms: np.ndarray, *, power: bool) -> None:
        self.bins = Bins(times_ms)
        self.n_fits = 0
        self._power = power
        self._templates = mirrored_filters(self.bins) if power else wave_templates(self.bins)
        self._recent: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_FIT_TRIALS)
        self._subtracted: deque[np.ndarray] = deque(maxlen=_FIT_TRIALS)
        self._n_trials = 0
        self._filters = self._templates.astype(np.float32)
        self._usual = np.empty(0, np.float32)
        self._spreads: dict[Noise, np.ndarray] = {}
        self._centre = np.empty(0)

    def add(
        self, epoch: np.ndarray, used: np.ndarray, subtracted: np.ndarray | None = None
    ) -> list[np.ndarray]:
        """Take a trial, and return the scores that are due, each (channels, templates).

        The first trials are scored together, once there are enough to measure the noise. `used` marks the
        channels that have this trial. The others score 0. `subtracted` is what the average reference took.
        """
        self._recent.append((self.bins.of(epoch).astype(np.float32), used))
        if subtracted is not None:
            self._subtracted.append(self.bins.of(subtracted))
        self._n_trials += 1
        if _fits_after(self._n_trials) > self.n_fits:
            self._fit()
        if self._n_trials < FIRST_FIT:
            return []
        due = self._recent if self._n_trials == FIRST_FIT else [self._recent[-1]]
        return [self._scores(binned) * own[:, None] for binned, own in due]

    def standardised(self, scores: np.ndarray) -> np.ndarray:
        """Return a trial's scores less their mean over all conditions, in units of their spread."""
        return ((scores - self._centre) / self._spreads["own"]).astype(np.float32)

    def t_values(self, waves: np.ndarray, n_trials: np.ndarray, noise: Noise = "own") -> np.ndarray:
        """Return the scores of averages, in units of their standard errors.

        `waves` is (channels, samples), or one waveform for all channels.
        """
        binned = np.broadcast_to(self.bins.of(waves), (len(n_trials), len(self.bins.times_ms)))
        return self._scores(binned) * np.sqrt(n_trials)[:, None] / self._spreads[noise]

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
        self._spreads = {"own": np.ones(shape), "recorded": np.ones(shape), "subtracted": np.ones(shape)}
        subtracted = np.array(self._subtracted)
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
            noises: dict[Noise, np.ndarray] = {"own": projections}
            if len(subtracted):
                noises["subtracted"] = subtracted[used[channel]] @ filters
                noises["recorded"] = projections + noises["subtracted"]
            for name, noise in noises.items():
                self._spreads[name][channel] = (noise.std(axis=0, ddof=1) / usual).clip(1e-3)
            self._centre[channel] = projections.mean(axis=0) / usual
        self.n_fits += 1
