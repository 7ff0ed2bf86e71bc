"""The figures of a study's evoked responses."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....core.events import POOLED
from ....methods.across_participants import mean_of_those_present
from ....online.results.display.colours import POOLED_ON_WHITE
from ....online.results.display.scales import shortened
from ....online.results.sentences.phrases import set_name, set_text
from ...report.drawing import (
    COLOURS,
    GREY,
    PALE,
    SMALL_WIDTH,
    TIME,
    beside_sentence,
    legend_above,
    mark_times,
    mean_with_error,
    panels,
)
from .clusters import Tested
from .comparisons import Pair
from .estimates import GroupMean
from .waves import SIZE, Waves

_BASELINE_MS = 150.0
_LEGEND_LETTERS = 15


def label(condition: str) -> str:
    """Return a condition as a legend names it."""
    if condition == POOLED:
        return "all trials"
    return set_text(condition) if condition.isdecimal() else set_name(condition)


def grand_averages(waves: Waves, sites: list[int], conditions: list[str]) -> Figure:
    """Draw some conditions at some sites."""
    columns = min(len(sites), 2 if len(sites) == 4 else 3)
    rows = math.ceil(len(sites) / columns)
    figure, grid = panels(rows, columns, 0.4 + 2.2 * rows, min(10, 2 + 4 * columns))
    shown = {label(name): waves.conditions[name] for name in conditions}
    lines = []
    for axes, site in zip(grid, sites, strict=False):
        lines = _draw_means(axes, waves, site, shown, _colours(waves, shown))
        axes.set(title=_title(waves, site, waves.conditions[POOLED]), xlabel=TIME)
    for axes in grid[len(sites) :]:
        axes.remove()
    legend_above(figure, lines, list(shown))
    return figure


def contrast(pair: Pair, tested: Tested, sites: list[int]) -> Figure:
    """Draw both sets at some sites, over each participant's difference."""
    waves = tested.waves
    figure, grid = panels(2, len(sites), 4.4, 1 + 2.25 * max(2, len(sites)), sharex=True)
    shown = waves.times_ms >= -_BASELINE_MS
    lines = []
    for (above, below), site in zip(grid.reshape(2, -1).T, sites, strict=True):
        lines = _draw_means(
            above, waves, site, dict(enumerate(waves.pairs[pair])), _colours(waves, pair.texts)
        )
        above.set_title(_title(waves, site, tested.values))
        below.plot(waves.times_ms[shown], tested.values[:, site, shown].T, color=PALE, lw=0.6, zorder=0)
        _draw_means(below, waves, site, {0: tested.values}, ["black"])
        mark_times(below, waves.times_ms, tested.marked(site), COLOURS[1])
        below.set(xlabel=TIME, ylabel=f"Difference ({waves.unit(waves.sites[site])[0]})", ymargin=0.1)
    legend_above(figure, lines, list(pair.texts))
    return figure


def small_waveform(waves: Waves, site: int, shown: Mapping[str, np.ndarray], at_ms: float | None) -> Figure:
    """Draw one site's grand averages, to stand beside a sentence."""
    figure, (axes,) = panels(1, 1, 1.3, SMALL_WIDTH)
    lines = _draw_means(axes, waves, site, shown, _colours(waves, shown))
    if at_ms is not None:
        axes.axvline(at_ms, color="black", linestyle=":", linewidth=1)
    beside_sentence(axes, lines, [*map(_last_tags, shown)], shortened(waves.sites[site].name, 16))
    return figure


def small_dots(means: Mapping[str, GroupMean], title: str, unit: str) -> Figure:
    """Draw a few quantities' participants, to stand beside a sentence."""
    figure, (axes,) = panels(1, 1, 1.5, SMALL_WIDTH)
    _draw_dots(axes, means)
    axes.axhline(0, color=PALE, linewidth=0.8, zorder=0)
    axes.set_ylabel(unit)
    axes.set_title(shortened(title, 50), loc="left", weight="bold", size=9)
    return figure


def dots(each: Sequence[tuple[str, str, Mapping[str, GroupMean]]], columns: int) -> Figure:
    """Draw a panel for each title, unit and means by name."""
    rows = math.ceil(len(each) / columns)
    figure, grid = panels(rows, columns, 2.2 * rows, min(10, 1 + 3 * columns))
    for axes, (title, unit, means) in zip(grid, each, strict=False):
        _draw_dots(axes, means)
        axes.set(title=shortened(title, 40), ylabel=unit)
    for axes in grid[len(each) :]:
        axes.remove()
    return figure


def _colours(waves: Waves, labels: Iterable[str]) -> list[str]:
    """A condition keeps its colour in every figure. Sets of several, and too many conditions, get none."""
    names = [label(name) for name in waves.conditions if name != POOLED]
    own = dict(zip(names, COLOURS, strict=False)) if len(names) <= len(COLOURS) else {}
    return [own.get(text, GREY if at else POOLED_ON_WHITE) for at, text in enumerate(labels)]


def _last_tags(name: str) -> str:
    """Return as much of a condition's end as fits a small legend, since that tells it from the others."""
    while len(name) > _LEGEND_LETTERS and "/" in name:
        name = name.partition("/")[2]
    return shortened(name, _LEGEND_LETTERS)


def _draw_dots(axes: Axes, means: Mapping[str, GroupMean]) -> None:
    for at, each in enumerate(means.values()):
        spread = np.linspace(-0.2, -0.08, len(each.values))
        axes.plot(at + spread, each.values, "o", color=GREY, markersize=3, alpha=0.7, markeredgewidth=0)
        axes.plot([at + 0.08] * 2, each.estimate.interval, color=COLOURS[0], linewidth=2)
        axes.plot(at + 0.08, each.mean, "o", color=COLOURS[0], markersize=5)
    slant = {"rotation": 35, "ha": "right"} if sum(len(_last_tags(name)) for name in means) > 28 else {}
    axes.set_xticks(range(len(means)), [*map(_last_tags, means)], size=8, **slant)
    axes.set_xlim(-0.6, len(means) - 0.4)


def _draw_means(axes: Axes, waves: Waves, site: int, shown: Mapping, colours: Sequence) -> list:
    times = waves.times_ms >= -_BASELINE_MS
    axes.axhline(0, color=PALE, linewidth=0.8)
    axes.axvline(0, color=PALE, linewidth=0.8)
    lines = []
    for values, colour in zip(shown.values(), colours, strict=False):
        mean, margin, _ = mean_of_those_present(values[:, site, times])
        lines.append(mean_with_error(axes, waves.times_ms[times], mean, margin, colour))
    unit = waves.unit(waves.sites[site])[0]
    axes.set(ylabel=f"Size ({unit})" if waves.signal == SIZE else unit, xmargin=0)
    return lines


def _title(waves: Waves, site: int, values: np.ndarray) -> str:
    return f"{shortened(waves.sites[site].name, 22)} (n = {np.isfinite(values[:, site, 0]).sum()})"
