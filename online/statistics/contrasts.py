"""Where, when and how two sets of trials differ."""

from collections.abc import Hashable, Mapping
from functools import cache

import numpy as np

from ...core.events import POOLED
from ...core.run.setup import Setup
from ...core.run.signals import EOG, ERP, signal_unit
from ...methods.onset.batches import MOST_BATCHES, effective_counts
from ...methods.onset.divergence import Divergences, measure_divergences
from ...methods.onset.label_bets import comes_in_blocks
from ...methods.onset.rise import RISE_SMOOTHING_MS
from ...methods.onset.smoothing import smoothed
from ..store.trial_store import TrialSet
from .averages import Averages
from .evidence import Evidence, in_log10
from .running.rises import RunningRises, Timing
from .running.turns import Extent
from .shape import Cells, Inputs, Precision, Statistic, Table
from .types.comparisons import NULL, Comparison, ContrastKey, both_sides, comparisons, members, trial_sets
from .types.responses import Contrast, divergence_draws, largest_clear
from .types.waves import Average, Wave, difference_wave
from .verdicts.attribution import Attribution, Tested, attribute
from .verdicts.naming import Untimed, moving_eyes, name_responders

_COLUMNS = (
    *("condition", "against", "channel", "signal", "confirmed_at_trial", "rise_ms", "difference"),
    *("effect_size", "differs", "rise_low_ms", "rise_high_ms", "peak_ms", "unit", "larger", "n_trials"),
    *("n_against", "caution", "log10_evidence"),
)

_Sides = tuple[Average, Average]


