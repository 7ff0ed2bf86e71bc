"""The octants' contours and upper-field amplitudes across participants (Srebro's Figure 4 and Table 1)."""

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.text.counting import counted, some
from ...core.text.result_tables import read_table
from ...online.results.display.scales import shortened
from ..chapters.scalp.laplacian import UPPER_FIELD_COLUMNS, upper_field_row
from ..chapters.scalp.maps import RIGHT_CM, UP_CM
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, legend_above, panels

_LOWER_FIELD = (5, 6, 7, 8, 13, 14, 15, 16)

_Contours = dict[int, list[np.ndarray]]
"""By octant."""


def has_octants(folder: Path) -> bool:
    """Say whether a results folder holds Laplacian amplitudes from the scalp."""
    if not (folder / "laplacian.tsv").is_file():
        return False
    return all(row["intracranial"] == "0" for row in read_table(folder / "channels.tsv"))


def pooled_octants(folders: Mapping[str, Path]) -> Chapter:
    """Return the chapter on these participants' results, which is empty if there are none."""
    chapter = Chapter("Octants")
    contours = {
        name: _read_contours(path)
        for name, folder in folders.items()
        if (path := folder / "laplacian-contours.tsv").is_file()
    }
    if left_out := [name for name in folders if name not in contours]:
        chapter.not_run.append(
            f"The octants of {some(left_out)}: they have no maps, or come from a version that kept neither "
            "the contours nor the amplitudes' signs. Give their recordings."
        )
    if not contours:
        return chapter
    rows = []
    for name in contours:
        table = read_table(folders[name] / "laplacian.tsv")
        rows.append(
            (
                name,
                *upper_field_row(
                    {(int(row["octant"]), row["channel"]): float(row["amplitude"]) for row in table}
                ),
            )
        )
    chapter.findings.append(f"The octants' contours of {counted(len(contours), 'participant')} are overlaid.")
    chapter.parts += [
        Plot(
            "contours-by-participant",
            "The 50% contours of the lower field for each participant, seen from behind. The cross is Oz.",
            lambda: _by_participant(contours),
        ),
        Plot(
            "contours-by-octant",
            "The same for each octant, with a line for each participant.",
            lambda: _by_octant(contours),
        ),
        Table(
            ("participant", *UPPER_FIELD_COLUMNS),
            rows,
            "upper-field",
            "The mean Laplacian amplitude of the upper field's octants, beside the largest at O2.",
        ),
    ]
    return chapter


def _read_contours(path: Path) -> _Contours:
    points: dict[tuple[int, str], list[tuple[float, float]]] = {}
    for row in read_table(path):
        points.setdefault((int(row["octant"]), row["line"]), []).append(
            (float(row["right_cm"]), float(row["up_cm"]))
        )
    contours: _Contours = {}
    for (octant, _), line in points.items():
        contours.setdefault(octant, []).append(np.array(line))
    return contours


def _by_participant(contours: dict[str, _Contours]) -> Figure:
    rows = -(-len(contours) // 4)
    figure, grid = panels(rows, 4, 0.8 + 2 * rows, sharex=True, sharey=True)
    styles = [
        {"color": COLOURS[(octant - 1) % 4], "linestyle": "--" if octant > 8 else "-"}
        for octant in _LOWER_FIELD
    ]
    for axes, (name, own) in zip(grid, contours.items(), strict=False):
        for octant, style in zip(_LOWER_FIELD, styles, strict=True):
            for line in own.get(octant, ()):
                axes.plot(*line.T, **style)
        _frame(axes, shortened(name, 24))
    for axes in grid[len(contours) :]:
        axes.set_axis_off()
    handles = [grid[0].plot([], [], **style)[0] for style in styles]
    figure.legend(handles, map(str, _LOWER_FIELD), loc="outside upper left", ncols=len(styles))
    return _with_axes_named(figure)


def _by_octant(contours: dict[str, _Contours]) -> Figure:
    figure, grid = panels(2, 4, 4.8, sharex=True, sharey=True)
    for axes, octant in zip(grid, _LOWER_FIELD, strict=True):
        for own, colour in zip(contours.values(), cycle(COLOURS)):
            for line in own.get(octant, ()):
                axes.plot(*line.T, color=colour, linewidth=0.9)
        _frame(axes, f"Octant {octant}")
    if len(contours) <= len(COLOURS):
        legend_above(
            figure, [grid[0].plot([], [], color=c)[0] for c in COLOURS[: len(contours)]], list(contours)
        )
    return _with_axes_named(figure)


def _frame(axes: Axes, title: str) -> None:
    axes.plot(0, 0, "k+")
    axes.set(xlim=RIGHT_CM, ylim=UP_CM, aspect="equal", title=title)


def _with_axes_named(figure: Figure) -> Figure:
    figure.supxlabel("Right of Oz (cm)", size=9)
    figure.supylabel("Above Oz (cm)", size=9)
    return figure
