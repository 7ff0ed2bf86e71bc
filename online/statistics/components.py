"""The named components of each condition's ERP."""

from collections.abc import Sequence

import numpy as np

from ...core.events import POOLED
from ...core.run.setup import Setup
from ...core.run.signals import BAND, ERP
from ...core.run.trial import Trial
from ...core.text.ordering import natural_key
from ...methods.components import allowing_for_drift, measure_component
from ...methods.onset.batches import MOST_BATCHES, TrialBatches, timed_samples
from ...methods.onset.rise import batch_draws
from ..store.trial_store import TrialSet
from .shape import Cells, Inputs, Precision, Statistic, Table
from .types.comparisons import NULL, REST, Comparison, members
from .types.components import ComponentMeasures, window_of
from .types.responses import FEWEST_TRIALS

_MEASURES = {
    "latency_ms": ("latency_low_ms", "latency_high_ms"),
    "amplitude": ("amplitude_low", "amplitude_high"),
    "mean_amplitude": ("mean_amplitude_low", "mean_amplitude_high"),
}
_COLUMNS = [column for name, limits in _MEASURES.items() for column in (name, *limits)]


class Components(Statistic[str, ComponentMeasures]):
    """Measures the averages after the settings' band, less any steady drift.

    Under a design that tests by contrast, it measures each condition's difference wave.
    """

    name = "components"
    table = Table(
        "components",
        ("condition", "channel", "signal", "component", *_COLUMNS, "unit", "n_trials"),
        optional=True,
    )
    slow_at_end = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        settings = self.setup.settings
        self._store = inputs.store
        self._signal = BAND if settings.band.enabled else ERP
        self._counts = {POOLED: 0}
        if settings.components:
            self.needs = (self._signal,)
            self._store.request(self._signal)

    def add(self, trial: Trial, signal: str) -> None:
        """Count a trial. It is read from the store when a result is asked for."""
        for name in (POOLED, trial.condition):
            self._counts[name] = self._counts.get(name, 0) + 1

    def subjects(self) -> list[str]:
        """Return the conditions with enough trials of their own, and to compare with."""
        names = sorted(self._counts, key=lambda name: (name != POOLED, natural_key(name)))
        return [
            name
            for name in names
            if all(sum(map(self._counts.__getitem__, each)) >= FEWEST_TRIALS for each in self._sets(name))
        ]

    def result(self, subject: str, precision: Precision) -> ComponentMeasures:
        """Return one condition's components."""
        settings = self.setup.settings
        sets = [self._store.select(self._signal, each, self._counts[POOLED]) for each in self._sets(subject)]
        n_batches = min(MOST_BATCHES, *map(len, sets))
        draws = batch_draws(n_batches, np.random.default_rng([settings.seed, 12, len(sets[0])]))
        n_channels = len(self.setup.layout.channels)
        by_name = {name: np.full((n_channels, 3, 3), np.nan) for name in settings.components}
        means = np.full((n_channels, len(self.setup.filtered_times_ms)), np.nan, np.float32)
        for channel in range(n_channels):
            times_ms, readings, counts = self._batches(sets, channel, n_batches)
            sums = readings[0]
            if np.count_nonzero(counts) < FEWEST_TRIALS or not sums.any():
                continue
            means[channel, timed_samples(self.setup.filtered_times_ms)] = sums.sum(axis=0) / counts.sum()
            for name, component in settings.components.items():
                window = window_of(component)
                against = window_of(settings.components[component.against]) if component.against else None
                if window.fits(times_ms) and (against is None or against.fits(times_ms)):
                    by_name[name][channel] = measure_component(
                        readings, counts, times_ms, window, against, draws
                    )
        return ComponentMeasures(len(sets[0]), by_name, means)

    def _sets(self, condition: str) -> tuple[list[str], ...]:
        """Return the conditions that are averaged, and under a contrast those that are subtracted."""
        design = self.setup.design
        if not design.by_contrast:
            return ([condition],)
        blank = design.blank_among(self._counts)
        return members(Comparison(condition, NULL if blank else REST), self._counts)

    def _batches(
        self, sets: list[TrialSet], channel: int, n_batches: int
    ) -> tuple[np.ndarray, Sequence[np.ndarray], np.ndarray]:
        """Return one channel's times, the readings of its batches, and their counts."""
        own = slice(channel, channel + 1)
        times_ms = self.setup.filtered_times_ms
        batches, *others = (
            TrialBatches.of(each[:, own], each.used_by(own), times_ms, n_batches) for each in sets
        )
        if others:
            batches.subtract_batches(others[0])
        sums, counts = batches.sums[0], batches.counts[0]
        band = self.setup.settings.band
        has_no_drift = others or band.low_hz or band.detrend
        readings = [sums] if has_no_drift else allowing_for_drift(sums, counts, batches.times_ms)
        return batches.times_ms, readings, counts

    @staticmethod
    def cells(setup: Setup, subject: str, result: ComponentMeasures) -> Cells:
        """Return a row of components.tsv for each channel and component."""
        names = list(result.by_name)
        units, gains = zip(*(channel.display_unit for channel in setup.layout.channels), strict=True)
        measures = np.stack(list(result.by_name.values()), axis=1)
        measures[:, :, 0] = measures[:, :, 0].round(1)
        measures[:, :, 1:] *= np.reshape(gains, (-1, 1, 1, 1))
        columns = measures.reshape(-1, len(_COLUMNS)).T.tolist()
        return {
            "condition": subject,
            "channel": np.repeat(setup.layout.names, len(names)).tolist(),
            "signal": ERP,
            "component": names * len(units),
            **{
                name: [float(f"{value:.5g}") for value in own]
                for name, own in zip(_COLUMNS, columns, strict=True)
            },
            "unit": np.repeat(units, len(names)).tolist(),
            "n_trials": result.n_trials,
        }
