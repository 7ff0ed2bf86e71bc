"""From the channels that the e-values name to who responds, when, and with what caution."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ....core.run.signals import BROADBAND
from ....methods.onset.betting import SignEProcess
from ....methods.onset.label_bets import LabelEProcess
from ....methods.onset.rise import Rises
from ..running.rises import Timing
from ..types.responses import Responses
from .attribution import Attribution
from .signal_evidence import SignalEvidence

EARLIEST_MS = 20.0
"""No visual response begins sooner after the light."""
_BROADBAND_LEAD_MS = 15.0  # by which its windows bring a sudden burst forward
_CLEAR_WITHIN_MS = 10.0  # of the earliest time; or noise may only have drawn a later wave's rise forward
_LOG_EYE_HINT = math.log(10)  # the EOG need not be confirmed first, or a channel could briefly pass


@dataclass(frozen=True)
class Untimed:
    """Who responds, before their rises and the cautions that rest on those are known."""

    signal: str
    responses: Responses
    by_eyes: np.ndarray

    def timed(self, timing: Timing, among: np.ndarray | bool = True) -> Responses:
        """Return the responses with the rises of all responders, or of those in a mask."""
        found = self.responses
        channels = np.flatnonzero(found.responding & among)
        rises = timing(channels, found.common).spread_over(channels, len(found.responding))
        return replace(found, cautions=_cautions(self.signal, rises, self.by_eyes), rises=rises)


def name_responders(
    signal: str,
    n_trials: int,
    process: SignEProcess | LabelEProcess,
    attribution: Callable[[], Attribution],
    named: np.ndarray | None = None,
) -> Untimed:
    """Return who responds in an average, or differs: of those that the e-values name, or of the `named`."""
    discovered, log_needed = process.discoveries(process.log_evidence)
    named = discovered if named is None else named
    found = replace(
        Responses.empty(len(named), n_trials, log_needed),
        log_evidence=process.log_evidence,
        confirmed_at=process.confirmed_at,
    )
    if not named.any():
        return Untimed(signal, found, named)
    owed = attribution()
    responding = named & ~owed.by_reference
    found = replace(
        found,
        responding=responding,
        by_reference=named & owed.by_reference,
        shared=responding & owed.shared,
        common=owed.common,
    )
    return Untimed(signal, found, responding & owed.by_eyes)


def moving_eyes(process: SignEProcess | LabelEProcess | None) -> np.ndarray:
    """Return the channels of the EOG on which a test has found something."""
    if process is None:
        return np.empty(0, int)
    return np.flatnonzero((process.confirmed_at > 0) | (process.log_evidence >= _LOG_EYE_HINT))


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


def with_evidence_of_any(found: Responses, evidence: SignalEvidence) -> Responses:
    """Return the responses with the evidence for any condition or place, which may have faded."""
    log_evidence = evidence.log_evidence_of_any
    return replace(
        found,
        log_evidence=log_evidence,
        log_needed=evidence.to_any.log_needed,
        confirmed_at=evidence.to_any.confirmed_at,
        faded=found.faded | (found.responding & (log_evidence < 0)),
    )


def _cautions(signal: str, rises: Rises, by_eyes: np.ndarray) -> np.ndarray:
    earliest_ms = EARLIEST_MS - (_BROADBAND_LEAD_MS if signal == BROADBAND else 0)
    too_early = (rises.rise_ms < earliest_ms) & (rises.clear_ms <= EARLIEST_MS + _CLEAR_WITHIN_MS)
    kinds = [by_eyes, rises.overlapped, too_early]
    return np.select(kinds, ["eyes", "previous", "too-early"], "").astype(object)
