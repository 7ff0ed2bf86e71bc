"""Each condition's average after the settings' band-pass."""

import numpy as np

from ...core.run.signals import BAND
from ...core.run.trial import Trial
from .running.by_condition import ByCondition
from .shape import Inputs, Precision, Statistic
from .types.waves import Mean


class FilteredAverages(Statistic[str, Mean]):
    """Running means. Single precision serves, as no error is taken from them."""

    name = "filtered"
    at_hand = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.needs = (BAND,)
        self.means = ByCondition(_empty, _add)

    def add(self, trial: Trial, signal: str) -> None:
        """Add a filtered epoch to its condition's mean and to the pooled one."""
        self.means.add(trial.conditions, np.asarray(trial.signals[signal]), trial.used[signal])

    def subjects(self) -> list[str]:
        """Return the conditions that have a trial."""
        return list(self.means)

    def result(self, subject: str, precision: Precision) -> Mean:
        """Return one condition's mean."""
        return self.means[subject]


def _empty(shape: tuple[int, ...]) -> Mean:
    return Mean(0, np.zeros(shape[0], int), np.zeros(shape, np.float32))


def _add(running: Mean, epoch: np.ndarray, used: np.ndarray) -> None:
    change = epoch - running.mean
    change *= (used / running.counts.clip(1)).astype(np.float32)[:, None]
    running.mean[:] += change
