"""The named components, on the channels with the clearest response."""

import numpy as np
from matplotlib.figure import Figure

from ...core.events import POOLED
from ...core.run.signals import ERP
from ...online.results.display.scales import overlaid, shortened
from ...online.results.responders import correction, responders
from ...online.results.snapshot import Results
from ...online.statistics.types.components import ComponentMeasures
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, PALE, TIME, legend_above, panels
from .responses import clearest_channels

_COLUMNS = ("Channel", "Condition", "Component", "Latency (ms)", "Amplitude", "Mean amplitude", "Unit")
_MOST_CHANNELS = 3


def components(results: Results) -> Chapter:
    """Return the chapter on the components of the settings, which is empty without any."""
    chapter = Chapter("Components")
    measured: dict[str, ComponentMeasures] = dict(results.found["components"])
    names = [name for name in overlaid(results, ERP, POOLED) if name in measured]
    if not names:
        if results.settings.components:
            chapter.not_run.append("The components in the report: no average to show has 10 trials.")
        return chapter
    shown = {name: measured[name] for name in names}
    channels = clearest_channels(results, _MOST_CHANNELS)
    caption = (
        f"The clearest channels' averages{correction(results, names[0])}, beyond any steady drift. A dot "
        "is a component's peak, and its bar the 95% interval of the latency."
    )
    chapter.parts.append(Plot("components", caption, lambda: _figure(results, shown, channels)))
    caption = "Their components, with 95% intervals. components.tsv has every channel and condition."
    unconfirmed = [results.layout.names[at] for at in channels if not responders(results, (ERP, POOLED))[at]]
    if unconfirmed:
        caption += f" Noise has peaks too, and no response is confirmed on {', '.join(unconfirmed)}."
    chapter.parts.append(Table(_COLUMNS, _rows(results, shown, channels), caption=caption))
    chapter.method = (
        "A component's peak was the average's extreme within its window, refined by a parabola; one at the "
        "window's edge was not counted. Without a high-pass, the baseline's line was first removed from an "
        "average that drifted steadily. The intervals are the percentiles of 500 resamples of the trials."
    )
    return chapter


def _rows(
    results: Results, shown: dict[str, ComponentMeasures], channels: list[int]
) -> list[tuple[str, ...]]:
    rows = []
    for index in channels:
        channel = results.layout.channels[index]
        unit, gain = channel.display_unit
        for condition, measures in shown.items():
            for name, component in results.settings.components.items():
                latency_ms, amplitude, mean = measures.by_name[name][index]
                start = (
                    f" from {component.against}" if component.against and np.isfinite(amplitude[0]) else ""
                )
                sizes = (_with_interval(amplitude * gain, 1) + start, _with_interval(mean * gain, 1))
                rows.append((channel.name, condition, name, _with_interval(latency_ms, 0), *sizes, unit))
    return rows


def _with_interval(measure: np.ndarray, decimals: int) -> str:
    value, low, high = (f"{each:.{decimals}f}" for each in measure)
    return f"{value} ({low} to {high})" if np.isfinite(measure[0]) else "–"


def _figure(results: Results, shown: dict[str, ComponentMeasures], channels: list[int]) -> Figure:
    times_ms = results.filtered_times_ms
    figure, grid = panels(1, len(channels), 2.8, max(5, 3.3 * len(channels)))
    lines = []
    for axes, index in zip(grid, channels, strict=True):
        channel = results.layout.channels[index]
        unit, gain = channel.display_unit
        axes.axvline(0, color=PALE, linewidth=0.8)
        axes.axhline(0, color=PALE, linewidth=0.8)
        lines = []
        for measures, colour in zip(shown.values(), COLOURS, strict=False):
            wave = measures.means[index] * gain
            lines += axes.plot(times_ms, wave, color=colour)
            for name, own in measures.by_name.items():
                latency_ms, low_ms, high_ms = own[index, 0].tolist()
                peak = float(np.interp(latency_ms, times_ms, wave))
                axes.plot([low_ms, high_ms], [peak, peak], color=colour, linewidth=2.5, alpha=0.5)
                axes.plot(latency_ms, peak, "o", color=colour, markersize=4)
                if len(lines) == 1 and np.isfinite(latency_ms):
                    up = 6 if results.settings.components[name].sign == "positive" else -13
                    axes.annotate(
                        shortened(name, 10),
                        (latency_ms, peak),
                        (0, up),
                        textcoords="offset points",
                        ha="center",
                    )
        axes.set(title=shortened(channel.name, 30), xlabel=TIME, ylabel=unit, ymargin=0.15)
        axes.set_xlim(max(-100, times_ms[0]), times_ms[-1])
    legend_above(figure, lines, list(shown))
    return figure
