"""The one page's row of waveforms."""

from itertools import zip_longest

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..report.drawing import GREY, PALE
from .digest import Trace
from .overview import Overview
from .sheet import Sheet, abridged, wrapped
from .traces import MOST_TRACES

KEY = "Waveforms are averages, with any band at ± 1 standard error. Dotted: a rise, a peak or a tagged rate."
_SIZE = 6.0
_SIGNALS = {"erp": "", "gamma": " gamma", "broadband": " broadband"}


def chosen_traces(overview: Overview) -> list[tuple[str, Trace]]:
    """Return each task's most telling trace, and then the next ones, as far as a row holds them."""
    by_task = [[(task, trace) for trace in each.traces] for task, each in overview.digests.items()]
    return [each for rank in zip_longest(*by_task) for each in rank if each][:MOST_TRACES]


def draw_traces(sheet: Sheet, overview: Overview, box: tuple[float, float, float, float]) -> None:
    """Draw the row into a box."""
    left, top, width, height = box
    chosen = chosen_traces(overview)
    step = width / max(len(chosen), 3)
    for number, (task, trace) in enumerate(chosen):
        x = left + number * step
        title = (
            f"{abridged(trace.channel, 14)}{_SIGNALS[trace.signal]}, {trace.unit}"
            + f" ({task})" * overview.several
        )
        sheet.write(x, top, wrapped(title, step - 6, 6.5, 1, bold=True), 6.5, weight="bold")
        curves = trace.curves
        for at, curve in enumerate(curves):
            name = (
                wrapped(curve.name, step / 2 - 4, _SIZE, 1)
                if len(curves) > 1
                else wrapped(curve.name, step - 6, _SIZE, 1)
            )
            sheet.write(x + at % 2 * step / 2, top + 9 + at // 2 * 7, name, _SIZE, color=curve.colour)
        legend = 12 + 7 * ((len(curves) + 1) // 2)
        _draw(sheet, trace, x + 20, top + legend, step - 32, height - legend - 11)


def _draw(sheet: Sheet, trace: Trace, left: float, top: float, width: float, height: float) -> None:
    """The scales are set by hand, since matplotlib's ticks would take longer than the rest of the page."""
    axes = sheet.axes(left, top, width, height)
    axes.set_axis_off()
    x = np.array(trace.x)
    for curve in trace.curves:
        colour = curve.colour
        values = np.array(curve.values)
        if curve.errors:
            axes.fill_between(x, values - curve.errors, values + curve.errors, color=colour, alpha=0.22, lw=0)
        axes.plot(x, values, color=colour, linewidth=0.8)
    first, last = (x[0], x[-1]) if len(x) > 1 else (0, 1)
    low, high = min(axes.get_ylim()[0], 0), max(axes.get_ylim()[1], 0)
    axes.set(xlim=(first, last), ylim=(low, high))
    axes.plot([first, last], [0, 0], [0, 0], [low, high], color=PALE, linewidth=0.6, zorder=0)
    axes.vlines(trace.marks, low, high, color=GREY, linestyle=":", linewidth=0.6, zorder=1)
    sheet.fill(left, top + height, width, 0.4, GREY)
    ticks = _ticks(first, last, 4)
    for tick in ticks:
        at = left + width * (tick - first) / (last - first)
        sheet.fill(at - 0.2, top + height, 0.4, 2, GREY)
        text = f"{tick:g}".replace("-", "−") + f" {trace.x_unit}" * (tick == ticks[-1])
        sheet.write(at, top + height + 2, [text], _SIZE, ha="center")
    for tick in _ticks(low, high, 4):
        at = top + height * (high - tick) / (high - low)
        sheet.fill(left - 2, at - 0.2, 2, 0.4, GREY)
        sheet.write(left - 3, at - 3.8, [f"{tick:g}".replace("-", "−")], _SIZE, ha="right")


def _ticks(low: float, high: float, most: int) -> list[float]:
    ticks = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [float(tick) + 0 for tick in ticks if low <= tick <= high]
