"""The pooled averages whose latencies the report sets side by side: each reference's ERP, and power."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from ....core.events import POOLED
from ....core.run.signals import SIGNAL_NAMES
from ....online.results.brain.colouring import by_latency
from ....online.results.responders import responders
from ....online.results.snapshot import Results
from ....online.statistics.types.onsets import Onsets
from ....online.statistics.types.responses import Responses
from ....online.statistics.types.waves import Average, AverageKey
from ....online.store.trial_store import TrialSet
from ...report.drawing import WIDTH, electrode_map, panels

_REFERENCES = {"recorded": "As recorded", "average": "Average reference", "csd": "CSD"}


@dataclass(frozen=True)
class Measure:
    """One signal under one reference, by default with all conditions pooled."""

    title: str
    results: Results
    signal: str
    condition: str = POOLED

    @property
    def key(self) -> AverageKey:
        """Its signal and its condition."""
        return self.signal, self.condition

    @property
    def average(self) -> Average:
        """Its average."""
        return self.results.averages[self.signal][self.condition]

    @property
    def trials(self) -> TrialSet:
        """Its single trials."""
        return self.results.trials(self.signal, self.condition)

    @property
    def responses(self) -> Responses:
        """Who responds, and when."""
        return self.results.responses[self.key]

    @property
    def onsets(self) -> Onsets:
        """The Regev onsets, which broadband does not have."""
        return self.results.onsets[self.key]

    def of_responders(self, values: np.ndarray) -> np.ndarray:
        """Return the values of the good channels that respond, and NaN for the others."""
        return np.where(responders(self.results, self.key), values, np.nan)


def pooled_measures(results: Results, others: Sequence[Results]) -> list[Measure]:
    """Return the measures that have been tested, the session's own ERP first."""
    measures = []
    for each in (results, *others):
        kind = each.settings.reference.kind
        measures.append(Measure(_REFERENCES.get(kind, kind.capitalize()), each, "erp"))
    measures += [Measure(SIGNAL_NAMES[signal], results, signal) for signal in ("gamma", "broadband")]
    return [measure for measure in measures if measure.key in measure.results.responses]


def side_by_side(
    measures: list[Measure], times_ms: list[np.ndarray], text: Callable[[Measure, int], str]
) -> list[tuple[str, ...]]:
    """Return a row for each channel that has a time in any measure, the earliest first."""
    cells: dict[str, list[str]] = {}
    first_ms: dict[str, tuple[int, float]] = {}
    for column, (measure, own_ms) in enumerate(zip(measures, times_ms, strict=True)):
        for index in np.flatnonzero(np.isfinite(own_ms)).tolist():
            name = measure.results.layout.names[index]
            cells.setdefault(name, ["–"] * len(measures))[column] = text(measure, index)
            first_ms.setdefault(name, (column, float(own_ms[index])))
    return [(name, *cells[name]) for name in sorted(cells, key=first_ms.__getitem__)]


def latency_maps(
    measures: list[Measure],
    times_ms: list[np.ndarray],
    errors_ms: list[np.ndarray],
    label: str,
    width: float = WIDTH,
    limits_ms: tuple[float, float] | None = None,
    channels: Sequence[int] = (),
) -> Figure:
    """Draw a map for each measure, on one scale of time. A larger dot is more precise.

    If `channels` are given, only those are drawn.
    """
    columns = min(len(measures), 2 if len(measures) == 4 else 3)
    rows = math.ceil(len(measures) / columns)
    figure, grid = panels(rows, columns, min(3.3, 0.55 * width) * rows, width)
    every = np.concatenate([own[list(channels)] if channels else own for own in times_ms])
    limits = limits_ms or by_latency(every, label).limits
    dots = None
    for axes, measure, own_ms, error_ms in zip(grid, measures, times_ms, errors_ms, strict=False):
        found = responders(measure.results, measure.key)
        dots = electrode_map(
            axes, measure.results.layout, own_ms, precision(error_ms), limits, found, channels
        )
        axes.set_title(measure.title * (len(measures) > 1 or measure.condition != POOLED))
    for axes in grid[len(measures) :]:
        axes.set_axis_off()
    assert dots
    if np.isfinite(every).any():
        figure.colorbar(dots, ax=grid.tolist(), label=label, aspect=25)
    return figure


def precision(error_ms: np.ndarray) -> np.ndarray:
    """Return the areas of dots, up to 1, which are larger for a smaller error."""
    return np.sqrt(4 / np.nan_to_num(error_ms, nan=1).clip(1)).clip(0.25, 1)
