"""The running ERPs under one reference."""

from collections.abc import Callable

import numpy as np

from ....core.settings.schema import Settings
from ...results.averages import RunningErp
from ..montage import Montage
from .by_condition import add_to, less_baseline, used_channels


class RunningErps:
    """References each kept trial, and adds it to its condition's ERP and to the pooled one.

    `keep` returns an equal array to hold in place of a trial.
    """

    def __init__(
        self,
        settings: Settings,
        montage: Montage,
        times_ms: np.ndarray,
        keep: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self.by_condition: dict[str, RunningErp] = {}
        self.subtracted: dict[str, RunningErp] = {}
        """What the average reference has taken from every electrode, as one channel."""
        self._settings = settings
        self._montage = montage
        self._times_ms = times_ms
        self._keep = keep

    def add(self, condition: str, recorded: np.ndarray, alive: np.ndarray) -> np.ndarray:
        """Add a trial's recorded channels, of which those that are `alive` may be used. Return its epoch."""
        epoch = self._keep(less_baseline(self._montage.apply(recorded, alive), self._times_ms))
        add_to(
            self.by_condition,
            RunningErp,
            condition,
            epoch,
            used_channels(self._settings, self._montage, alive),
        )
        subtracted = self._montage.subtracted(recorded, alive)
        if subtracted is not None:
            add_to(
                self.subtracted,
                RunningErp,
                condition,
                less_baseline(subtracted, self._times_ms),
                np.ones(1, bool),
            )
        return epoch
