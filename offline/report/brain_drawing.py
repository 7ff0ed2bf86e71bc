"""Figures and movies of the channels on the brain or the head."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize, to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...online.results.brain.backdrop import Backdrop
from ...online.results.brain.colouring import Colouring
from ...online.results.brain.scene import Scene, rgba, side_by_side
from .drawing import GREY, WIDTH, panels

_ASPECT = 3.0
_MOST_FRAMES = 31


def brain_figure(
    rows: Sequence[tuple[str, Backdrop, Colouring]], width: float = WIDTH, aspect: float = _ASPECT
) -> Figure:
    """Draw each backdrop under its title, one beneath the other."""
    scenes = [side_by_side(backdrop.panels, aspect) for _, backdrop, _ in rows]
    heights = [_height(scene, width) + 0.25 * bool(row[0]) for scene, row in zip(scenes, rows, strict=True)]
    figure, grid = panels(len(rows), 1, sum(heights) + 0.3, width, height_ratios=heights)
    for axes, scene, (title, backdrop, colours) in zip(grid, scenes, rows, strict=True):
        draw_backdrop(axes, scene)
        draw_channels(axes, backdrop, scene, colours)
        if np.isfinite(colours.values).any():
            _draw_scale(figure, axes, colours)
        axes.set_title(title, loc="left", weight="bold")
    return figure


def brain_movie(
    backdrop: Backdrop, colours_at: Callable[[float], Colouring], end_ms: float
) -> tuple[Figure, Iterator[list[Artist]]]:
    """Return the figure and the frames of a movie that runs from the stimulus to `end_ms`."""
    scene = side_by_side(backdrop.panels, _ASPECT)
    figure, (axes,) = panels(1, 1, _height(scene, WIDTH) + 0.5)
    draw_backdrop(axes, scene)
    _draw_scale(figure, axes, colours_at(end_ms))
    clock = figure.text(0.01, 0.98, "", size=13, weight="bold", va="top")
    step_ms = 5 * np.ceil(end_ms / (_MOST_FRAMES - 1) / 5)

    def frames() -> Iterator[list[Artist]]:
        for time_ms in np.arange(0, end_ms + step_ms, step_ms).clip(max=end_ms).tolist():
            clock.set_text(f"{time_ms:.0f} ms")
            moving = draw_channels(axes, backdrop, scene, colours_at(time_ms))
            yield [*moving, clock]
            for artist in moving:
                artist.remove()

    return figure, frames()


def topographies(backdrop: Backdrop, moments: Sequence[tuple[float, Colouring]]) -> Figure:
    """Draw each kind of sensor in a row, at several times."""
    figure, grid = panels(
        len(backdrop.panels), len(moments), 0.4 + 1.6 * len(backdrop.panels), 1 + 1.5 * len(moments)
    )
    for panel, row in zip(backdrop.panels, grid.reshape(len(backdrop.panels), -1), strict=True):
        scene = side_by_side([panel], 1)
        for axes, (time_ms, colours) in zip(row, moments, strict=True):
            draw_backdrop(axes, scene, f"{time_ms:.0f} ms")
            draw_channels(axes, backdrop, scene, colours)
        row[0].text(
            0, 0.5, panel.title, rotation=90, ha="right", va="center", size=8, transform=row[0].transAxes
        )
    _draw_scale(figure, grid.tolist(), moments[0][1])
    return figure


def draw_backdrop(axes: Axes, scene: Scene, title: str = "") -> None:
    """Draw the panels, under their own titles unless one is given."""
    for panel, corner in zip(scene.panels, scene.corners, strict=True):
        extent = _extent(corner, panel.size)
        axes.imshow(rgba(panel, on_dark=False), extent=extent, interpolation="antialiased", zorder=1)
        axes.text(
            corner[0] + panel.size[0] / 2, corner[1], title or panel.title, ha="center", size=8, color=GREY
        )
    axes.set(xlim=(0, scene.size[0]), ylim=(scene.size[1], 0), autoscale_on=False)
    axes.set_axis_off()


def draw_channels(axes: Axes, backdrop: Backdrop, scene: Scene, colours: Colouring) -> list[Artist]:
    """Draw the dots, over a topography where there is one. A channel with no value is small and black."""
    scale = _scale(colours)
    drawn: list[Artist] = []
    corners = dict(zip(scene.panels, scene.corners, strict=True))
    for head in (each for each in backdrop.heads if each.panel in corners):
        picture = None if colours.everywhere is None else head.topography(colours.everywhere)
        if picture is not None:
            extent = _extent(corners[head.panel], head.panel.size)
            drawn.append(
                axes.imshow(
                    picture, scale.cmap, Normalize(*colours.limits), interpolation="bilinear", extent=extent
                )
            )

    values = colours.values[scene.channels]
    known = np.isfinite(values)
    if colours.by_category:
        faces = to_rgba_array(colours.palette)[np.nan_to_num(values).astype(int)]
    else:
        faces = np.tile(to_rgba("white"), (len(values), 1)) if drawn else scale.to_rgba(values)
    marked = colours.marked[scene.channels]
    faces[~known] = to_rgba("white")
    faces[~marked] = to_rgba("#222222")
    sizes = np.where(marked, np.broadcast_to(colours.sizes, len(colours.values))[scene.channels], 0.35)
    sizes = sizes * scene.dot_size * (0.6 if drawn else 1)
    where: Any = {"units": "xy", "offsets": scene.places, "offset_transform": axes.transData, "zorder": 2}
    dots = EllipseCollection(sizes, sizes, 0, facecolors=faces, edgecolors="#222222", linewidths=0.4, **where)
    return [*drawn, axes.add_collection(dots, autolim=False)]


def _height(scene: Scene, width: float) -> float:
    return float(min(4.6, (width - 0.9) * scene.size[1] / scene.size[0]))


def _extent(corner: np.ndarray, size: np.ndarray) -> tuple[float, float, float, float]:
    return corner[0], corner[0] + size[0], corner[1] + size[1], corner[1]


def _scale(colours: Colouring) -> ScalarMappable:
    return ScalarMappable(Normalize(*colours.limits), colormaps["RdBu_r" if colours.signed else "viridis"])


def _draw_scale(figure: Figure, axes: Any, colours: Colouring) -> None:
    if not colours.by_category:
        figure.colorbar(_scale(colours), ax=axes, label=colours.label, shrink=0.8, pad=0.01, aspect=16)
    elif colours.names:
        handles = [
            Line2D([], [], marker="o", linestyle="", color=c) for c in colours.palette[: len(colours.names)]
        ]
        axes.legend(handles, colours.names, title=colours.label, loc="center left", bbox_to_anchor=(1, 0.5))
