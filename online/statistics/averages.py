"""The average of each signal in each condition, with its error."""

import numpy as np

from ...core.events import POOLED
from ...core.run.setup import Setup
from ...core.run.signals import EOG, SUBTRACTED
from ...core.run.trial import Trial
from ...methods.compiled import given, kernel, written
from .running.by_condition import ByCondition
from .shape import Cells, Inputs, Precision, Statistic, Table
from .types.waves import Average, AverageKey

ONSET_TABLE = Table(
    "onsets",
    (
        *("condition", "channel", "reference", "signal", "n_trials", "onset_ms", "error_ms"),
        *("confirmed_at_trial", "t_low", "t_high", "baseline", "channel_status", "responds"),
        *("rise_ms", "rise_low_ms", "rise_high_ms", "foot_ms", "advice", "caution", "log10_evidence"),
        "timed_in",
    ),
)


class Averages(Statistic[AverageKey, Average]):
    """Running means and sums of squares, by Welford's method. It also averages the EOG and the reference."""

    name = "averages"
    table = ONSET_TABLE
    at_hand = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.needs = (*self.setup.signals, SUBTRACTED, EOG)
        self.of = {signal: running_averages() for signal in self.needs}
        """The averages of a signal."""

    def add(self, trial: Trial, signal: str) -> None:
        """Add an epoch to its condition's average and to the pooled one."""
        epoch = np.ascontiguousarray(trial.signals[signal], np.float32)
        self.of[signal].add(trial.conditions, epoch, trial.used[signal])

    def subjects(self) -> list[AverageKey]:
        """Return the signals and conditions that have a trial."""
        return [(signal, condition) for signal in self.setup.signals for condition in self.of[signal]]

    def result(self, subject: AverageKey, precision: Precision) -> Average:
        """Return one average."""
        return self.of[subject[0]][subject[1]]

    def standing_for(self, key: AverageKey) -> AverageKey:
        """Return the key, or for an only condition the pooled one, which holds the same trials."""
        return (key[0], POOLED) if len(self.of[key[0]]) == 2 else key

    @staticmethod
    def cells(setup: Setup, subject: AverageKey, result: Average) -> Cells:
        """Return what names each row of onsets.tsv."""
        channels = setup.layout.channels
        reference = setup.settings.reference.kind
        return {
            "signal": subject[0],
            "condition": subject[1],
            "channel": setup.layout.names,
            "reference": ["recorded" if each.kind in ("mag", "grad") else reference for each in channels],
            "n_trials": result.counts.tolist(),
            "channel_status": [each.status for each in channels],
        }


def running_averages() -> ByCondition[Average]:
    """Return the averages of no trial, to which to add epochs of single precision."""
    return ByCondition(_empty, _add)


def _empty(shape: tuple[int, ...]) -> Average:
    return Average(0, np.zeros(shape[0], int), np.zeros(shape), np.zeros(shape))


def _add(average: Average, epoch: np.ndarray, used: np.ndarray) -> None:
    if epoch.shape != average.mean.shape:  # which the kernel would not notice
        raise ValueError(f"A trial of {epoch.shape} cannot join an average of {average.mean.shape}.")
    _add_by_welford(epoch, used / average.counts.clip(1), average.mean, average.squares)


@kernel(given("float32", 2), given("float64", 1), written("float64", 2), written("float64", 2))
def _add_by_welford(epoch: np.ndarray, shares: np.ndarray, mean: np.ndarray, squares: np.ndarray) -> None:
    """`shares` holds the epoch's share of each channel's new mean."""
    for channel in range(len(epoch)):
        share = shares[channel]
        rest = 1 - share if share else 0.0
        for sample in range(epoch.shape[1]):
            deviation = epoch[channel, sample] - mean[channel, sample]
            mean[channel, sample] += deviation * share
            squares[channel, sample] += deviation * deviation * rest
