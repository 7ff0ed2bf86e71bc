"""Each patch's waveform in a multifocal run."""

from typing import Any

from ...core.events import POOLED
from ...core.run.signals import BAND, ERP
from ...core.run.trial import Trial
from .averages import Averages
from .filtered import FilteredAverages
from .running.by_condition import ByCondition
from .shape import Inputs, Precision, Statistic
from .types.patches import PatchWaves


class PatchRegression(Statistic[str, PatchWaves]):
    """Notes what each frame showed. With the running averages, that is all that the regression needs."""

    name = "patches"
    at_hand = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.needs = (ERP,) if self.setup.design.simultaneous else ()
        averages = inputs.earlier(Averages).of
        self._averages: dict[str, ByCondition[Any]] = {
            signal: averages[signal] for signal in self.setup.signals
        }
        self._averages[BAND] = inputs.earlier(FilteredAverages).means
        self._frames: list[tuple[float, tuple[str, ...]]] = []
        self._latest: dict[str, PatchWaves] = {}

    def add(self, trial: Trial, signal: str) -> None:
        """Note a frame's time and patches."""
        self._frames.append((trial.time_s, trial.conditions))

    def subjects(self) -> list[str]:
        """Return the signals that have a frame."""
        return [signal for signal, averages in self._averages.items() if self._frames and averages]

    def result(self, subject: str, precision: Precision) -> PatchWaves:
        """Return one signal's waveforms. They are solved for only if they are read, and then only once."""
        averages = self._averages[subject]
        if subject not in self._latest or self._latest[subject][POOLED].n_trials < averages.n_trials(POOLED):
            times_ms = self.setup.filtered_times_ms if subject == BAND else self.setup.times_ms
            self._latest[subject] = PatchWaves(averages, self._frames, times_ms)
        return self._latest[subject]
