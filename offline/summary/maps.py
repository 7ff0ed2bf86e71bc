"""The responding contacts with their names: on the brain, the head or their grid, and in the visual field."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ...core.errors import InputError
from ...core.text.counting import counted
from ...online.results.brain.backdrop import Backdrop, backdrop
from ...online.results.brain.colouring import by_latency
from ...online.results.brain.scene import Panel, rgba, side_by_side
from ...online.results.display.placement import flatten
from ..report.drawing import GREY, PALE
from .contacts import most_telling
from .labels import Labels
from .overview import Overview
from .sheet import INK, Sheet, abridged

_MOST_NAMED = 40
_MOST_NAMED_ON_HEAD = 16
_MOST_PANELS = 3
_SCALE_WIDTH = 34.0
_COLOURS = colormaps["viridis"]


def maps_figure(overview: Overview) -> Figure:
    """Draw the maps by themselves."""
    sheet = Sheet(760, 260)
    draw_maps(sheet, overview, (0, 10, 760, 245))
    return sheet.figure


def maps_caption(overview: Overview) -> str:
    """Return how to read the maps, and what they lack."""
    drawn_on = _backdrop(overview)
    contacts = overview.contacts
    where = drawn_on.caption
    if not drawn_on.panels and np.isnan(overview.layout.positions_mm).all():
        where = f"No brain is drawn, as no positions were given. The {overview.noun}s stand in their order."
    keys = {
        "Colour: the rise.": any(each.rise for each in contacts),
        "White: confirmed, with no latency.": any(each.is_found and not each.rise for each in contacts),
        "Dot: none confirmed, or set aside.": any(each.verdicts and not each.is_found for each in contacts),
        "Cross: not tested.": any(not each.verdicts for each in contacts),
        "Names: as many as fit.": sum(each.is_found for each in contacts) > 8,
    }
    return " ".join([where, *(key for key, applies in keys.items() if applies)])


def draw_maps(sheet: Sheet, overview: Overview, box: tuple[float, float, float, float]) -> None:
    """Draw the maps into a box."""
    x, top, width, height = box
    drawn_on = _backdrop(overview)
    named = most_telling(overview.contacts)[: _MOST_NAMED_ON_HEAD if drawn_on.heads else _MOST_NAMED]
    rises_ms = np.array([each.rise[1].ms if each.rise else np.nan for each in overview.contacts])
    limits = by_latency(rises_ms, "").limits
    colours = np.where(
        np.isnan(rises_ms)[:, None], 1.0, _COLOURS(Normalize(*limits)(np.nan_to_num(rises_ms)))
    )
    if any(each.receptive_field for each in overview.contacts):
        side = min(height, 0.3 * width)
        width -= side
        axes = _canvas(sheet, x + width, top + (height - side) / 2, side, side)
        _draw_fields(axes, overview, side, colours, named)
    if drawn_on.heads:  # which leave room at both sides
        spare = max(width - _SCALE_WIDTH - 1.5 * height * len(drawn_on.heads), 0)
        x += spare / 2
        width -= spare
    if np.isfinite(rises_ms).any():
        width -= _SCALE_WIDTH
        _draw_scale(sheet, x + width + 6, top + 0.2 * height, 0.6 * height, limits)
    axes = _canvas(sheet, x, top, width, height)
    size = np.array([width, height])
    if drawn_on.panels:
        channels, places = _draw_backdrop(axes, _telling_panels(drawn_on, overview), size)
    else:
        channels, places = _flat_places(axes, overview, size)
    _draw_contacts(axes, overview, channels, places, colours)
    _name(axes, overview, named, channels, places, size)


def _backdrop(overview: Overview) -> Backdrop:
    brains = [each.brain for each in overview.digests.values()]
    try:
        return backdrop(overview.layout, next((each for each in brains if each.surfaces), brains[0]))
    except InputError as error:  # as when the surfaces have been moved since a task was analysed
        return Backdrop((), (), f"No brain is drawn. {error}")


def _canvas(sheet: Sheet, x: float, top: float, width: float, height: float) -> Axes:
    """Return axes whose unit is the point, with y downwards."""
    axes = sheet.axes(x, top, width, height)
    axes.set(xlim=(0, width), ylim=(height, 0), autoscale_on=False)
    axes.set_axis_off()
    return axes


def _telling_panels(drawn_on: Backdrop, overview: Overview) -> list[Panel]:
    """Return the few views that show the responders, and then the other contacts, furthest apart."""
    if drawn_on.heads:
        return list(drawn_on.panels)
    worth = np.array([100.0 if each.is_found else 1.0 for each in overview.contacts])
    chosen: list[Panel] = []
    while len(chosen) < min(_MOST_PANELS, len(drawn_on.panels)):
        best = max(
            (panel for panel in drawn_on.panels if panel not in chosen),
            key=lambda panel: worth[panel.channels] @ (1 + _clearances(panel.places).clip(max=8) / 8),
        )
        if len(chosen) > 1 and (worth[best.channels] < 1).all():
            break
        chosen.append(best)
        worth[best.channels] /= 1000
    return [panel for panel in chosen if len(panel.channels)] or chosen


def _clearances(places: np.ndarray) -> np.ndarray:
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    np.fill_diagonal(distances, np.inf)
    return distances.min(axis=1, initial=np.inf)


def _draw_backdrop(axes: Axes, panels: list[Panel], size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Draw the views, and return each dot's channel and place."""
    scene = side_by_side(panels, size[0] / size[1])
    scale = float((size / scene.size).min())
    shift = (size - scale * scene.size) / 2
    for panel, corner in zip(scene.panels, scene.corners, strict=True):
        left, top = corner * scale + shift
        width, height = panel.size * scale
        extent = (left, left + width, top + height, top)
        axes.imshow(rgba(panel, on_dark=False), extent=extent, interpolation="none", aspect="auto")
        axes.text(left + width / 2, top - 3, panel.title, ha="center", size=6.5, color=GREY)
    return scene.channels, scene.places * scale + shift