class Contrasts(Statistic[ContrastKey, Contrast]):
    """Judges each comparison's difference wave as a response is judged, and measures its size and kind."""

    name = "contrasts"
    table = Table("contrasts", _COLUMNS)

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._inputs = inputs
        self._averages = inputs.earlier(Averages)
        self._evidence = inputs.earlier(Evidence)
        self._rises: dict[ContrastKey, RunningRises] = {}
        self._attributions: dict[ContrastKey, Attribution] = {}

    def compared(self, signal: str) -> list[Comparison]:
        """Return the comparisons among a signal's conditions so far."""
        return comparisons(self.setup.settings, self._averages.of[signal])

    def subjects(self) -> list[ContrastKey]:
        """Return the comparisons of the signals that have been scored."""
        return [(signal, each) for signal in self._evidence.tested_signals for each in self.compared(signal)]

    def is_overall(self, subject: ContrastKey) -> bool:
        """Say whether stimuli are compared, and tested. A single place is a detail of a receptive field."""
        signal, comparison = subject
        return not comparison.is_place(self.setup.design) and self._evidence.of[signal].tests(comparison)

    def result(self, subject: ContrastKey, precision: Precision) -> Contrast:
        """Return one comparison's outcome."""
        signal, comparison = subject
        averages = self._averages.of[signal]
        first, second = both_sides(averages, comparison)
        found = self.differing(subject, (first, second)).timed(self.timing(subject, precision))
        difference = first.mean - second.mean
        peaks = (np.arange(len(difference)), _peak_samples(self.setup, first, second))
        degrees = (first.counts + second.counts - 2).clip(1)
        variance = (first.squares[peaks] + second.squares[peaks]) / degrees

        kinds = found.rises
        assert isinstance(kinds, Divergences)
        larger = np.nan_to_num(kinds.larger).astype(int)
        falls = (kinds.falls == 1) & (signal != ERP)
        against_nothing = comparison.against == NULL or comparison.on_or_off
        if against_nothing and self.setup.design.by_contrast:  # those trials hold only what the others do too
            larger = found.responding.astype(int)
            falls = (difference[peaks] < 0) & (signal != ERP)
        elif len(channels := np.flatnonzero(larger > 0)):
            larger[channels] *= _exceeds_each(averages, comparison, first, difference, channels)
        in_first, compared = self._evidence.of[signal].trials_in(comparison)
        return Contrast(
            differing=found,
            n_first=first.n_trials,
            n_second=second.n_trials,
            difference=difference[peaks],
            peak_ms=self.setup.times_ms[peaks[1]],
            effect_size=difference[peaks] / np.where(variance > 0, np.sqrt(variance), np.nan),
            larger=larger * ~falls,
            suppressed=larger * falls,
            delay_ms=kinds.delay_ms,
            opposite=kinds.opposite == 1,
            in_blocks=comes_in_blocks(in_first[compared]),
        )

    def differing(self, key: ContrastKey, sides: _Sides | None = None, *, afresh: bool = True) -> Untimed:
        """Return the channels on which the two sets differ. `sides` are their averages, if known.

        Unless `afresh`, what the reference and the eyes explain may be taken from the call before.
        """
        signal, comparison = key
        evidence = self._evidence.of[signal]
        eyes = self._evidence.of.get(EOG) if signal == ERP else None
        process = evidence.of_comparison(comparison)

        def wave_in(name: str) -> tuple[Wave, np.ndarray]:
            known = sides if name == signal else None
            first, second = known or both_sides(self._averages.of[name], comparison)
            return difference_wave(first, second), effective_counts(first.counts, second.counts)

        def attribution() -> Attribution:
            if key not in self._attributions:
                tested = Tested(signal, wave_in, moving_eyes(eyes and eyes.of_comparison(comparison)))
                self._attributions[key] = attribute(
                    self.setup, tested, evidence.scorer, process.log_confirming
                )
            return self._attributions[key]

        if afresh:
            self._attributions.pop(key, None)
        return name_responders(signal, sum(self._sizes(key)), process, attribution)

    def timing(self, key: ContrastKey, precision: Precision) -> Timing:
        """Return what gives the times and the kinds of the channels' differences."""
        signal, comparison = key
        store = self._inputs.store
        n_kept = self._averages.of[signal].n_trials(POOLED)
        n_first, n_second = self._sizes(key)
        prompt = precision is Precision.PROMPT
        conditions = self._averages.of[signal]
        n_batches = min(n_first, n_second, MOST_BATCHES)

        @cache
        def named_sets() -> list[tuple[TrialSet, Hashable]]:
            # Only in their order in time do trials join a set at its end, as running sums need.
            sets = trial_sets(store, key, conditions, n_kept, grouped=not prompt)
            names = [(signal, tuple(own) or comparison) for own in members(comparison, conditions)]
            return list(zip(sets, names, strict=True))

        def measure(channels: np.ndarray, common: np.ndarray | None) -> Divergences:
            first, second = (
                self._inputs.batches.of(trials, channels, n_batches, name if prompt else None)
                for trials, name in named_sets()
            )
            draws = divergence_draws(self.setup.settings.seed, n_first, n_second)
            return measure_divergences(first, second, common, draws)

        if key not in self._rises:
            self._rises[key] = RunningRises(len(self.setup.layout.channels), Divergences)
        now = Extent(n_first + n_second, store.kept[n_kept - 1].time_s)
        return self._rises[key].timing(measure, now, self._evidence.of[signal].scorer.n_fits, precision)

    def _sizes(self, key: ContrastKey) -> list[int]:
        averages = self._averages.of[key[0]]
        first, second = (sum(map(averages.n_trials, own)) for own in members(key[1], averages))
        return [first, averages.n_trials(POOLED) - first if key[1].on_or_off else second]

    @staticmethod
    def cells(setup: Setup, subject: ContrastKey, result: Contrast) -> Cells:
        """Return a row of contrasts.tsv for each channel."""
        signal, comparison = subject
        differing = result.differing
        units, gains = zip(*(signal_unit(channel, signal) for channel in setup.layout.channels), strict=True)
        sets = {1: comparison.condition, -1: comparison.against}
        return {
            "condition": comparison.condition,
            "against": comparison.against,
            "channel": setup.layout.names,
            "signal": signal,
            "confirmed_at_trial": [count or None for count in differing.confirmed_at.tolist()],
            "rise_ms": np.round(differing.rises.rise_ms, 1).tolist(),
            "difference": [float(f"{size:.4g}") for size in result.difference * gains],
            "effect_size": np.round(result.effect_size, 3).tolist(),
            "differs": differing.responds,
            "rise_low_ms": np.round(differing.rises.low_ms, 1).tolist(),
            "rise_high_ms": np.round(differing.rises.high_ms, 1).tolist(),
            "peak_ms": result.peak_ms.tolist(),
            "unit": list(units),
            "larger": [sets.get(side) for side in result.larger.tolist()],
            "n_trials": result.n_first,
            "n_against": result.n_second,
            "caution": [text or None for text in differing.cautions.tolist()],
            "log10_evidence": in_log10(differing.log_evidence),
        }


def _peak_samples(setup: Setup, first: Average, second: Average) -> np.ndarray:
    """Return where each channel's difference is largest, among the times at which it is clear."""
    zero = setup.n_baseline
    smoothing = RISE_SMOOTHING_MS * setup.rate_hz / 1e3
    sizes = np.abs(smoothed(first.mean[:, zero:] - second.mean[:, zero:], smoothing))
    errors = np.sqrt(first.squared_error[:, zero:] + second.squared_error[:, zero:])
    return zero + largest_clear(sizes, errors)


def _exceeds_each(
    averages: Mapping[str, Average],
    comparison: Comparison,
    first: Average,
    difference: np.ndarray,
    channels: np.ndarray,
) -> np.ndarray:
    """Say for some channels whether the first set is larger than the other conditions are on average.

    Those may cancel in their joint mean, and make any response look large beside it.
    """
    others = [averages[name] for name in members(comparison, averages)[1]]
    if len(others) < 2:
        return np.ones(len(channels), bool)
    weights = difference[channels] ** 2

    def size(average: Average) -> np.ndarray:
        counts = average.counts[channels, None]
        noise = average.squares[channels] / (counts * (counts - 1)).clip(1)
        return np.sqrt((weights * (average.mean[channels] ** 2 - noise)).sum(axis=1).clip(0))

    return size(first) > np.average([size(each) for each in others], 0, [each.n_trials for each in others])
