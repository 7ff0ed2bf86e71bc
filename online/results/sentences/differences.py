"""Which channels tell two sets of trials apart, and how."""

import numpy as np

from ....core.events import POOLED
from ...statistics.types.comparisons import THE_REST
from ..selectivity import Difference, differences, stimulus_contrasts
from ..snapshot import Results
from .phrases import channel_name, channel_names, listed, rise_text, set_text, size_text, verb

IN_BLOCKS = "But the conditions came in blocks, so a slow change could pass for a difference."
_MOST_IN_HEADLINE = 2
_MOST_SIZES = 2


def difference_sentences(
    results: Results, signal: str, condition: str = POOLED, *, most_names: int = 4
) -> list[str]:
    """Return the largest differences in short. Places in the visual field are left to their own map."""
    contrasts = {
        comparison: found
        for comparison, found in stimulus_contrasts(results, signal).items()
        if condition == POOLED or comparison.side_of(condition) is not None
    }
    found = differences(results, signal, contrasts)[:_MOST_IN_HEADLINE]
    sentences = [f"{claim(results, each, most_names)}." for each in found]
    return sentences + [IN_BLOCKS] * any(results.contrasts[each.key].in_blocks for each in found)


def claim(results: Results, difference: Difference, most_names: int) -> str:
    """Return who differs and how, without the full stop."""
    count = len(difference.channels)
    subject = listed([set_text(name) for name in difference.subjects])
    other = set_text(difference.other)
    respond = verb("respond", count)
    if difference.kind == "prefers":
        said = f"{verb('prefer', count)} {subject}" + (f" to {other}" if difference.other != THE_REST else "")
    elif difference.kind == "suppressed":
        said = f"{verb('are', count)} suppressed more by {subject} than by {other}"
    elif difference.kind == "opposite":
        said = f"{respond} with opposite signs to {subject} and to {other}"
    elif difference.kind == "differs":
        said = f"{respond} differently to {subject} and to {other}"
    else:
        delay_ms = np.median(np.abs(results.contrasts[difference.key].delay_ms[difference.channels]))
        about = "about " if count > 1 else ""
        said = f"{respond} {about}{delay_ms:.0f} ms {difference.kind} to {subject} than to {other}"
    return f"{channel_names(results, difference.channels, most_names)} {said}"


def in_full(results: Results, difference: Difference, most_names: int) -> str:
    """Return who differs and how, with the size and the time of the largest effects."""
    contrast = results.contrasts[difference.key]
    channels = difference.channels
    sizes = [_size_and_time(results, difference, channel) for channel in channels[:_MOST_SIZES]]
    if len(channels) > 1:
        sizes = [f"{size} on {channel_name(results, at)}" for size, at in zip(sizes, channels, strict=False)]
    whose = f" for {set_text(difference.subject)}" * bool(difference.also)
    sentences = [
        f"{claim(results, difference, most_names)}.",
        f"The difference{whose} is {', and '.join(sizes)}.",
    ]
    if rise := rise_text(contrast.differing.rises, channels[0]):
        where = f"On {channel_name(results, channels[0])} it" if len(channels) > 1 else "That"
        sentences.append(f"{where} rises at {rise}.")
    if contrast.differing.shared[channels].mean() > 0.5:
        sentences.append("Most electrodes share it, so it comes from one wide source or from the reference.")
    return " ".join(sentences + [IN_BLOCKS] * contrast.in_blocks)


def _size_and_time(results: Results, difference: Difference, channel: int) -> str:
    signal, comparison = difference.key
    contrast = results.contrasts[difference.key]
    sign = 1 if difference.subject == comparison.condition else -1
    size = size_text(results, signal, channel, sign * contrast.difference[channel])
    return f"{size} at {contrast.peak_ms[channel]:.0f} ms"
