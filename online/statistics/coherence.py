"""Each condition's inter-trial coherence."""

import numpy as np

from ...core.run.setup import Setup
from ...core.run.signals import PHASE
from ...core.run.trial import Trial
from ...methods.phase.coherence import chance_level, coherence_peaks
from ...methods.phase.generalized import unit_phasors
from .running.by_condition import ByCondition
from .shape import Cells, Inputs, Precision, Statistic, Table
from .types.waves import Itc


class Coherence(Statistic[str, Itc]):
    """Running sums of the unit phasors of the trials' generalized phase."""

    name = "itcs"
    table = Table(
        "itc", ("condition", "channel", "n_trials", "peak_itc", "peak_ms", "onset_ms", "chance_itc")
    )
    at_hand = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.needs = (PHASE,)
        self._itcs = ByCondition(_empty, _add)

    def add(self, trial: Trial, signal: str) -> None:
        """Add a trial's phasors to its condition's sum and to the pooled one."""
        self._itcs.add(trial.conditions, unit_phasors(np.asarray(trial.signals[signal])), trial.used[signal])

    def subjects(self) -> list[str]:
        """Return the conditions that have a trial."""
        return list(self._itcs)

    def result(self, subject: str, precision: Precision) -> Itc:
        """Return one condition's coherence."""
        return self._itcs[subject]

    @staticmethod
    def cells(setup: Setup, subject: str, result: Itc) -> Cells:
        """Return a row of itc.tsv for each channel."""
        peaks = coherence_peaks(result.mean_phasors, setup.itc_times_ms, result.counts)
        return {
            "condition": subject,
            "channel": setup.layout.names,
            "n_trials": result.counts.tolist(),
            "peak_itc": peaks.peak.tolist(),
            "peak_ms": peaks.peak_ms.tolist(),
            "onset_ms": peaks.onset_ms.tolist(),
            "chance_itc": [chance_level(count) for count in result.counts.tolist()],
        }


def _empty(shape: tuple[int, ...]) -> Itc:
    return Itc(0, np.zeros(shape[0], int), np.zeros(shape, np.complex64))


def _add(itc: Itc, phasors: np.ndarray, _: np.ndarray) -> None:
    itc.phasors[:] += phasors