def _flat_places(axes: Axes, overview: Overview, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    flat = flatten(overview.layout)
    points = flat.points * (1, -1)
    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    scale = ((size - 36) / np.ptp(points, axis=0).clip(1e-9)).min()
    scale = min(scale, 45 / max(float(np.median(_clearances(points))), 1e-9))
    if flat.axes:
        text = f"Across: {flat.axes[0]}. Upwards: {flat.axes[1]}."
        text += f" Beneath: {counted(int(flat.unplaced.sum()), 'channel')} with no place." * bool(
            flat.unplaced.any()
        )
        axes.text(size[0] / 2, size[1] - 1, text, ha="center", size=6, color=GREY)
    return np.arange(len(points)), points * scale + size / 2


def _diameter(places: np.ndarray) -> float:
    return float(np.clip(np.median(_clearances(places)), 4, 7)) if len(places) else 7.0


def _draw_contacts(
    axes: Axes, overview: Overview, channels: np.ndarray, places: np.ndarray, colours: np.ndarray
) -> None:
    found = np.array([each.is_found for each in overview.contacts])[channels]
    tested = np.array([bool(each.verdicts) for each in overview.contacts])[channels]
    axes.scatter(*places[tested & ~found].T, s=3, color=INK, linewidths=0)
    axes.scatter(*places[~tested].T, s=9, color=INK, marker="x", linewidths=0.6)
    area = _diameter(places) ** 2
    axes.scatter(*places[found].T, s=area, c=colours[channels[found]], edgecolors=INK, linewidths=0.4)


def _draw_scale(sheet: Sheet, x: float, top: float, height: float, limits: tuple[float, float]) -> None:
    ramp = _COLOURS(np.linspace(1, 0, 64))[:, None]
    _canvas(sheet, x, top, 5, height).imshow(
        ramp, extent=(0, 5, height, 0), aspect="auto", interpolation="none"
    )
    sheet.write(x - 2, top - 13, ["Rise, ms"], 6.5)
    for share, time_ms in zip((1, 0.5, 0), np.linspace(*limits, 3), strict=True):
        sheet.write(x + 7, top + share * height - 4, [f"{time_ms:.0f}"], 6)


def _draw_fields(
    axes: Axes, overview: Overview, side: float, colours: np.ndarray, named: Sequence[int]
) -> None:
    fields = {
        at: each.receptive_field[1] for at, each in enumerate(overview.contacts) if each.receptive_field
    }
    radius_deg = max(each.field_radius_deg for each in overview.digests.values())
    middle = side / 2
    radius = middle - 13
    axes.add_patch(
        Circle((middle, middle), radius, facecolor="#f3f5f7", zorder=0, edgecolor=PALE, linewidth=0.6)
    )
    ends = [middle - radius, middle + radius]
    axes.plot(ends, [middle] * 2, [middle] * 2, ends, color=PALE, linewidth=0.6, zorder=0.5)
    title = f"Field centres, within {radius_deg:.3g}°"
    for x, y, text in ((middle, 8, title), (6, middle + 2, "L"), (side - 6, middle + 2, "R")):
        axes.text(x, y, text, ha="center", size=6.5, color=GREY)
    channels = np.array(list(fields))
    places = (
        middle + np.array([(each.right_deg, -each.up_deg) for each in fields.values()]) * radius / radius_deg
    )
    _draw_contacts(axes, overview, channels, places, colours)
    _name(axes, overview, named, channels, places, np.array([side, side]))


def _name(
    axes: Axes,
    overview: Overview,
    named: Sequence[int],
    channels: np.ndarray,
    places: np.ndarray,
    size: np.ndarray,
) -> None:
    """Name each contact once, with a line to its dot. One that has no room for that goes unnamed."""
    found = np.array([each.is_found for each in overview.contacts])[channels]
    labels = Labels(places, np.where(found, _diameter(places) / 2, 1), size)
    clearances = _clearances(places)
    for channel in named:
        dots = np.flatnonzero(channels == channel)
        name = abridged(overview.contacts[channel].channel.name, 14)
        for dot in dots[np.argsort(-clearances[dots], kind="stable")].tolist():
            if labels.add(name, dot):
                break
    labels.draw(axes)
