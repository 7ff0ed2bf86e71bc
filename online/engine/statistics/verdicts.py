"""From the channels that the bets have named to who responds, when, and with what caution."""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace

import numpy as np

from ....methods.onset.betting import Evidence
from ....methods.onset.label_bets import LabelEvidence
from ....methods.onset.rise import Rises
from ....methods.onset.scoring import TrialScorer
from ...results.snapshot import Responses, Results
from .attribution import Tested, attribute
from .bets import Bets
from .running_rises import Timing

EARLIEST_MS = 20.0
"""No visual response begins sooner after the light."""
_BROADBAND_LEAD_MS = 15.0  # by which its windows bring a sudden burst forward
_CLEAR_WITHIN_MS = 10.0  # of the earliest time; or noise may only have drawn a later wave's rise forward
_LOG_EYE_HINT = math.log(10)  # the EOG need not be confirmed first, or a channel could briefly pass


def verdicts(
    results: Results,
    tested: Tested,
    evidence: Evidence | LabelEvidence,
    scorer: TrialScorer,
    timing: Timing,
    named: np.ndarray | None = None,
) -> Responses:
    """Return who responds in an average, or differs: of those that the evidence names, or of the `named`."""
    discovered, log_needed = evidence.discoveries(evidence.log_evidence)
    named = discovered if named is None else named
    count = len(named)
    found = replace(
        Responses.of_nobody(count, tested.average.n_trials, log_needed),
        log_evidence=evidence.log_evidence,
        confirmed_at=evidence.confirmed_at,
    )
    if not named.any():
        return replace(found, rises=timing(np.empty(0, int), None).untimed(count))
    owed = attribute(results, tested, scorer, evidence.log_confirming)
    responding = named & ~owed.by_reference
    channels = np.flatnonzero(responding)
    rises = timing(channels, owed.common).spread_over(channels, count)
    return replace(
        found,
        responding=responding,
        by_reference=named & owed.by_reference,
        shared=responding & owed.shared,
        cautions=_cautions(tested.signal, rises, responding & owed.by_eyes),
        common=owed.common,
        rises=rises,
    )


def moving_eyes(evidence: Evidence | LabelEvidence | None, waves: Callable[[], np.ndarray]) -> np.ndarray:
    """Return the `waves` of those channels of the EOG on which the same bets have won."""
    if evidence is None:
        return np.empty((0, 0))
    won = (evidence.confirmed_at > 0) | (evidence.log_evidence >= _LOG_EYE_HINT)
    return waves()[won] if won.any() else np.empty((0, 0))


def picked(each: Sequence[Responses], names: Sequence[str], which: np.ndarray) -> Responses:
    """Return the first responses, with each channel's verdict and timing from the one that `which` gives it.

    `names` says in which condition each of them was timed.
    """
    place = (which, np.arange(len(which)))
    masks = ("responding", "by_reference", "shared", "cautions", "faded")
    chosen = {name: np.array([getattr(one, name) for one in each])[place] for name in masks}
    rises = {f.name: np.array([getattr(one.rises, f.name) for one in each])[place] for f in fields(Rises)}
    common = None
    for number in np.unique(which).tolist():
        if (own := each[number].common) is not None:
            common = np.zeros(own.shape) if common is None else common
            common[which == number] = own[which == number]
    timed_in = np.where(chosen["responding"], np.array(names, object)[which], "")
    return replace(each[0], **chosen, common=common, rises=Rises(**rises), timed_in=timed_in)


def with_evidence_of_any(found: Responses, bets: Bets) -> Responses:
    """Return the responses with the evidence for any condition or place, which may have faded."""
    log_evidence = bets.log_evidence_of_any
    return replace(
        found,
        log_evidence=log_evidence,
        log_needed=bets.to_any.log_needed,
        confirmed_at=bets.to_any.confirmed_at,
        faded=found.faded | (found.responding & (log_evidence < 0)),
    )


def _cautions(signal: str, rises: Rises, by_eyes: np.ndarray) -> np.ndarray:
    earliest_ms = EARLIEST_MS - (_BROADBAND_LEAD_MS if signal == "broadband" else 0)
    too_early = (rises.rise_ms < earliest_ms) & (rises.clear_ms <= EARLIEST_MS + _CLEAR_WITHIN_MS)
    kinds = [by_eyes, rises.overlapped, too_early]
    return np.select(kinds, ["eyes", "previous", "too-early"], "").astype(object)
