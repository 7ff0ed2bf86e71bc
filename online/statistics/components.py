"""The named components of each condition's ERP, and their differences between conditions."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...core.events import POOLED
from ...core.run.setup import Setup
from ...core.run.signals import ERP
from ...core.run.trial import Trial
from ...core.settings.components import limit_for
from .component_measuring import ComponentMeasurer, measured_signal
from .shape import Cells, Inputs, Precision, Statistic, Table
from .types.comparisons import Comparison
from .types.components import ComponentChanges, ComponentMeasures, against_limit

_MEASURES = (
    *("latency_ms", "latency_low_ms", "latency_high_ms"),
    *("amplitude", "amplitude_low", "amplitude_high"),
    *("mean_amplitude", "mean_amplitude_low", "mean_amplitude_high"),
)
_COLUMNS = ("channel", "signal", "component", *_MEASURES, "unit", "limit", "n_trials")


class Components(Statistic[str, ComponentMeasures]):
    """Counts the trials, and reads them from the store when a result is asked for."""

    name = "components"
    table = Table("components", ("condition", *_COLUMNS), optional=True)

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._counts: Counter[str] = Counter()
        self.measurer = ComponentMeasurer(self.setup, inputs.store, self._counts)
        if self.setup.settings.components:
            self.needs = (measured_signal(self.setup),)
            inputs.store.request(self.needs[0])

    def add(self, trial: Trial, signal: str) -> None:
        """Count a trial."""
        self._counts.update((POOLED, *trial.conditions))

    def subjects(self) -> list[str]:
        """Return the conditions with enough trials."""
        return self.measurer.conditions()

    def result(self, subject: str, precision: Precision) -> ComponentMeasures:
        """Return one condition's components."""
        return self.measurer.measure(subject, range(len(self.setup.layout.channels)))

    @staticmethod
    def cells(setup: Setup, subject: str, result: ComponentMeasures) -> Cells:
        """Return a row of components.tsv for each channel and component."""
        limits_ms = [limit_for(each.latest_ms, subject) for each in setup.settings.components.values()]
        return {"condition": subject, **_cells(setup, result.by_name, limits_ms), "n_trials": result.n_trials}


class ComponentDifferences(Statistic[Comparison, ComponentChanges]):
    """The components of the first of each of the settings' pairs, less those of the second."""

    name = "component_differences"
    table = Table("component-differences", ("condition", "against", *_COLUMNS, "n_against"), optional=True)

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._measurer = inputs.earlier(Components).measurer

    def subjects(self) -> list[Comparison]:
        """Return the pairs with enough trials."""
        return self._measurer.pairs()

    def result(self, subject: Comparison, precision: Precision) -> ComponentChanges:
        """Return one pair's differences."""
        return self._measurer.compare(subject, range(len(self.setup.layout.channels)))

    @staticmethod
    def cells(setup: Setup, subject: Comparison, result: ComponentChanges) -> Cells:
        """Return a row of component-differences.tsv for each channel and component."""
        components = setup.settings.components.values()
        limits_ms = [limit_for(each.widest_difference_ms, subject.condition) for each in components]
        return {
            "condition": subject.condition,
            "against": subject.against,
            **_cells(setup, result.by_name, limits_ms),
            "n_trials": result.first.n_trials,
            "n_against": result.second.n_trials,
        }


def _cells(setup: Setup, by_name: Mapping[str, np.ndarray], limits_ms: list[float]) -> Cells:
    names = list(by_name)
    units, gains = zip(*(channel.display_unit for channel in setup.layout.channels), strict=True)
    measures = np.stack(list(by_name.values()), axis=1)
    verdicts = [
        against_limit(own[0], limit_ms) or None
        for channel in measures
        for own, limit_ms in zip(channel, limits_ms, strict=True)
    ]
    measures[:, :, 0] = measures[:, :, 0].round(1)
    measures[:, :, 1:] *= np.reshape(gains, (-1, 1, 1, 1))
    columns = measures.reshape(-1, len(_MEASURES)).T.tolist()
    return {
        "channel": np.repeat(setup.layout.names, len(names)).tolist(),
        "signal": ERP,
        "component": names * len(units),
        **{
            name: [float(f"{value:.5g}") for value in own]
            for name, own in zip(_MEASURES, columns, strict=True)
        },
        "unit": np.repeat(units, len(names)).tolist(),
        "limit": verdicts,
    }
