"""The averages of all channels, and their peaks."""

import numpy as np
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...core.events import POOLED
from ...core.run.signals import ERP
from ...online.results.display.colours import condition_colours
from ...online.results.display.placement import arrange
from ...online.results.display.scales import common_scales, overlaid, shortened
from ...online.results.responders import correction, latencies_ms, responders
from ...online.results.snapshot import Results
from ..figures.choice import Choice
from ..figures.responses import responses_figure
from ..report.chapter import Chapter, Plot
from ..report.drawing import GREY, PALE, WIDTH, legend_above, panels
from .peaks import peak_table


def responses(results: Results) -> Chapter:
    """Return the chapter on the averages."""
    chapter = Chapter("Responses")
    band = results.settings.band
    if len(results.layout.channels) > 6:
        caption = (
            f"Every channel's average{correction(results, POOLED)}. Shaded: it responds, and the black line "
            "is its rise. ×: a bad channel."
        )
        chapter.parts.append(Plot("responses", caption, lambda: _sheet(results)))
    caption = "The channels with the clearest pooled response, ± standard error."
    chapter.parts.append(Plot("clearest-responses", caption, lambda: responses_figure(results, Choice())))
    chapter.parts.append(peak_table(results))
    if band.enabled:
        edges = [f"{side} {hz:g} Hz" for side, hz in (("above", band.low_hz), ("below", band.high_hz)) if hz]
        way = "forwards and backwards" if band.zero_phase else "forwards only"
        steps = [f"kept {' and '.join(edges)} (Butterworth of order {band.order}, {way})"] * bool(edges)
        chapter.method = (
            f"For peaks, maps and sources, but not for onsets, the signal was "
            f"{' and '.join(steps + ['detrended'] * band.detrend)}."
        )
    return chapter


def _sheet(results: Results) -> Figure:
    layout = results.layout
    times_ms = results.times_ms
    names = overlaid(results, "erp", POOLED)
    sheet = arrange(layout, 1.3)
    cell = min(WIDTH / sheet.width, 1.5)
    figure, (axes,) = panels(1, 1, sheet.height * cell / 1.6 + 0.7)
    waves = np.stack([results.waves[ERP][name].mean for name in names])
    scales, scale_text = common_scales(results, "erp", waves)
    step = max(1, int(len(times_ms) / (150 * cell)))
    across = 0.04 + 0.92 * (times_ms - times_ms[0]) / np.ptp(times_ms)
    responding = responders(results, ("erp", POOLED))
    boxes = [Rectangle((x + 0.015, y + 0.02), 0.97, 0.96) for x, y in sheet.corners.tolist()]
    shades = np.where(responding, "#e1f0fa", "#f6f7f8").tolist()
    axes.add_collection(PatchCollection(boxes, facecolors=shades, linewidths=0))
    zeros = sheet.corners[:, None] + [(np.interp(0, times_ms, across), y) for y in (0.3, 0.95)]
    axes.add_collection(LineCollection(list(zeros), colors=PALE, linewidths=0.6))
    rise_ms = latencies_ms(results, ("erp", POOLED))
    if (timed := np.isfinite(rise_ms)).any():
        rises = np.interp(rise_ms[timed], times_ms, across)
        marks = [
            [(x + rise, y + 0.4), (x + rise, y + 0.76)]
            for (x, y), rise in zip(sheet.corners[timed], rises, strict=True)
        ]
        axes.add_collection(LineCollection(marks, colors="black", linewidths=0.6))
    handles = []
    for wave, colour in zip(waves, condition_colours(results).apart(names), strict=True):
        down = 0.58 - 0.38 * (wave / scales[:, None]).clip(-1, 1.3)
        lines = sheet.corners[:, None] + np.stack(np.broadcast_arrays(across, down), axis=-1)[:, ::step]
        handles.append(axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=0.6)))
    size = float(np.clip(cell * 9, 4.5, 7.5))
    for channel, (x, y) in zip(layout.channels, sheet.corners.tolist(), strict=True):
        axes.text(x + 0.04, y + 0.05, shortened(channel.name, 12) + " ×" * channel.bad, size=size, va="top")
    for title, x, y in sheet.titles:
        axes.text(x + 0.02, y - 0.02, shortened(title, 30), size=size, color=GREY, va="bottom")
    axes.set(xlim=(0, max(sheet.width, WIDTH / 1.5)), ylim=(sheet.height, 0))
    axes.set_axis_off()
    figure.supxlabel(f"Each cell: {times_ms[0]:.0f} to {times_ms[-1]:.0f} ms, {scale_text}", size=8)
    legend_above(
        figure, handles, [f"{shortened(name, 20)} ({results.waves[ERP][name].n_trials})" for name in names]
    )
    return figure
