"""From each channel's evidence to who responds: false discoveries, and the part of the shared reference."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....methods.discovery_rate import log_evidence_needed
from ....methods.onset.betting import TrialScorer, log_evidence_of
from ....methods.onset.common_part import TValues, common_part
from ...results.averages import RunningErp
from ...results.snapshot import Responses, Results
from .running_rises import Timing

FALSE_DISCOVERY_RATE = 0.05
_EXPLAINED_SHARE = 0.25  # of a channel's best score; the reference explains no response of which it is less


@dataclass(frozen=True)
class Tested:
    """An average, or a difference of two, with the outcome of the bets on it. Arrays are (channels,)."""

    signal: str
    average: RunningErp
    subtracted: RunningErp | None
    """The same of what the average reference has taken from every electrode."""
    n_trials: int
    weights: np.ndarray
    """How many trials a plain average of this precision would have."""
    log_evidence: np.ndarray
    log_confirming: float
    confirmed_at: np.ndarray


def verdicts(
    results: Results,
    tested: Tested,
    scorer: TrialScorer,
    timing: Timing,
) -> Responses:
    """Return who responds."""
    average = tested.average
    good = results.layout.good & (average.counts > 0)
    discovered, log_needed = discovered_channels(tested.log_evidence, tested.confirmed_at, good)

    t_values = partial(scorer.t_values, n_trials=tested.weights)
    common = (
        _common(results, tested.signal, average, tested.subtracted, t_values) if discovered.any() else None
    )
    by_reference = np.zeros(len(good), bool)
    if common is not None:
        explained = _explained(average.mean, tested.weights, common, good, t_values, tested.log_confirming)
        by_reference = discovered & explained
    responding = discovered & ~by_reference

    channels = np.flatnonzero(responding)
    return Responses(
        n_trials=tested.n_trials,
        log_evidence=tested.log_evidence,
        log_needed=max(log_needed, tested.log_confirming),
        confirmed_at=tested.confirmed_at,
        responding=responding,
        by_reference=by_reference,
        common=common,
        rises=timing(channels, common).spread_over(channels, len(good)),
    )


def discovered_channels(
    log_evidence: np.ndarray, confirmed_at: np.ndarray, good: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return a mask of the confirmed channels that pass the false discovery rate, and the level for that."""
    log_needed = log_evidence_needed(log_evidence[good], FALSE_DISCOVERY_RATE)
    return (confirmed_at > 0) & (log_evidence >= log_needed), log_needed


def _common(
    results: Results, signal: str, average: RunningErp, subtracted: RunningErp | None, t_values: TValues
) -> np.ndarray | None:
    """Return what the shared reference puts on each channel, as (channels, times), if that can be told."""
    if results.settings.reference.kind not in ("recorded", "average"):
        return None
    layout = results.layout
    sharing = layout.voltage
    for group in layout.groups:
        if group.kind == "scalp":  # where every electrode sees every source, and none is silent
            sharing[group.members] = False
    electrodes = sharing & layout.good & (average.counts >= average.n_trials / 2)

    if not electrodes.any():
        return None
    if results.settings.reference.kind != "average":
        wave = common_part(average.mean, electrodes, t_values)
    elif signal == "erp":
        assert subtracted
        own_error = np.median(average.standard_error[electrodes])
        noise_ratio = (
            float(np.hypot(1, np.median(subtracted.standard_error) / own_error)) if own_error else 1.0
        )
        wave = common_part(average.mean, electrodes, t_values, subtracted.mean[0], noise_ratio)
    else:
        # The average of K unrelated bursts has 1 / K of their mean power, and adds that to every electrode.
        added = _share_of_power(average.mean[electrodes], in_decibels=signal == "broadband")
        wave = common_part(average.mean, electrodes, t_values, -added)
    if wave is None:
        return None
    return np.broadcast_to(wave, average.mean.shape) if sharing.all() else sharing[:, None] * wave


def _share_of_power(means: np.ndarray, *, in_decibels: bool) -> np.ndarray:
    if not in_decibels:
        return means.mean(axis=0) / len(means)
    return 10 * np.log10(1 + (10 ** (means / 10) - 1).mean(axis=0) / len(means))


def _explained(
    mean: np.ndarray,
    counts: np.ndarray,
    common: np.ndarray,
    good: np.ndarray,
    t_values: TValues,
    log_confirming: float,
) -> np.ndarray:
    """Return a mask of the channels whose response goes with the common part, and is gone without it."""
    whole = t_values(mean)
    own = t_values(mean - common)
    best = (np.arange(len(whole)), np.abs(whole).argmax(axis=1))
    goes_with_it = (whole - own)[best] * np.sign(whole[best]) >= _EXPLAINED_SHARE * np.abs(whole[best])

    log_evidence = log_evidence_of(own, counts)
    log_needed = max(log_confirming, log_evidence_needed(log_evidence[good], FALSE_DISCOVERY_RATE))
    return goes_with_it & (log_evidence < log_needed)
