"""Measures the named components in the stored trials, of all channels or of a few."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.events import POOLED
from ...core.run.setup import Setup
from ...core.run.signals import BAND, ERP
from ...core.text.ordering import natural_key
from ...methods.components import Resampled, allowing_for_drift, measure_components
from ...methods.onset.batches import MOST_BATCHES, TrialBatches, timed_samples
from ...methods.onset.rise import batch_draws
from ..store.trial_store import TrialSet, TrialStore
from .types.comparisons import ALL_PLACES, Comparison, comparisons, has_both_sides, own_pairs, trial_sets
from .types.components import ComponentChanges, ComponentMeasures, window_of
from .types.responses import FEWEST_TRIALS


def measured_signal(setup: Setup) -> str:
    """Return the signal in which components are measured."""
    return BAND if setup.settings.band.enabled else ERP


@dataclass(frozen=True)
class ComponentMeasurer:
    """Measures averages after the settings' band, less any steady drift.

    Under a design that tests by contrast, it measures each condition's difference wave. `counts` holds the
    number of trials to use: the pooled ones, and each condition's.
    """

    setup: Setup
    store: TrialStore
    counts: Mapping[str, int]

    def conditions(self) -> list[str]:
        """Return those with enough trials of their own, and to compare with."""
        names = sorted(self.counts, key=lambda name: (name != POOLED, natural_key(name)))
        enough = [name for name in names if self.counts[name] >= FEWEST_TRIALS]
        return [name for name in enough if _are_enough(self._sets(name))]

    def pairs(self) -> list[Comparison]:
        """Return those of the settings' pairs that have enough trials."""
        if self.setup.design.simultaneous:
            return []
        fitting = [pair for pair in own_pairs(self.setup.settings) if has_both_sides(pair, self.counts)]
        return [pair for pair in fitting if _are_enough(self._sides(pair))]

    def measure(self, condition: str, channels: Iterable[int]) -> ComponentMeasures:
        """Return one condition's components."""
        return self._measure(self._sets(condition), channels)[0]

    def compare(self, pair: Comparison, channels: Sequence[int]) -> ComponentChanges:
        """Return how the components differ between two sets of trials."""
        blank = self.setup.design.blank_among(self.counts)
        overlap = [self._select(blank)] if blank else []
        (first, own), (second, others) = (
            self._measure([trials, *overlap], channels) for trials in self._sides(pair)
        )
        changes = {key: own[key].less(others[key]) for key in own if key in others}
        return ComponentChanges(first, second, self._intervals(changes))

    def _select(self, condition: str) -> TrialSet:
        return self.store.select(measured_signal(self.setup), [condition], self.counts[POOLED])

    def _sides(self, comparison: Comparison) -> Sequence[TrialSet]:
        key = (measured_signal(self.setup), comparison)
        return trial_sets(self.store, key, self.counts, self.counts[POOLED])

    def _sets(self, condition: str) -> Sequence[TrialSet]:
        """Return the trials that are averaged, and under a contrast those that are subtracted."""
        design = self.setup.design
        if not design.by_contrast:
            return [self._select(condition)]
        tests = [each for each in comparisons(self.setup.settings, self.counts) if each.is_place(design)]
        tests += [ALL_PLACES] * bool(design.blank_among(self.counts))
        return next((self._sides(each) for each in tests if each.condition == condition), [])

    def _measure(
        self, sets: Sequence[TrialSet], channels: Iterable[int]
    ) -> tuple[ComponentMeasures, dict[tuple[str, int], Resampled]]:
        """Return the measures, and their resamples by component and channel."""
        settings = self.setup.settings
        trials = sets[0]
        n_batches = min(MOST_BATCHES, *map(len, sets))
        # Two sets must not share their draws, so these are seeded by the first trial too.
        seeds = [settings.seed, 12, len(trials), int(trials.numbers[0])]
        draws = batch_draws(n_batches, np.random.default_rng(seeds))
        windows = {name: window_of(component) for name, component in settings.components.items()}
        timed = timed_samples(self.setup.filtered_times_ms)
        shape = (len(self.setup.layout.channels), len(self.setup.filtered_times_ms))
        means = np.full(shape, np.nan, np.float32)
        replicates = np.full((2, *shape), np.nan, np.float32)
        resampled = {}
        for channel in channels:
            times_ms, readings, counts = self._batches(sets, channel, n_batches)
            if np.count_nonzero(counts) < FEWEST_TRIALS or not readings[0].any():
                continue
            means[channel, timed] = readings[0].sum(axis=0) / counts.sum()
            own = trials.of_channel(channel)
            halves = [half.mean(axis=0) for half in np.array_split(own, 2)]
            replicates[:, channel] = means[channel] + (halves - own.mean(axis=0))
            found = measure_components(readings, counts, times_ms, windows, draws)
            resampled |= {(component, channel): each for component, each in found.items()}
        return ComponentMeasures(len(trials), self._intervals(resampled), means, replicates), resampled

    def _intervals(self, resampled: Mapping[tuple[str, int], Resampled]) -> dict[str, np.ndarray]:
        shape = (len(self.setup.layout.channels), 3, 3)
        by_name = {name: np.full(shape, np.nan) for name in self.setup.settings.components}
        for (name, channel), each in resampled.items():
            by_name[name][channel] = each.intervals
        return by_name

    def _batches(
        self, sets: Sequence[TrialSet], channel: int, n_batches: int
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


def _are_enough(sets: Sequence[TrialSet]) -> bool:
    return min(map(len, sets), default=0) >= FEWEST_TRIALS
