"""Channels, conditions, sizes and times as they stand in a sentence."""

import re
from collections.abc import Sequence

import numpy as np

from ....core.run.signals import signal_unit
from ....methods.onset.rise import Rises
from ...statistics.types.comparisons import NULL, Comparison
from ..display.scales import shortened
from ..snapshot import Results

IN_SIGNAL = {"erp": "in the ERP", "gamma": "in gamma", "broadband": "in broadband"}
CAUTION_WORDS = {"too-early": "too early", "eyes": "the eyes", "previous": "last stimulus"}
RISE_AND_ONSET = (
    "The rise is when a response's first wave reaches a third of its peak. The Regev onset is its first "
    "significant sample, which comes earlier as a response or the number of trials grows."
)
_NUMBERED = re.compile(r"(.*\D)?(\d{1,6})")
_SHORTEST_RUN = 4


def listed(words: Sequence[str]) -> str:
    """Return words with commas between them, and `and` before the last."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def channel_name(results: Results, channel: int) -> str:
    """Return a channel's name, cut to a length that suits a sentence."""
    return shortened(results.layout.channels[channel].name, 20)


def channel_names(results: Results, channels: Sequence[int], most: int) -> str:
    """Name channels in about `most` words: each of them, or their runs, or else the first and a count."""
    names = [channel_name(results, channel) for channel in channels]
    if len(names) <= min(most, _SHORTEST_RUN):
        return listed(names)
    runs = name_runs([channel_name(results, channel) for channel in sorted(channels)])
    if len(runs) <= most:
        return listed(runs if len(runs) < len(names) else names)
    return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"


def name_runs(names: list[str]) -> list[str]:
    """Return the names, with `G1–G4` in place of four or more that follow each other."""
    runs: list[list[str]] = []
    following = None
    for name in names:
        parts = _NUMBERED.fullmatch(name)
        if parts and (parts[1], int(parts[2])) == following:
            runs[-1].append(name)
        else:
            runs.append([name])
        following = parts and (parts[1], int(parts[2]) + 1)
    return [each for run in runs for each in ([f"{run[0]}–{run[-1]}"] if len(run) >= _SHORTEST_RUN else run)]


def verb(plural: str, count: int) -> str:
    """Return a verb, such as `respond`, for this many channels."""
    irregular = {"are": "is", "have": "has"}
    return plural if count != 1 else irregular.get(plural, f"{plural}s")


def set_name(name: str) -> str:
    """Return a set's name without a tag that it repeats, as `object/object` does."""
    return "/".join(dict.fromkeys(name.split("/")))


def set_text(name: str) -> str:
    """Return a condition, or the other side of a comparison, as a sentence names it."""
    if name == NULL:
        return "blank trials"
    return ("marker " if name.isdecimal() else "") + shortened(set_name(name), 30)


def comparison_name(comparison: Comparison) -> str:
    """Return a comparison in a few words."""
    return f"{set_text(comparison.condition)} against {set_text(comparison.second)}"


def window_text(results: Results) -> str:
    """Return the stretch after the stimulus in which responses were sought."""
    return f"within {results.end_ms:.0f} ms"


def size_text(results: Results, signal: str, channel: int, size: float) -> str:
    """Return a size in SI units or dB to two figures, with the channel's unit."""
    unit, gain = signal_unit(results.layout.channels[channel], signal)
    rounded = float(f"{size * gain:.2g}")
    return f"{rounded:{',.0f' if abs(rounded) >= 1e4 else 'g'}} {unit}"


def rise_text(rises: Rises, channel: int) -> str:
    """Return a channel's rise with its interval, or nothing if that is too long for a latency."""
    if np.isnan(rises.latency_ms[channel]):
        return ""
    return f"{rises.rise_ms[channel]:.0f} ms ({rises.low_ms[channel]:.0f} to {rises.high_ms[channel]:.0f})"
