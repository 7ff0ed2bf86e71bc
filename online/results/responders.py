"""Which channels count as responding, and in what order. Every count, map and sentence rests on these."""

import numpy as np

from ...core.events import POOLED
from ..statistics.types.responses import largest_clear
from ..statistics.types.waves import AverageKey, Wave
from .snapshot import Results


def responders(results: Results, key: AverageKey) -> np.ndarray:
    """Return a mask of the good channels that respond, without those that have a caution."""
    responses = results.responses.get(key)
    return results.layout.good & (responses.trusted if responses else False)


def by_reference(results: Results, key: AverageKey) -> np.ndarray:
    """Return a mask of the good channels that show only what the average reference puts on them."""
    responses = results.responses.get(key)
    return results.layout.good & (responses.by_reference if responses else False)


def not_their_own(results: Results) -> np.ndarray:
    """Return a mask of the channels whose pooled ERP is the reference's, or may not be the brain's."""
    responses = results.responses.get(("erp", POOLED))
    if responses is None:
        return np.zeros(len(results.layout.channels), bool)
    return responses.by_reference | np.isin(responses.cautions, ["too-early", "eyes"])


def latencies_ms(results: Results, key: AverageKey) -> np.ndarray:
    """Return the responders' rises, and NaN for those whose interval is too long for a latency."""
    responses = results.responses.get(key)
    return np.where(responders(results, key), responses.rises.latency_ms if responses else np.nan, np.nan)


def earliest_first(results: Results, key: AverageKey) -> list[int]:
    """Return the responders that have a latency, in its order."""
    known_ms = latencies_ms(results, key)
    return np.argsort(known_ms, kind="stable")[: np.isfinite(known_ms).sum()].tolist()


def clearest_first(results: Results, key: AverageKey, channels: np.ndarray) -> list[int]:
    """Return the channels of a mask, in the order of their evidence."""
    order = np.argsort(-results.responses[key].log_evidence, kind="stable")
    return order[channels[order]].tolist()


def timed_condition(results: Results, key: AverageKey, channel: int) -> str:
    """Return the condition whose average a channel's rise was measured in."""
    condition = results.responses[key].timed_in[channel]
    return condition if condition in results.averages[key[0]] else key[1]


def steady_drift(mean: np.ndarray, times_ms: np.ndarray) -> np.ndarray | None:
    """Return the line through an average's baseline, if most of the average only goes on along it."""
    before = times_ms <= 0
    if before.sum() < 2:
        return None
    line = np.polyval(np.polyfit(times_ms[before], mean[before], 1), times_ms)
    is_steady = np.abs(mean - line)[~before].sum() < np.abs(mean[~before]).sum() / 3
    return line if is_steady else None


def clear_peak(average: Wave, channel: int, times_ms: np.ndarray) -> tuple[float, float]:
    """Return the time and the value at which an average is largest, among the times at which it is clear.

    The value counts from any steady drift.
    """
    after = times_ms > 0
    drift = steady_drift(average.mean[channel], times_ms)
    mean = (average.mean[channel] - (0 if drift is None else drift))[after]
    at = int(largest_clear(np.abs(mean), average.error_of(channel)[after]))
    return float(times_ms[after][at]), float(mean[at])


def correction(results: Results, condition: str) -> str:
    """Return what has been taken from a place's average, as the end of a caption."""
    if results.design.simultaneous:
        return ", at each channel's largest patch" if condition == POOLED else ", by regression"
    if results.blank:
        return ", less the blank trials"
    return (
        f", less the other {results.design.noun}s"
        if results.design.by_contrast and condition != POOLED
        else ""
    )
