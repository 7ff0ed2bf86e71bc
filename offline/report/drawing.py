"""The look of the report's figures, and the parts that several share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.channels.layout import Layout
from ...online.results.display.placement import flatten
from ...online.results.display.scales import shortened

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's, those that show best on white first."""
GREY = "#7b8690"
PALE = "#d5dade"
TIME = "Time (ms)"
WIDTH = 10.0
SMALL_WIDTH = 4.7
"""Of a figure that stands beside a sentence."""
STYLE: Any = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # which spares a search for each title's place
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "image.interpolation": "nearest",
    "savefig.dpi": 150,
    "svg.fonttype": "none",
    "svg.hashsalt": "vepscope",
    "text.parse_math": False,  # a label with dollar signs stays text
}


def panels(
    rows: int, columns: int, height: float, width: float = WIDTH, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure of this size in inches, with its axes in one flat array."""
    figure = Figure((width, height), layout="constrained")
    return figure, np.ravel(np.array(figure.subplots(rows, columns, squeeze=False, **options)))


def legend_above(figure: Figure, handles: Any, names: list[str]) -> None:
    """Put a legend above the figure's panels."""
    labels = [shortened(name, 28) for name in names]
    in_full_width = 6 if max(map(len, labels), default=0) < 16 else 4
    columns = max(1, round(in_full_width * figure.get_figwidth() / WIDTH))
    figure.legend(handles, labels, loc="outside upper left", ncols=min(len(labels), columns))


def beside_sentence(axes: Axes, lines: Any, names: list[str], title: str, unit: str = "ms") -> None:
    """Finish a small waveform, with the same margins in every row so that times line up down the page."""
    axes.locator_params(axis="y", nbins=4)
    axes.locator_params(axis="x", nbins=6)
    axes.tick_params(labelsize=8)
    axes.annotate(unit, (1, 0), (14, -13), "axes fraction", "offset points", size=8)
    axes.legend(
        lines,
        [shortened(name, 16) for name in names],
        title=title,
        title_fontproperties={"weight": "bold", "size": 9},
        alignment="left",
        loc="upper left",
        bbox_to_anchor=(1, 0.98),
        fontsize=8,
        handlelength=1,
        labelspacing=0.15,
    )
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    figure.set_layout_engine("none")
    axes.set_position((0.13, 0.17, 0.59, 0.78))


def mean_with_error(axes: Axes, x: np.ndarray, mean: np.ndarray, error: np.ndarray, colour: Any) -> Any:
    """Draw a mean with a band around it, and return its line."""
    axes.fill_between(x, mean - error, mean + error, color=colour, alpha=0.22, linewidth=0)
    return axes.plot(x, mean, color=colour)[0]


def mark_times(axes: Axes, times_ms: np.ndarray, marked: np.ndarray, colour: Any, row: int = 0) -> None:
    """Draw a bar along the foot of the axes, wherever `marked` holds."""
    low = 0.01 + 0.022 * row
    where = axes.get_xaxis_transform()
    half = (times_ms[1] - times_ms[0]) / 2
    edges = np.flatnonzero(np.diff(np.r_[0, marked, 0])).reshape(-1, 2)
    spans = [(times_ms[start] - half, 2 * half * (stop - start)) for start, stop in edges]
    axes.broken_barh(spans, (low, 0.015), color=colour, transform=where, linewidth=0)


def electrode_map(
    axes: Axes,
    layout: Layout,
    values: np.ndarray,
    sizes: Any,
    limits: tuple[float, float],
    marked: np.ndarray | bool = False,
    channels: Sequence[int] = (),
) -> Any:
    """Draw the channels where they lie, coloured by their values.

    A channel whose value is NaN is a small black dot, or a white one if it is `marked`. `sizes` run up to 1.
    If `channels` are given, the others are left out.
    """
    flat = flatten(layout)
    drawn = np.isin(np.arange(len(values)), channels or range(len(values)))
    known = np.isfinite(values) & drawn
    unknown = drawn & ~known
    largest = float(np.clip(5200 / len(values), 25, 170))
    if flat.scalp:
        angles = np.linspace(0, 2 * np.pi, 90)
        axes.plot(np.cos(angles), np.sin(angles), [-0.1, 0, 0.1], [0.995, 1.12, 0.995], color=PALE, zorder=0)
    for row in (
        row for group in layout.groups if group.kind not in ("scalp", "loose") for row in group.cells
    ):
        placed = [cell for cell in row if cell is not None and not flat.unplaced[cell]]
        has_places = all(layout.channels[cell].position_mm for cell in placed)
        if has_places or not np.diff(flat.points[placed, 1]).any():  # and not a row that was wrapped
            axes.plot(*flat.points[placed].T, color=PALE, linewidth=0.8, zorder=0)
    axes.scatter(*flat.points[unknown].T, s=largest / 14, color="#222222", linewidths=0)
    axes.scatter(
        *flat.points[unknown & marked].T, s=largest / 3, c="white", edgecolors="#333333", linewidths=0.6
    )
    dots = axes.scatter(
        *flat.points[known].T,
        s=(largest * np.broadcast_to(sizes, values.shape))[known],
        c=values[known],
        vmin=limits[0],
        vmax=limits[1],
        edgecolors="#333333",
        linewidths=0.4,
    )
    below = -4.5 - np.sqrt(largest) * 0.8
    for index in np.flatnonzero(drawn).tolist() if drawn.sum() <= 12 else ():
        name = shortened(layout.names[index], 10)
        x, y = flat.points[index].tolist()
        axes.annotate(name, (x, y), (0, below), textcoords="offset points", ha="center", size=7)
    if flat.unplaced.any():
        x, y = flat.points[flat.unplaced.argmax()].tolist()
        axes.annotate("no coordinates", (x, y), (-4, 8), textcoords="offset points", size=7, color=GREY)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    if flat.axes:
        axes.set(xlabel=flat.axes[0], ylabel=flat.axes[1])
    else:
        axes.set_axis_off()
    return dots
