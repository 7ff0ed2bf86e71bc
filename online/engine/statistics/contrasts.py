"""Where and when two sets of trials differ, and who responds where the baseline is no null."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace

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
from .verdicts import FALSE_DISCOVERY_RATE, Tested, verdicts


def contrast(results: Results, key: ContrastKey, bets: Bets) -> Contrast:
    """Return one comparison's outcome."""
    signal, comparison = key
    first, second = both_sides(results.averages[signal], comparison)
    difference = less(first, second)
    evidence = bets.on(comparison)
    referenced = signal == "erp" and results.settings.reference.kind == "average"
    tested = Tested(
        signal,
        difference,
        less(*both_sides(results.subtracted, comparison)) if referenced else None,
        first.n_trials + second.n_trials,
        first.counts * second.counts / (first.counts + second.counts).clip(1),
        evidence.log_evidence,
        evidence.log_needed,
        evidence.confirmed_at,
    )
    differing = verdicts(
        results, tested, bets.scorer, lambda *which: _divergence(results, first, second, *which)
    )

    after = np.flatnonzero(results.times_ms > 0)
    rows = np.arange(len(first.counts))
    smoothing = RISE_SMOOTHING_MS * results.rate_hz / 1e3
    peaks = after[np.abs(ndimage.gaussian_filter1d(difference.mean[:, after], smoothing)).argmax(axis=1)]
    variance = (first.squares[rows, peaks] + second.squares[rows, peaks]) / (
        first.counts + second.counts - 2
    ).clip(1)
    largest = difference.mean[rows, peaks]
    sides = [side for name in bets.conditions if (side := comparison.side_of(name)) is not None]
    return Contrast(
        differing,
        first.n_trials,
        second.n_trials,
        largest,
        results.times_ms[peaks],
        largest / np.where(variance > 0, np.sqrt(variance), np.nan),
        _first_is_larger(first, second, after) if signal == "erp" else largest > 0,
        comes_in_blocks(np.array(sides, bool)),
    )


def _first_is_larger(first: RunningErp, second: RunningErp, after: np.ndarray) -> np.ndarray:
    """Compare the two waves' power where they differ. Noise adds more to the mean of fewer trials."""
    weights = (first.mean - second.mean)[:, after] ** 2
    powers = [(each.mean**2 - each.standard_error**2)[:, after] for each in (first, second)]
    return (weights * (powers[0] - powers[1])).sum(axis=1) > 0


def _divergence(
    results: Results, first: RunningErp, second: RunningErp, channels: np.ndarray, common: np.ndarray | None
) -> Rises:
    count = min(first.n_trials, second.n_trials) if len(channels) else 1
    read = slice(None if len(channels) else 1)
    batches, others = (
        TrialBatches(each.epochs[read], each.used[read], channels, results.times_ms, count)
        for each in (first, second)
    )
    batches.subtract_batches(others)
    if common is not None:
        batches.subtract(common[channels])
    return measure_rises(batches, np.random.default_rng([results.settings.seed, 8, first.n_trials]))[0]


def to_one_place(found: Contrast, comparison: Comparison, bets: Bets) -> Responses:
    """Return a place's contrast as its responses, which count the place's own trials."""
    own = _trials_by_then(found, comparison, bets, lambda side: side is True)
    return replace(found.differing, n_trials=found.n_first, confirmed_at=own)


def _trials_by_then(
    found: Contrast, comparison: Comparison, bets: Bets, counts: Callable[[bool | None], bool]
) -> np.ndarray:
    """Return how many trials that `counts` had come when each channel's contrast was confirmed, or 0."""
    sides = [comparison.side_of(name) for name in bets.conditions]
    running = np.cumsum([counts(side) for side in sides])
    compared = np.array([side is not None for side in sides])
    return np.r_[0, running[compared].clip(1)][found.differing.confirmed_at]


def nobody(results: Results, n_trials: int) -> Responses:
    """Return the responses of trials that nothing can be told from: the blanks, or an only place."""
    count = len(results.layout.channels)
    none = np.zeros(count, bool)
    untimed = Rises(*np.full((len(fields(Rises)) - 1, count), np.nan), none)  # pyright: ignore[reportCallIssue]
    log_needed = -np.log(results.settings.onset.alpha)
    return Responses(n_trials, np.zeros(count), log_needed, np.zeros(count, int), none, none, None, untimed)


def to_any_place(
    results: Results, signal: str, places: Mapping[Comparison, Contrast], bets: Bets
) -> Responses:
    """Return who responds to some place, with the rise of the place that it responds to most clearly.

    A mean of evidence is evidence too. With blanks, half of it is that of all stimuli against them.
    """
    n_trials = results.averages[signal][POOLED].n_trials
    if not places:
        return nobody(results, n_trials)
    tests = dict(places)
    each_place = [found.differing.log_evidence for found in places.values()]
    log_evidence = np.asarray(special.logsumexp(each_place, axis=0)) - np.log(len(places))
    if next(iter(places)).against == NULL:
        all_places = Comparison(POOLED, NULL)
        tests[all_places] = contrast(results, (signal, all_places), bets)
        log_evidence = np.logaddexp(log_evidence, tests[all_places].differing.log_evidence) - np.log(2)
    each = [found.differing for found in tests.values()]
    confirmed_at = [_trials_by_then(found, test, bets, lambda _: True) for test, found in tests.items()]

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
    rises = {
        field.name: np.array([getattr(one.rises, field.name) for one in each])[best]
        for field in fields(Rises)
    }
    blank = nobody(results, n_trials)
    return replace(
        blank,
        log_evidence=log_evidence,
        log_needed=log_needed,
        confirmed_at=np.where(discovered, np.array(confirmed_at)[best], 0),
        responding=responding,
        by_reference=mirrored,
        rises=Rises(
            **{name: np.where(responding, rises[name], getattr(blank.rises, name)) for name in rises}
        ),
    )
