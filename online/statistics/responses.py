"""Which channels respond in each average, and when."""

import numpy as np

from ...core.events import POOLED
from ...core.run.setup import Setup
from .averages import ONSET_TABLE
from .evidence import Evidence, in_log10
from .shape import Cells, Inputs, Precision, Statistic
from .types.readiness import readiness
from .types.responses import Responses
from .types.waves import AverageKey
from .verdicts.conditions import AgainstBaseline
from .verdicts.places import AgainstOtherTrials


class Responders(Statistic[AverageKey, Responses]):
    """Names the responding channels from the evidence, as the design declares, and times them."""

    name = "responses"
    table = ONSET_TABLE

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._evidence = inputs.earlier(Evidence)
        self._test = AgainstOtherTrials(inputs) if self.setup.design.by_contrast else AgainstBaseline(inputs)

    def subjects(self) -> list[AverageKey]:
        """Return the averages that can be tested."""
        return [key for key in self._evidence.subjects() if self._test.tests(key)]

    def is_overall(self, subject: AverageKey) -> bool:
        """Say whether these are the responses to any condition."""
        return subject[1] == POOLED

    def result(self, subject: AverageKey, precision: Precision) -> Responses:
        """Return who responds in one average."""
        return self._test.responses(subject, precision)

    @staticmethod
    def cells(setup: Setup, subject: AverageKey, result: Responses) -> Cells:
        """Return the verdicts and the rises of onsets.tsv."""
        rises = result.rises
        return {
            "confirmed_at_trial": [count or None for count in result.confirmed_at.tolist()],
            "responds": result.responds,
            "rise_ms": np.round(rises.rise_ms, 1).tolist(),
            "rise_low_ms": np.round(rises.low_ms, 1).tolist(),
            "rise_high_ms": np.round(rises.high_ms, 1).tolist(),
            "foot_ms": np.round(rises.foot_ms, 1).tolist(),
            "advice": readiness(result, setup.settings.onset.target_error_ms).stages.tolist(),
            "caution": [text or None for text in result.cautions.tolist()],
            "log10_evidence": in_log10(result.log_evidence),
            "timed_in": [text or None for text in result.timed_in.tolist()],
        }
