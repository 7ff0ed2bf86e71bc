"""The rises of one average or one difference wave, of which only those that are due are measured."""

from collections.abc import Callable

import numpy as np

from ....methods.onset.rise import Rises
from ..shape import Precision
from .turns import Extent, Turns

Timing = Callable[[np.ndarray, np.ndarray | None], Rises]
"""Gives some channels' rises, less any common part."""

_CHANNELS_AT_ONCE = 16  # whose batches are held together


class RunningRises:
    """Holds each channel's latest rise."""

    def __init__(self, n_channels: int, kind: type[Rises] = Rises) -> None:
        self.turns = Turns(n_channels)
        self._rises = kind.untimed(n_channels)
        self._exact = np.zeros(n_channels, bool)
        self._exact_for = (0, 0)

    def timing(self, measure: Timing, now: Extent, n_fits: int, precision: Precision) -> Timing:
        """Return a timing that asks `measure` only for the channels that are due.

        The common part changes with the trials, and with each of the `n_fits` of the noise.
        """
        if self._exact_for != (now.n_trials, n_fits):
            self._exact_for = (now.n_trials, n_fits)
            self._exact[:] = False

        def rises(channels: np.ndarray, common: np.ndarray | None) -> Rises:
            if precision is Precision.PROMPT:
                due = self.turns.due(channels, now)
            else:
                due = channels[~self._exact[channels]]
                self.turns.measured(due, now)
            for first in range(0, len(due), _CHANNELS_AT_ONCE):
                some = due[first : first + _CHANNELS_AT_ONCE]
                own_common = None if common is None else common[some]
                self._rises = self._rises.replaced_at(some, measure(some, own_common))
            self._exact[due] = precision is not Precision.PROMPT
            return self._rises.at(channels)

        return rises
