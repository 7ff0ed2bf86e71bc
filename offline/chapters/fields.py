"""The receptive fields of the channels that respond to some place in the visual field."""

from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ...core.events import POOLED
from ...core.text.result_tables import Cell
from ...online.results.display.scales import shortened
from ...online.results.receptive_field import FieldResponse, field_response, outline
from ...online.results.responders import responders
from ...online.results.sentences.phrases import window_text
from ...online.results.snapshot import Results
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, PALE, TIME, panels

_COLUMNS = (
    "channel",
    "right_deg",
    "up_deg",
    "eccentricity_deg",
    "angle_deg",
    "best_place",
    "amplitude",
    "unit",
    "size_deg",
)
MOST_FIELDS = 5


def receptive_fields(results: Results) -> Chapter:
    """Return the chapter, which is empty unless the stimuli are places."""
    chapter = Chapter("Receptive fields")
    field = field_response(results, "erp")
    if field is None or ("erp", POOLED) not in results.responses:
        return chapter
    found = np.flatnonzero(responders(results, ("erp", POOLED)))
    found = found[np.argsort(-results.responses["erp", POOLED].log_evidence[found], kind="stable")].tolist()
    centres_deg = field.centres_deg
    sizes_deg = field.sizes_deg.round(2).tolist()
    rows = [(*_row(results, field, centres_deg, index), sizes_deg[index]) for index in found]
    if found:
        caption = (
            "The clearest channels. Above: trough to peak at each place, noise included, with the fitted "
            "field outlined and its centre. Below: the average at its best place, over those at the others."
        )
        chapter.parts.append(
            Plot("receptive-fields", caption, lambda: fields_figure(results, field, found[:MOST_FIELDS]))
        )
        caption = "The centres of all responding channels."
        chapter.parts.append(Plot("field-centres", caption, lambda: field_centres(results, 4.5)))
    else:
        chapter.parts.append(f"No channel responds to any place {window_text(results)}.")
    caption = "The centre of each responding channel's field. The angle runs anticlockwise from the right."
    chapter.parts.append(Table(_COLUMNS, rows, "receptive-fields", caption))
    against = "the blank trials" if field.less_null else "the other places"
    against = "the frames without it" if results.design.simultaneous else against
    chapter.method = (
        f"Each place was tested against {against} by betting on the trials' labels, which allows for their "
        "overlap. A Gaussian was fitted to each channel's responses. Its centre is that of the area in "
        "which the Gaussian lay in the upper half of its range, and its size is the diameter of a "
        "disc of that area."
    )
    return chapter


def field_centres(results: Results, width: float) -> Figure:
    """Draw the centres of the responding channels among the places."""
    field = field_response(results, "erp")
    assert field
    figure, (axes,) = panels(1, 1, 0.9 * width, width)
    _draw_places(axes, PolyCollection([outline(each) for each in field.sectors], facecolors="#f3f5f7"))
    centres_deg = field.centres_deg[responders(results, ("erp", POOLED))]
    axes.scatter(*centres_deg.T, 22, COLOURS[1], alpha=0.75, linewidths=0)
    axes.set(xlabel="Right of fixation (°)", ylabel="Above fixation (°)")
    return figure


def _row(results: Results, field: FieldResponse, centres_deg: np.ndarray, index: int) -> tuple[Cell, ...]:
    channel = results.layout.channels[index]
    unit, gain = channel.display_unit
    right, up = centres_deg[index].tolist()
    best = field.best_place(index)
    place = np.round([right, up, np.hypot(right, up), np.degrees(np.arctan2(up, right)) % 360], 2).tolist()
    amplitude = float(f"{field.amplitudes[best, index] * gain:.4g}")
    return channel.name, *place, field.sectors[best].label, amplitude, unit


def fields_figure(results: Results, field: FieldResponse, channels: list[int]) -> Figure:
    """Draw each channel's amplitudes as a map, above its waveforms."""
    figure, grid = panels(2, len(channels), 3.9, 2 * max(2, len(channels)))
    centres_deg = field.centres_deg
    confirmed = responders(results, ("erp", POOLED))
    for (above, below), index in zip(grid.reshape(2, -1).T, channels, strict=True):
        channel = results.layout.channels[index]
        unit, gain = channel.display_unit
        amplitudes = field.amplitudes[:, index]
        shapes = PolyCollection([outline(each) for each in field.sectors], array=amplitudes)
        shapes.set_clim(vmin=0)
        _draw_places(above, shapes)
        if confirmed[index]:
            for sector in compress(field.sectors, field.inside[:, index]):
                above.fill(*outline(sector).T, fill=False, edgecolor=COLOURS[1], linewidth=1)
            above.scatter(*centres_deg[index], 40, COLOURS[1], edgecolors="white")
        reach = f"0 to {np.nanmax(amplitudes) * gain:.3g} {unit}" if confirmed[index] else "not confirmed"
        above.set_title(f"{shortened(channel.name, 10)}: {reach}")
        waves = field.waves[:, index] * gain
        below.plot(field.times_ms, waves.T, color=PALE, linewidth=0.6)
        below.plot(field.times_ms, waves[field.best_place(index)], color=COLOURS[0])
        below.set(xlabel=TIME, ylabel=unit, xmargin=0)
    grid[0].set_ylabel("Above fixation (°)")
    return figure


def _draw_places(axes: Axes, shapes: PolyCollection) -> None:
    shapes.set(edgecolor=PALE, linewidth=0.5)
    axes.add_collection(shapes)
    axes.plot(0, 0, "k+")
    axes.set_aspect("equal")
