"""Where and when two sets of trials differ, and who responds where the baseline is no null."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import partial

import numpy as np
from scipy import ndimage, special

from ....core.events import POOLED
from ....methods.discovery_rate import log_evidence_needed
from ....methods.onset.label_bets import comes_in_blocks
from ....methods.onset.rise import RISE_SMOOTHING_MS, Rises, TrialBatches, measure_rises
from ...results.averages import RunningErp
from ...results.comparisons import NULL, Comparison, both_sides, less
from ...results.snapshot import Contrast, ContrastKey, Responses, Results
from .bets import Bets
from .running_rises import RunningRises
from .verdicts import FALSE_DISCOVERY_RATE, Tested, verdicts


def _differing(
    results: Results, key: ContrastKey, bets: Bets, rises: RunningRises, first: RunningErp, second: RunningErp
) -> Responses:
    """Return the channels on which the two sets differ, and from when."""
    signal, comparison = key
    evidence = bets.on(comparison)
    referenced = signal == "erp" and results.settings.reference.kind == "average"
    tested = Tested(
        signal,
        less(first, second),
        less(*both_sides(results.subtracted, comparison)) if referenced else None,
        first.n_trials + second.n_trials,
        first.counts * second.counts / (first.counts + second.counts).clip(1),
        evidence.log_evidence,
        evidence.log_needed,
        evidence.confirmed_at,
    )
    measure = partial(_divergence, results, first, second)
    timing = rises.timing(measure, tested.n_trials, final=results.runs[-1].ended)
    return verdicts(results, tested, bets.scorer, timing)


def contrast(results: Results, key: ContrastKey, bets: Bets, rises: RunningRises) -> Contrast:
    """Return one comparison's outcome."""
    signal, comparison = key
    first, second = both_sides(results.averages[signal], comparison)
    difference = first.mean - second.mean
    after = slice(int((results.times_ms <= 0).sum()), None)
    rows = np.arange(len(first.counts))
    smoothing = RISE_SMOOTHING_MS * results.rate_hz / 1e3
    peaks = after.start + np.abs(ndimage.gaussian_filter1d(difference[:, after], smoothing)).argmax(axis=1)
    variance = (first.squares[rows, peaks] + second.squares[rows, peaks]) / (
        first.counts + second.counts - 2
    ).clip(1)
    largest = difference[rows, peaks]
    in_first, compared = bets.trials_in(comparison)
    return Contrast(
        _differing(results, key, bets, rises, first, second),
        first.n_trials,
        second.n_trials,
        largest,
        results.times_ms[peaks],
        largest / np.where(variance > 0, np.sqrt(variance), np.nan),
        _first_is_larger(first, second, after) if signal == "erp" else largest > 0,
        comes_in_blocks(in_first[compared]),
    )


def _first_is_larger(first: RunningErp, second: RunningErp, after: slice) -> np.ndarray:
    """Compare the two waves' power where they differ. Noise adds more to the mean of fewer trials."""
    weights = (first.mean - second.mean)[:, after] ** 2
    powers = [(each.mean**2 - each.squared_error)[:, after] for each in (first, second)]
    return (weights * (powers[0] - powers[1])).sum(axis=1) > 0


def _divergence(
    results: Results, first: RunningErp, second: RunningErp, channels: np.ndarray, common: np.ndarray | None
) -> Rises:
    count = min(first.n_trials, second.n_trials)
    batches, others = (
        TrialBatches(each.epochs, each.used, channels, results.times_ms, count) for each in (first, second)
    )
    batches.subtract_batches(others)
    if common is not None:
        batches.subtract(common[channels])
    return measure_rises(batches, np.random.default_rng([results.settings.seed, 8, first.n_trials]))[0]


def to_one_place(found: Contrast, comparison: Comparison, bets: Bets) -> Responses:
    """Return a place's contrast as its responses, which count the place's own trials."""
    in_first, compared = bets.trials_in(comparison)
    own_by_then = np.r_[0, np.cumsum(in_first[compared]).clip(1)]
    confirmed_at = own_by_then[found.differing.confirmed_at]
    return replace(found.differing, n_trials=found.n_first, confirmed_at=confirmed_at)


def _all_trials_by_then(found: Responses, comparison: Comparison, bets: Bets) -> np.ndarray:
    """Return how many trials of any place had come when each channel's contrast was confirmed, or 0."""
    if not found.confirmed_at.any():
        return found.confirmed_at
    _, compared = bets.trials_in(comparison)
    return np.r_[0, np.flatnonzero(compared) + 1][found.confirmed_at]


def nobody(results: Results, n_trials: int) -> Responses:
    """Return the responses of trials that nothing can be told from: the blanks, or an only place."""
    count = len(results.layout.channels)
    none = np.zeros(count, bool)
    untimed = Rises.untimed(count)
    log_needed = -np.log(results.settings.onset.alpha)
    return Responses(n_trials, np.zeros(count), log_needed, np.zeros(count, int), none, none, None, untimed)


def to_any_place(
    results: Results, signal: str, places: Mapping[Comparison, Responses], bets: Bets, rises: RunningRises
) -> Responses:
    """Return who responds to some place, with the rise of the place that it responds to most clearly.

    A mean of evidence is evidence too. With blanks, half of it is that of all stimuli against them, whose
    timing is kept in `rises`.
    """
    n_trials = results.averages[signal][POOLED].n_trials
    if not places:
        return nobody(results, n_trials)
    tests = dict(places)
    each_place = [found.log_evidence for found in places.values()]
    log_evidence = np.asarray(special.logsumexp(each_place, axis=0)) - np.log(len(places))
    if next(iter(places)).against == NULL:
        all_places = Comparison(POOLED, NULL)
        sides = both_sides(results.averages[signal], all_places)
        tests[all_places] = _differing(results, (signal, all_places), bets, rises, *sides)
        log_evidence = np.logaddexp(log_evidence, tests[all_places].log_evidence) - np.log(2)
    each = list(tests.values())
    confirmed_at = [_all_trials_by_then(found, test, bets) for test, found in tests.items()]

    good = results.layout.good
    log_confirming = bets.on(next(iter(places))).log_needed
    log_needed = max(log_confirming, log_evidence_needed(log_evidence[good], FALSE_DISCOVERY_RATE))
    best = (
        np.argmax([np.where(one.by_reference, 0, one.log_evidence) for one in each], axis=0),
        np.arange(len(good)),
    )
    discovered = log_evidence >= log_needed
    own = np.array([one.responding for one in each])[best]
    mirrored = discovered & ~own & np.any([one.by_reference for one in each], axis=0)
    responding = discovered & ~mirrored
    clearest = {
        field.name: np.array([getattr(one.rises, field.name) for one in each])[best]
        for field in fields(Rises)
    }
    channels = np.flatnonzero(responding)
    return replace(
        nobody(results, n_trials),
        log_evidence=log_evidence,
        log_needed=log_needed,
        confirmed_at=np.where(discovered, np.array(confirmed_at)[best], 0),
        responding=responding,
        by_reference=mirrored,
        rises=Rises(**clearest).at(channels).spread_over(channels, len(good)),
    )
