"""The named components, with the replicate averages that they were measured in."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...online.results.display.colours import condition_colours
from ...online.results.display.scales import shortened
from ...online.results.responders import correction
from ...online.results.sentences.components import interval_text, reported_channels, told_conditions
from ...online.results.sentences.phrases import comparison_name
from ...online.results.snapshot import Results
from ...online.statistics.types.components import ComponentChanges, ComponentMeasures
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import GREY, PALE, TIME, WIDTH, panels

_MEASURES = ("Component", "Latency (ms)", "Amplitude", "Mean amplitude", "Unit")
MOST_CONDITIONS = 8
_MOST_COLUMNS = 4


def components(results: Results) -> Chapter:
    """Return the chapter on the components of the settings, which is empty without any."""
    chapter = Chapter("Components")
    shown = told_conditions(results, MOST_CONDITIONS)
    if not shown:
        if results.settings.components:
            chapter.not_run.append("The components in the report: no average to show has 10 trials.")
        return chapter
    channels = list(dict.fromkeys(reported_channels(results).values()))
    caption = (
        f"Each average{correction(results, next(iter(shown)))}, beyond any steady drift. Grey: its "
        "replicates, the first half of the trials and the second. A dot is a component's peak, and its bar "
        "the 95% interval of the latency."
    )
    chapter.parts.append(Plot("components", caption, lambda: replicates_figure(results, shown, channels)))
    caption = (
        "With 95% intervals. A dash: the extreme lies at the window's edge, and so is no peak. "
        "components.tsv has every channel and condition."
    )
    chapter.parts.append(
        Table(("Channel", "Condition", *_MEASURES), _rows(results, shown, channels), "", caption)
    )
    if changes := {comparison_name(pair): each for pair, each in results.component_differences.items()}:
        caption = "The first condition less the second. component-differences.tsv has every channel."
        chapter.parts.append(
            Table(("Channel", "Pair", *_MEASURES), _rows(results, changes, channels), "", caption)
        )
    chapter.method = (
        "A component's peak was the average's extreme within its window, refined by a parabola; one at the "
        "window's edge was not counted. Without a high-pass, the baseline's line was first removed from an "
        "average that drifted steadily. The intervals are the percentiles of 500 resamples of the trials."
    )
    return chapter


def _rows(
    results: Results, shown: Mapping[str, ComponentMeasures | ComponentChanges], channels: list[int]
) -> list[tuple[str, ...]]:
    rows = []
    for index in channels:
        channel = results.layout.channels[index]
        unit, gain = channel.display_unit
        for condition, measures in shown.items():
            for name, component in results.settings.components.items():
                latency_ms, amplitude, mean = measures.by_name[name][index]
                start = f" from {component.against}" * bool(component.against and np.isfinite(amplitude[0]))
                sizes = (interval_text(amplitude * gain, "", 1) + start, interval_text(mean * gain, "", 1))
                rows.append((channel.name, condition, name, interval_text(latency_ms), *sizes, unit))
    return rows


def replicates_figure(
    results: Results, shown: Mapping[str, ComponentMeasures], channels: Sequence[int]
) -> Figure:
    """Draw a panel for each channel and condition, with one scale for each channel."""
    times_ms = results.filtered_times_ms
    cells = [(index, name) for index in channels for name in shown]
    n_columns = min(len(cells), _MOST_COLUMNS, len(shown) if len(shown) > 1 else _MOST_COLUMNS)
    n_rows = -(-len(cells) // n_columns)
    figure, grid = panels(n_rows, n_columns, 2.6 * n_rows, min(WIDTH, max(5, 3.3 * n_columns)))
    colours = condition_colours(results)
    first_of: dict[int, Axes] = {}
    for axes, (index, condition) in zip(grid, cells, strict=False):
        channel = results.layout.channels[index]
        unit, gain = channel.display_unit
        if first_of.setdefault(index, axes) is not axes:
            axes.sharey(first_of[index])
        axes.axvline(0, color=PALE, linewidth=0.8)
        axes.axhline(0, color=PALE, linewidth=0.8)
        measures = shown[condition]
        axes.plot(times_ms, measures.replicates[:, index].T * gain, color=GREY, linewidth=0.7)
        axes.plot(times_ms, measures.means[index] * gain, color=colours.of(condition), linewidth=1.5)
        for name, component in results.settings.components.items():
            if peak := mark_peak(axes, results, measures, name, index, "black"):
                up = 6 if component.sign == "positive" else -13
                axes.annotate(shortened(name, 10), peak, (0, up), textcoords="offset points", ha="center")
        title = f"{shortened(channel.name, 12)}: {shortened(condition, 26)} ({measures.n_trials})"
        axes.set(
            title=title, xlabel=TIME, ylabel=unit, ymargin=0.15, xlim=(max(-100, times_ms[0]), times_ms[-1])
        )
    for axes in grid[len(cells) :]:
        axes.remove()
    return figure


def mark_peak(
    axes: Axes, results: Results, measures: ComponentMeasures, name: str, channel: int, colour: Any
) -> tuple[float, float] | None:
    """Draw a component's peak with the interval of its latency, and return its place if it has one."""
    latency_ms, low_ms, high_ms = measures.by_name[name][channel, 0].tolist()
    if np.isnan(latency_ms):
        return None
    gain = results.layout.channels[channel].display_unit[1]
    height = float(np.interp(latency_ms, results.filtered_times_ms, measures.means[channel])) * gain
    axes.plot([low_ms, high_ms], [height, height], color=colour, linewidth=2.5, alpha=0.5)
    axes.plot(latency_ms, height, "o", color=colour, markersize=4)
    return latency_ms, height
