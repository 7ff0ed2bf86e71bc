"""Who responds to places in the visual field, where the baseline is no null."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ....core.events import POOLED
from ...results.comparisons import NULL, Comparison, both_sides
from ...results.snapshot import Contrast, Responses, Results
from .bets import ALL_PLACES, Bets
from .contrasts import differing
from .running_rises import RunningRises
from .verdicts import picked, with_evidence_of_any


def to_one_place(found: Contrast, comparison: Comparison, bets: Bets) -> Responses:
    """Return a place's contrast as its responses, which count the place's own trials."""
    in_first, compared = bets.trials_in(comparison)
    own_by_then = np.r_[0, np.cumsum(in_first[compared]).clip(1)]
    confirmed_at = own_by_then[found.differing.confirmed_at]
    return replace(found.differing, n_trials=found.n_first, confirmed_at=confirmed_at)


def nobody(results: Results, n_trials: int) -> Responses:
    """Return the responses of trials that nothing can be told from: the blanks, or an only place."""
    return Responses.of_nobody(len(results.layout.channels), n_trials, -np.log(results.settings.onset.alpha))


def to_any_place(
    results: Results, signal: str, places: Mapping[Comparison, Responses], bets: Bets, rises: RunningRises
) -> Responses:
    """Return who responds to some place, with the rise of the place that it responds to most clearly.

    With blanks, that may be all stimuli against them, whose timing is kept in `rises`.
    """
    none = nobody(results, results.averages[signal][POOLED].n_trials)
    if not places:
        return none
    each = list(places.values())
    names = [place.condition for place in places]
    if next(iter(places)).against == NULL:
        sides = both_sides(results.averages[signal], ALL_PLACES)
        each.append(differing(results, (signal, ALL_PLACES), bets, rises, *sides))
        names.append("")

    named = bets.to_any.named
    own = np.array([one.responding for one in each])
    clearest = np.where(own, [one.log_evidence for one in each], -np.inf).argmax(axis=0)
    found = picked([none, *each], ["", *names], np.where(named & own.any(axis=0), clearest + 1, 0))
    # Under the average, a response that no place shows to be the channel's own may be the reference's.
    mirrored = np.any([one.by_reference for one in each], axis=0)
    by_reference = named & ~own.any(axis=0) & (mirrored | results.mirrored_by_reference)
    return with_evidence_of_any(
        replace(found, responding=named & ~by_reference, by_reference=by_reference), bets
    )
