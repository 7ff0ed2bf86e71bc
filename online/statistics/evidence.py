"""The evidence for a response in each signal and condition, and its course over the trials."""

import math

import numpy as np

from ...core.run.setup import Setup
from ...core.run.signals import EOG
from ...core.run.trial import Trial
from .averages import Averages
from .shape import Cells, Inputs, Precision, Statistic, Table
from .types.waves import AverageKey
from .verdicts.signal_evidence import SignalEvidence


class Evidence(Statistic[AverageKey, np.ndarray]):
    """Runs the e-processes. A result holds the log e-values after each trial, as (trials, channels)."""

    name = "evidence"
    table = Table("evidence", ("condition", "channel", "signal", "n_trials", "log10_evidence"), saved=False)
    at_hand = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        if self.setup.settings.onset.enabled:
            self.needs = (*self.setup.signals, *([EOG] if self.setup.recorded.eog else []))
        self.of = {signal: SignalEvidence(self.setup, signal) for signal in self.needs}
        """The e-processes of a signal."""
        self._averages = inputs.earlier(Averages)

    @property
    def tested_signals(self) -> list[str]:
        """Those of the tested signals that have had enough trials to be scored."""
        return [signal for signal in self.setup.signals if signal in self.of and self.of[signal].conditions]

    def add(self, trial: Trial, signal: str) -> None:
        """Bet on a trial."""
        self.of[signal].add(trial)

    def subjects(self) -> list[AverageKey]:
        """Return the averages whose trials have been scored."""
        return [(signal, name) for signal in self.tested_signals for name in self._averages.of[signal]]

    def result(self, subject: AverageKey, precision: Precision) -> np.ndarray:
        """Return one average's course."""
        course = self.of[subject[0]].courses[subject[1]]
        return course[0 : course.stop]

    @staticmethod
    def cells(setup: Setup, subject: AverageKey, result: np.ndarray) -> Cells:
        """Return a row for each trial and channel."""
        n_trials, n_channels = result.shape
        return {
            "signal": subject[0],
            "condition": subject[1],
            "channel": setup.layout.names * n_trials,
            "n_trials": np.repeat(np.arange(1, n_trials + 1), n_channels).tolist(),
            "log10_evidence": in_log10(result.ravel()),
        }


def in_log10(log_evidence: np.ndarray) -> list[float]:
    """Return log e-values as the tables give them."""
    return np.round(log_evidence.astype(float) / math.log(10), 2).tolist()
