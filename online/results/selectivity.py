"""What responds to what: the contrasts in order, and the one thing to say of each selective channel."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.events import POOLED
from ..statistics.types.comparisons import (
    NULL,
    REST,
    THE_REST,
    Comparison,
    ContrastKey,
    has_both_sides,
    own_pairs,
)
from ..statistics.types.responses import Contrast
from .snapshot import Results

Kind = Literal["prefers", "suppressed", "later", "earlier", "opposite", "differs"]
_Ranked = tuple[tuple[bool, bool, float], int, tuple[Kind, str, str], Comparison]


@dataclass(frozen=True)
class Difference:
    """The channels on which one set of trials differs from another in the same way."""

    key: ContrastKey
    kind: Kind
    subject: str
    """The set that is preferred, that suppresses, or whose response is later or earlier."""
    other: str
    channels: list[int]
    """The largest effect comes first."""
    also: tuple[str, ...] = ()
    """Further sets that are preferred to the rest, as the subject is."""

    @property
    def subjects(self) -> tuple[str, ...]:
        """The subject, and those."""
        return (self.subject, *self.also)


def contrasts_of(results: Results, signal: str) -> dict[Comparison, Contrast]:
    """Return those of one signal's contrasts that have been worked out, in the tables' order."""
    return {comparison: found for (own, comparison), found in results.contrasts.items() if own == signal}


def stimulus_contrasts(results: Results, signal: str) -> dict[Comparison, Contrast]:
    """Return one signal's contrasts, but for those of single places, which make up the receptive fields."""
    return {
        comparison: found
        for comparison, found in contrasts_of(results, signal).items()
        if not comparison.is_place(results.design)
    }


def selective(results: Results, found: Contrast) -> np.ndarray:
    """Return a mask of the good channels on which two sets of trials differ, without any caution."""
    return results.layout.good & found.differing.trusted


def differences(results: Results, signal: str, contrasts: dict[Comparison, Contrast]) -> list[Difference]:
    """Return each selective channel's most telling difference, with the largest effect first.

    A known kind goes before a bare difference, and one from all the rest before one from a single set.
    """
    ranked: list[_Ranked] = []
    for comparison, contrast in contrasts.items():
        against = second_set(results, comparison)
        for channel in np.flatnonzero(selective(results, contrast)).tolist():
            kind, subject, other = _described(contrast, channel, comparison.condition, against)
            effect = abs(float(np.nan_to_num(contrast.effect_size[channel])))
            rank = (kind == "differs", comparison.against != REST, -round(effect, 6))
            ranked.append((rank, channel, (kind, subject, other), comparison))
    best: dict[int, _Ranked] = {}
    for each in sorted(ranked, key=lambda each: each[0]):
        best.setdefault(each[1], each)

    preferred = defaultdict(set)
    for _, channel, (kind, subject, other), _ in ranked:
        if (kind, other) == ("prefers", THE_REST):
            preferred[channel].add(subject)

    found: dict[tuple[str, ...], Difference] = {}
    for _, channel, said, comparison in sorted(best.values(), key=lambda each: each[0][2]):
        also = tuple(sorted(preferred[channel] - {said[1]})) if said[::2] == ("prefers", THE_REST) else ()
        difference = found.setdefault((*said, *also), Difference((signal, comparison), *said, [], also))
        difference.channels.append(channel)
    return list(found.values())


def second_set(results: Results, comparison: Comparison) -> str:
    """Return what a condition is compared with. If the rest is one condition, that is its name."""
    names = [name for name in results.erps if name != POOLED and comparison.side_of(name) is False]
    return names[0] if comparison.against == REST and len(names) == 1 else comparison.second


def _described(contrast: Contrast, channel: int, first: str, second: str) -> tuple[Kind, str, str]:
    """Being below the rest is no preference of the rest, so that is a bare difference."""
    is_a_set = second not in (THE_REST, NULL)
    sides: dict[Kind, int] = {"prefers": contrast.larger[channel], "suppressed": contrast.suppressed[channel]}
    for kind, side in sides.items():
        if side > 0 or (side < 0 and is_a_set):
            return (kind, first, second) if side > 0 else (kind, second, first)
    if contrast.delay_ms[channel] > 0:
        return "later", first, second
    if contrast.delay_ms[channel] < 0:
        return ("later", second, first) if is_a_set else ("earlier", first, second)
    kind = "opposite" if contrast.opposite[channel] else "differs"
    rarer_first = (contrast.n_first, first) < (contrast.n_second, second)
    return (kind, first, second) if rarer_first or not is_a_set else (kind, second, first)


def strongest_preferences(results: Results, signal: str) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the preferred sets, each channel's place among them or -1, and the size of its effect or NaN."""
    contrasts = contrasts_of(results, signal)
    found = [each for each in differences(results, signal, contrasts) if each.kind == "prefers"]
    names = sorted({each.subject for each in found})
    which = np.full(len(results.layout.channels), -1)
    sizes = np.full(len(which), np.nan)
    for each in found:
        which[each.channels] = names.index(each.subject)
        sizes[each.channels] = np.abs(results.contrasts[each.key].effect_size[each.channels])
    return names, which, sizes


def unfitting_pairs(results: Results) -> list[Comparison]:
    """Return the user's comparisons that no markers fit, once there have been enough to tell."""
    preset = results.settings.stimulus
    if (
        results.n_kept < 30
        or len(results.erps) < 3
        or (preset.paradigm and not (preset.words or preset.pictures))
    ):
        return []
    return [pair for pair in own_pairs(results.settings) if not has_both_sides(pair, results.erps)]
