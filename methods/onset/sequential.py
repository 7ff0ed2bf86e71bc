"""Confirming a response while trials arrive, without multiplying false alarms.

Each bootstrap replicate keeps one Poisson(1) weight per trial, so it is a path across looks. At each look
a tail spends a share of its error: the threshold is the level that this share of the paths exceeds, among
those that survive, and those paths retire.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, takewhile

import numpy as np

from .published import Epochs, extreme_t, gather, t_values

FIRST_LOOK = 20
LOOK_GROWTH = 1.25
_RESERVE = 0.1  # of the error, kept for looks beyond the planned count
_SERIES_HALF = 10  # looks over which the open-ended series spends half of what it has
_TAIL_PATHS = 20


@dataclass(frozen=True)
class Look:
    """One moment at which the test looks at the trials."""

    n_trials: int
    share: float
    """The part of the error that it spends. The shares of all looks sum to 1."""


def looks(planned_trials: int = 0) -> Iterator[Look]:
    """Yield the looks, without end."""
    left = 1.0
    if planned_trials >= FIRST_LOOK:
        planned = [*_counts_below(planned_trials), planned_trials]
        yield from (Look(n_trials, (1 - _RESERVE) / len(planned)) for n_trials in planned)
        left = _RESERVE
    later = (n_trials for n_trials in _counts() if n_trials > planned_trials)
    for k, n_trials in enumerate(later, _SERIES_HALF):
        yield Look(n_trials, left * _SERIES_HALF / (k * (k + 1)))


class Confirmation:
    """The sequential test of one condition.

    `family` marks the channels over which the error is held together. Without it, each holds its own.
    """

    def __init__(
        self,
        n_channels: int,
        paths: int,
        alpha: float,
        rng: np.random.Generator,
        planned_trials: int = 0,
        family: np.ndarray | None = None,
    ) -> None:
        self.confirmed_at = np.zeros(n_channels, int)
        """The number of trials at which each channel was confirmed, or 0."""
        self._alpha = alpha
        self._rng = rng
        self._family = family
        self._looks = looks(planned_trials)
        self._next = next(self._looks)
        self._weights = np.empty((0, paths), np.uint8)
        self._alive = np.ones((2, paths, n_channels if family is None else 1), bool)

    def advance(self, epochs: Epochs, n_baseline: int, workers: int = 1) -> None:
        """Take the looks that are due. `epochs` is all trials so far, (trials, channels, samples)."""
        while self._next.n_trials <= len(epochs):
            self._look(epochs[: self._next.n_trials], n_baseline, self._next.share, workers)
            self._next = next(self._looks)

    def _look(self, epochs: Epochs, n_baseline: int, share: float, workers: int) -> None:
        n_trials = len(epochs)
        n_samples = epochs[0].shape[1]
        family = self._family
        fresh = self._rng.poisson(size=(n_trials - len(self._weights), self._weights.shape[1]))
        self._weights = np.concatenate([self._weights, fresh.astype(np.uint8)])
        if not len(open_ := np.flatnonzero(self.confirmed_at == 0)):
            return
        counts = self._weights.T
        tested = open_ if family is None else np.flatnonzero(family)
        smallest, largest = extreme_t(epochs, tested, n_baseline, counts, centred=True, workers=workers)
        # A response window longer than the baseline has more chances to cross than the paths have.
        spent = self._alpha / 2 * share * min(1, n_baseline / (n_samples - n_baseline))
        parts = np.array_split(open_, -(-len(open_) // 4))
        t = np.vstack([_t_of(gather(epochs, part, slice(n_baseline, None))) for part in parts])
        columns = open_ if family is None else slice(None)
        for alive, null, seen in zip(self._alive, (-smallest, largest), (-t, t), strict=True):
            null = null if family is None else null.max(axis=1, keepdims=True)
            level = _level(np.where(alive[:, columns], null, -np.inf), spent)
            alive[:, columns] &= null <= level
            self.confirmed_at[open_[seen.max(axis=1) > level]] = n_trials


def _level(null: np.ndarray, share: float) -> np.ndarray:
    """Return, per column, the level that this share of the paths exceeds.

    A share of less than one path has none to ask, so the tail is continued as an exponential, which falls
    more slowly than that of t.
    """
    if (count := share * len(null)) >= 1:
        return np.quantile(null, 1 - share, axis=0)
    ordered = -np.sort(-null, axis=0)
    return ordered[0] - (ordered[:_TAIL_PATHS] - ordered[_TAIL_PATHS]).mean(axis=0) * np.log(count)


def _t_of(trials: np.ndarray) -> np.ndarray:
    return t_values(trials.mean(axis=0), trials.std(axis=0, ddof=1) / np.sqrt(len(trials)))


def _counts() -> Iterator[int]:
    return (round(FIRST_LOOK * LOOK_GROWTH**k) for k in count())


def _counts_below(limit: int) -> Iterator[int]:
    return takewhile(lambda n_trials: n_trials < limit, _counts())
