"""What responds to what: the contrasts in order, each channel's preference, and the sentences on them."""

from dataclasses import dataclass

import numpy as np

from ...core.events import POOLED
from ...core.text.counting import some
from ...methods.onset.rise import Rises
from .comparisons import NULL, REST, Comparison, comparisons, has_both_sides, own_pairs
from .display.scales import shortened
from .snapshot import Contrast, ContrastKey, Results

_MOST_SENTENCES = 3
_LONGEST_INTERVAL_MS = 60.0


@dataclass(frozen=True)
class Preference:
    """The channels that respond more to one set of trials than to another."""

    key: ContrastKey
    preferred: str
    other: str
    channels: list[int]
    """The earliest to diverge comes first."""


def ordered_contrasts(results: Results, signal: str | None = None) -> list[tuple[ContrastKey, Contrast]]:
    """Return the contrasts that have been worked out, of all signals or of one, in the tables' order."""
    keys = [
        (each, comparison)
        for each, averages in results.averages.items()
        for comparison in (comparisons(results.settings, averages) if signal in (None, each) else ())
    ]
    return [(key, results.contrasts[key]) for key in keys if key in results.contrasts]


def stimulus_contrasts(results: Results, signal: str) -> dict[Comparison, Contrast]:
    """Return one signal's contrasts, but for those of single places, which make up the receptive fields."""
    return {
        comparison: found
        for (_, comparison), found in ordered_contrasts(results, signal)
        if comparison.by_pattern or not results.of_places
    }


def selective(results: Results, found: Contrast) -> np.ndarray:
    """Return a mask of the good channels on which two sets of trials differ."""
    return results.layout.good & found.differing.responding


def preferences(results: Results, signal: str) -> list[Preference]:
    """Return each set that some channels prefer. Being below the rest is another set's preference."""
    contrasts = {comparison: found for (_, comparison), found in ordered_contrasts(results, signal)}
    return _preferences_in(results, signal, contrasts)


def _preferences_in(results: Results, signal: str, contrasts: dict[Comparison, Contrast]) -> list[Preference]:
    found = []
    only_two = len(results.erps) == 3
    for comparison, contrast in contrasts.items():
        key = (signal, comparison)
        order = np.argsort(np.nan_to_num(contrast.differing.rises.high_ms, nan=np.inf), kind="stable")
        differing = selective(results, contrast)
        sides = [(comparison.condition, comparison.against, contrast.first_is_larger)]
        if comparison.against not in (REST, NULL) or (comparison.by_pattern and only_two):
            sides.append((comparison.against, comparison.condition, ~contrast.first_is_larger))
        for preferred, other, larger in sides:
            if channels := order[(differing & larger)[order]].tolist():
                found.append(Preference(key, set_name(preferred), set_name(other), channels))
    return found


def strongest_of_each(results: Results, found: list[Preference]) -> dict[int, Preference]:
    """Return each selective channel's strongest preference, with the strongest channel first.

    One over all the rest goes before one over a single other set.
    """
    pairs = [(each, channel) for each in found for channel in each.channels]
    pairs.sort(key=lambda pair: (pair[0].other != REST, -_effect(results, *pair)))
    best: dict[int, Preference] = {}
    for preference, channel in pairs:
        best.setdefault(channel, preference)
    return best


def strongest_preferences(results: Results, signal: str) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the preferred sets, each channel's place among them or -1, and the size of its effect or NaN."""
    found = preferences(results, signal)
    names = list(dict.fromkeys(each.preferred for each in found))
    which = np.full(len(results.layout.channels), -1)
    sizes = np.full(len(which), np.nan)
    for channel, preference in strongest_of_each(results, found).items():
        which[channel] = names.index(preference.preferred)
        sizes[channel] = _effect(results, preference, channel)
    return names, which, sizes


def comparison_name(comparison: Comparison) -> str:
    """Return a comparison in a few words."""
    against = {REST: "the rest", NULL: "blank trials"}.get(comparison.against, comparison.against)
    return f"{shortened(set_name(comparison.condition), 30)} against {shortened(set_name(against), 30)}"


def preference_sentences(
    results: Results, signal: str, condition: str = POOLED, most: int = _MOST_SENTENCES
) -> list[str]:
    """Return who prefers what, and from when. Places in the visual field are left to their own map."""
    found = _preferences_in(results, signal, stimulus_contrasts(results, signal))
    against_rest = {each.preferred for each in found if each.other == REST}
    found = [each for each in found if each.other == REST or each.preferred not in against_rest]
    found = [each for each in found if condition == POOLED or each.key[1].side_of(condition) is not None]
    found.sort(key=lambda each: -len(each.channels))
    sentences = [_sentence(results, each) for each in found[:most]]
    if any(results.contrasts[each.key].in_blocks for each in found[:most]):
        sentences.append("But the conditions came in blocks, so a slow change could pass for a preference.")
    return sentences


def since_when(rises: Rises, channel: int) -> str:
    """Return when a difference begins, or the latest that it can, if noise leaves that too uncertain."""
    if rises.high_ms[channel] - rises.low_ms[channel] <= _LONGEST_INTERVAL_MS:
        return f"from {rises.rise_ms[channel]:.0f} ms"
    return f"from {rises.high_ms[channel]:.0f} ms or sooner" if np.isfinite(rises.high_ms[channel]) else ""


def set_name(name: str) -> str:
    """Return a set's name without a tag that it repeats, as `object/object` does."""
    return "/".join(dict.fromkeys(name.split("/")))


def unfitting_pairs(results: Results) -> list[str]:
    """Return the user's comparisons that no markers fit, once there have been enough to tell."""
    preset = results.settings.stimulus
    if (
        results.n_kept < 30
        or len(results.erps) < 3
        or (preset.paradigm and not (preset.words or preset.pictures))
    ):
        return []
    return [
        comparison_name(pair)
        for pair in own_pairs(results.settings)
        if not has_both_sides(pair, results.erps)
    ]


def _sentence(results: Results, preference: Preference) -> str:
    channels = results.layout.channels
    names = [shortened(channels[channel].name, 16) for channel in preference.channels]
    listed = f"{', '.join(names[:-1])} and {names[-1]}" if 1 < len(names) <= 3 else some(names, 2)
    over = "" if preference.other in (REST, NULL) else f" to {shortened(preference.other, 30)}"
    rises = results.contrasts[preference.key].differing.rises
    when = ", ".join(["", *filter(None, [since_when(rises, preference.channels[0])])])
    verb = "prefers" if len(names) == 1 else "prefer"
    return f"{listed} {verb} {shortened(preference.preferred, 30)}{over}{when}."


def _effect(results: Results, preference: Preference, channel: int) -> float:
    return abs(float(results.contrasts[preference.key].effect_size[channel]))
