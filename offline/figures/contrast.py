"""Two sets of trials on some channels, over their difference wave."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from ...core.errors import InputError
from ...core.events import POOLED
from ...core.run.signals import signal_unit
from ...online.results.display.colours import condition_colours
from ...online.results.display.scales import shortened
from ...online.results.selectivity import (
    Difference,
    contrasts_of,
    differences,
    second_set,
    selective,
    stimulus_contrasts,
)
from ...online.results.sentences.phrases import rise_text, set_text
from ...online.results.snapshot import Results
from ...online.statistics.types.comparisons import REST, THE_REST, Comparison, members
from ...online.statistics.types.responses import Contrast
from ...online.statistics.types.waves import Average, difference_wave, joined
from ..report.drawing import COLOURS, PALE, TIME, mean_with_error, panels
from .choice import Choice, conditions_of

_SHOWN = 4
_BASELINE_MS = 150.0


@dataclass(frozen=True)
class _Sets:
    names: tuple[str, ...]
    conditions: tuple[list[str], list[str]]
    colours: tuple[str, str]
    tested: Contrast | None
    """None if the analysis made no such comparison."""


def largest_first(results: Results, found: list[Difference]) -> list[tuple[int, Difference]]:
    """Return each selective channel with its difference, in the order of their effect sizes."""
    pairs = [(channel, each) for each in found for channel in each.channels]
    return sorted(pairs, key=lambda pair: -abs(results.contrasts[pair[1].key].effect_size[pair[0]]))


def contrast_figure(results: Results, choice: Choice) -> Figure:
    """Draw both sets ± their standard errors, and below their difference with its 95% band."""
    columns = _columns(results, choice)
    shown = choice.window(results.times_ms) if choice.times_ms else results.times_ms >= -_BASELINE_MS
    times_ms = results.times_ms[shown]
    figure, grid = panels(2, len(columns), 4, 1 + 2.25 * max(1.5, len(columns)), sharex=True)
    for (above, below), (index, sets) in zip(grid.reshape(2, -1).T, columns, strict=True):
        channel = results.layout.channels[index]
        unit, gain = signal_unit(channel, choice.signal)
        sides = _sides(results, choice.signal, sets, index)
        lines = [
            mean_with_error(
                above, times_ms, side.mean[0, shown] * gain, side.error_of(0)[shown] * gain, colour
            )
            for side, colour in zip(sides, sets.colours, strict=True)
        ]
        names = [shortened(name, 14) for name in sets.names]
        above.legend(lines, names, fontsize=7.5, handlelength=1, loc="upper left")
        above.set(title=shortened(channel.name, 20) + f" ({channel.status})" * channel.bad, ylabel=unit)

        difference = difference_wave(*sides)
        margin = 1.96 * difference.error_of(0)[shown] * gain
        below.axhline(0, color=PALE, linewidth=0.8)
        mean_with_error(below, times_ms, difference.mean[0, shown] * gain, margin, "black")
        if sets.tested and selective(results, sets.tested)[index]:
            rises = sets.tested.differing.rises
            if np.isfinite(rises.latency_ms[index]):
                below.axvspan(rises.low_ms[index], rises.high_ms[index], color=COLOURS[1], alpha=0.2, lw=0)
                below.axvline(rises.rise_ms[index], color=COLOURS[1])
                below.set_title(f"from {rise_text(rises, index)}")
        below.set(xlabel=TIME, ylabel=f"Difference ({unit})", xlim=times_ms[[0, -1]])
    return figure


def _columns(results: Results, choice: Choice) -> list[tuple[int, _Sets]]:
    """Without conditions, a channel shows its most telling comparison, or else the first."""
    if results.design.simultaneous:
        raise InputError("Patches share their frames, so they have no contrast. Draw their `responses`.")
    if choice.conditions:
        sets = _chosen(results, choice)
        return [(index, sets) for index in choice.channels or _most_different(results, choice.signal, sets)]
    if not (tested := stimulus_contrasts(results, choice.signal)):
        known = ", ".join([name for name in results.erps if name != POOLED][:20])
        raise InputError(f"This analysis compared no conditions. Name two in `conditions`. It has: {known}.")
    telling = {
        index: _of_comparison(results, each.key[1], tested[each.key[1]])
        for index, each in largest_first(results, differences(results, choice.signal, tested))
    }
    first = _of_comparison(results, *next(iter(tested.items())))
    channels = choice.channels or list(telling)[:_SHOWN] or _most_different(results, choice.signal, first)
    return [(index, telling.get(index, first)) for index in channels]


def _of_comparison(results: Results, comparison: Comparison, tested: Contrast) -> _Sets:
    names = (set_text(comparison.condition), set_text(second_set(results, comparison)))
    colours = condition_colours(results).of_sides(comparison.condition, second_set(results, comparison))
    return _Sets(names, members(comparison, results.erps), colours, tested)


def _chosen(results: Results, choice: Choice) -> _Sets:
    if len(choice.conditions) > 2:
        raise InputError("A contrast takes two conditions, or one that is set against the rest.")
    name, other = (*choice.conditions, REST)[:2]
    first = conditions_of(results, name)
    if other == REST and REST not in set(choice.conditions[1:]) & set(results.erps):
        second = [each for each in results.erps if each not in (POOLED, *first)]
        other = second[0] if len(second) == 1 else THE_REST
    else:
        second = conditions_of(results, other)
    if not second or set(first) & set(second):
        raise InputError(
            f"{name!r} and {other!r} are not two separate sets of trials. Choose other conditions."
        )
    same = (
        found
        for comparison, found in contrasts_of(results, choice.signal).items()
        if members(comparison, results.erps) in ((first, second), (second, first))
    )
    names = tuple(each if each in results.erps else set_text(each) for each in (name, other))
    colours = condition_colours(results).of_sides(first[0] if len(first) == 1 else name, other)
    return _Sets(names, (first, second), colours, next(same, None))


def _sides(results: Results, signal: str, sets: _Sets, index: int) -> list[Average]:
    averages = results.averages[signal]
    return [joined([averages[name].only(index) for name in names]) for names in sets.conditions]


def _most_different(results: Results, signal: str, sets: _Sets) -> list[int]:
    """Return the good channels whose difference has the largest t."""
    averages = results.averages[signal]
    wave = difference_wave(*(joined([averages[name] for name in names]) for names in sets.conditions))
    t = np.abs(wave.mean) / np.where(wave.standard_error > 0, wave.standard_error, np.inf)
    order = np.argsort(-t[:, results.times_ms > 0].max(axis=1), kind="stable")
    return order[results.layout.good[order]][:_SHOWN].tolist() or [0]
