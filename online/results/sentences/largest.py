"""The largest response of some channels, with its size, its time and its condition."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....core.events import POOLED
from ...statistics.types.waves import AverageKey
from ..responders import clear_peak, clearest_first, correction, responders, steady_drift, timed_condition
from ..snapshot import Results
from .phrases import channel_name, set_text, size_text


class Peak(NamedTuple):
    channel: int
    condition: str
    time_ms: float
    text: str


def largest_response(results: Results, key: AverageKey, among: np.ndarray) -> Peak:
    """Return the largest response of some channels, among those of the clearest one's kind."""
    channels = results.layout.channels
    order = clearest_first(results, key, among)
    alike = [each for each in order if channels[each].display_unit == channels[order[0]].display_unit]
    averages = results.waves[key[0]]
    peaks = []
    for channel, condition in _averages_that_respond(results, key, alike):
        time_ms, size = clear_peak(averages[condition], channel, results.times_ms)
        peaks.append((abs(size), channel, condition, time_ms, size))
    _, channel, condition, time_ms, size = max(peaks)
    text = f"{size_text(results, key[0], channel, size)} at {time_ms:.0f} ms"
    text += f" on {channel_name(results, channel)}" * (len(order) > 1)
    text += f", in {set_text(condition)}" * (condition != key[1] and len(averages) > 2)
    text += correction(results, condition)
    text += ", beyond a steady drift" * (
        steady_drift(averages[condition].mean[channel], results.times_ms) is not None
    )
    return Peak(channel, condition, time_ms, text)


def _averages_that_respond(
    results: Results, key: AverageKey, channels: list[int]
) -> Iterator[tuple[int, str]]:
    """Yield each channel with the condition that times it, and with every other in which it is confirmed."""
    yield from ((channel, timed_condition(results, key, channel)) for channel in channels)
    for condition in results.averages[key[0]] if key[1] == POOLED else ():
        found = responders(results, (key[0], condition))
        yield from ((channel, condition) for channel in channels if found[channel] and condition != POOLED)
