"""Rises while trials arrive, when those of nearly as many trials will do."""

from collections.abc import Callable

import numpy as np

from ....methods.onset.rise import Rises

Timing = Callable[[np.ndarray, np.ndarray | None], Rises]
"""Gives some channels' rises, less any common part."""

STALE = 1.05
"""What was worked out from some trials is stale once there are this many times as many."""
_MOST_AT_ONCE = 100_000  # trials times channels
_RESAMPLING_COST = 1000  # a channel's resamples take as long as summing this many trials


class RunningRises:
    """The rises of one average, or of one difference.

    A channel is timed as soon as it responds. Stale ones are timed again a few at a time, so that finding
    who responds never waits long for them.
    """

    def __init__(self, n_channels: int, kind: type[Rises] = Rises) -> None:
        self.lagging = False
        """Whether the last answer held a rise from an earlier one, or left one out."""
        self.incomplete = False
        """Whether it left one out."""
        self.wanted = np.ones(n_channels, bool)
        """The channels whose rises somebody may look at before the end."""
        self._rises = kind.untimed(n_channels)
        self._timed_at = np.zeros(n_channels, int)

    def timing(self, measure: Timing, n_trials: int, *, final: bool) -> Timing:
        """Return a timing that asks `measure` only for the channels that are due. If `final`, all are."""

        def rises(channels: np.ndarray, common: np.ndarray | None) -> Rises:
            due = channels if final else self._due(channels[self.wanted[channels]], n_trials)
            if len(due):
                self._rises = self._rises.replaced_at(due, measure(due, common))
                self._timed_at[due] = n_trials
            self.lagging = len(due) < len(channels)
            self.incomplete = not self._timed_at[channels].all()
            return self._rises.at(channels)

        return rises

    def _due(self, channels: np.ndarray, n_trials: int) -> np.ndarray:
        stale = channels[n_trials >= STALE * self._timed_at[channels]]
        oldest_first = stale[np.argsort(self._timed_at[stale], kind="stable")]
        n_new = np.count_nonzero(self._timed_at[stale] == 0)
        n_renewed = max(1, _MOST_AT_ONCE // (n_trials + _RESAMPLING_COST))
        return np.sort(oldest_first[: n_new + n_renewed])
