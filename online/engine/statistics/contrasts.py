"""Where, when and how two sets of trials differ."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from ....core.events import POOLED
from ....methods.onset.batches import TrialBatches
from ....methods.onset.divergence import Divergences, measure_divergences
from ....methods.onset.label_bets import comes_in_blocks
from ....methods.onset.rise import RISE_SMOOTHING_MS
from ...results.averages import RunningErp
from ...results.comparisons import NULL, Comparison, both_sides, less, mean_difference
from ...results.responders import largest_clear
from ...results.snapshot import Contrast, ContrastKey, Responses, Results
from .attribution import Tested
from .bets import Bets
from .running_rises import RunningRises
from .verdicts import moving_eyes, verdicts


def differing(
    results: Results, key: ContrastKey, bets: Bets, rises: RunningRises, first: RunningErp, second: RunningErp
) -> Responses:
    """Return the channels on which the two sets differ, and from when."""
    signal, comparison = key
    evidence = bets.on(comparison)
    referenced = signal == "erp" and results.settings.reference.kind == "average"
    tested = Tested(
        signal,
        less(first, second),
        first.counts * second.counts / (first.counts + second.counts).clip(1),
        less(*both_sides(results.subtracted, comparison)) if referenced else None,
        moving_eyes(bets.eyes and bets.eyes.on(comparison), lambda: mean_difference(results.eog, comparison)),
    )
    n_trials = first.n_trials + second.n_trials
    timing = rises.timing(
        partial(_divergences, results, first, second), n_trials, final=results.runs[-1].ended
    )
    return replace(verdicts(results, tested, evidence, bets.scorer, timing), n_trials=n_trials)


def contrast(results: Results, key: ContrastKey, bets: Bets, rises: RunningRises) -> Contrast:
    """Return one comparison's outcome."""
    signal, comparison = key
    first, second = both_sides(results.averages[signal], comparison)
    found = differing(results, key, bets, rises, first, second)
    difference = first.mean - second.mean
    peaks = (np.arange(len(difference)), _peak_samples(results, first, second))
    degrees = (first.counts + second.counts - 2).clip(1)
    variance = (first.squares[peaks] + second.squares[peaks]) / degrees

    kinds = found.rises
    assert isinstance(kinds, Divergences)
    larger = np.nan_to_num(kinds.larger).astype(int)
    falls = (kinds.falls == 1) & (signal != "erp")
    if (
        comparison.against == NULL and results.design.by_contrast
    ):  # whose blank trials hold nothing but overlap
        larger = found.responding.astype(int)
        falls = (difference[peaks] < 0) & (signal != "erp")
    elif len(channels := np.flatnonzero(larger > 0)):
        larger[channels] *= _exceeds_each(results.averages[signal], comparison, first, difference, channels)
    in_first, compared = bets.trials_in(comparison)
    return Contrast(
        differing=found,
        n_first=first.n_trials,
        n_second=second.n_trials,
        difference=difference[peaks],
        peak_ms=results.times_ms[peaks[1]],
        effect_size=difference[peaks] / np.where(variance > 0, np.sqrt(variance), np.nan),
        larger=larger * ~falls,
        suppressed=larger * falls,
        delay_ms=kinds.delay_ms,
        opposite=kinds.opposite == 1,
        in_blocks=comes_in_blocks(in_first[compared]),
    )


def _peak_samples(results: Results, first: RunningErp, second: RunningErp) -> np.ndarray:
    """Return where each channel's difference is largest, among the times at which it is clear."""
    zero = int((results.times_ms <= 0).sum())
    smoothing = RISE_SMOOTHING_MS * results.rate_hz / 1e3
    sizes = np.abs(ndimage.gaussian_filter1d(first.mean[:, zero:] - second.mean[:, zero:], smoothing))
    errors = np.sqrt(first.squared_error[:, zero:] + second.squared_error[:, zero:])
    return zero + largest_clear(sizes, errors)


def _exceeds_each(
    averages: Mapping[str, RunningErp],
    comparison: Comparison,
    first: RunningErp,
    difference: np.ndarray,
    channels: np.ndarray,
) -> np.ndarray:
    """Say for some channels whether the first set is larger than the other conditions are on average.

    Those may cancel in their joint mean, and make any response look large beside it.
    """
    others = [each for name, each in averages.items() if name != POOLED and comparison.side_of(name) is False]
    if len(others) < 2:
        return np.ones(len(channels), bool)
    weights = difference[channels] ** 2

    def size(average: RunningErp) -> np.ndarray:
        counts = average.counts[channels, None]
        noise = average.squares[channels] / (counts * (counts - 1)).clip(1)
        return np.sqrt((weights * (average.mean[channels] ** 2 - noise)).sum(axis=1).clip(0))

    return size(first) > np.average([size(each) for each in others], 0, [each.n_trials for each in others])


def _divergences(
    results: Results, first: RunningErp, second: RunningErp, channels: np.ndarray, common: np.ndarray | None
) -> Divergences:
    count = min(first.n_trials, second.n_trials)
    batches, others = (
        TrialBatches(each.epochs, each.used, channels, results.times_ms, count) for each in (first, second)
    )
    rng = np.random.default_rng([results.settings.seed, 8, first.n_trials])
    return measure_divergences(batches, others, None if common is None else common[channels], rng)
