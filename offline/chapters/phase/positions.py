"""ITC against the electrodes' position from back to front, for one participant or many."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ....core.text.counting import counted
from ....core.text.result_tables import Cell
from ....methods.across_participants import FEWEST_PARTICIPANTS
from ....methods.discovery_rate import discoveries
from ....methods.phase.coherence import ONSET_LIMIT_MS
from ....methods.phase.propagation import BIN_EDGES_MM
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import PALE, TIME, legend_above, mark_times, mean_with_error, panels
from .sites import HEMISPHERES, Sites
from .speed import add_speeds

_BIN_COLUMNS = ("condition", "hemisphere", "from_mm", "to_mm", "n_electrodes", "peak_itc", "peak_itc_se")
_BIN_COLUMNS += ("n_onsets", "onset_ms", "onset_se_ms", "significant", "n_participants")


def add_positions(chapter: Chapter, conditions: list[Sites], q: float) -> None:
    """Add the speed of propagation, and the ITC by position, to a chapter. The first condition is drawn."""
    bins = []
    add_speeds(chapter, conditions, q)
    unit = "electrodes" if conditions[0].owners is None else "participants"
    for sites in conditions:
        cells = {key: sites.only(members) for key, members in sites.cells.items()}
        tests = {key: cell.mean_test(cell.itc) for key, cell in cells.items()}
        p = np.array([np.where(sites.times_ms > 0, each[2], np.nan) for each in tests.values()])
        rising = {
            key: found & (tests[key][0] > 0) for key, found in zip(tests, discoveries(p, q), strict=True)
        }
        bins += [_bin_row(cell, key, bool(rising[key].any())) for key, cell in cells.items()]
        if sites is conditions[0] and rising:
            caption = f"ITC less its baseline in each bin, mean ± SE over {unit}. Bars: a significant rise."
            chapter.parts.append(Plot("itc-by-position", caption, partial(_courses, sites, rising)))
            untested = sum(cell.n_participants < FEWEST_PARTICIPANTS for cell in cells.values())
            if untested and sites.owners is not None:
                chapter.not_run.append(
                    f"The test of the ITC in {untested} of {counted(len(cells), 'position bin')}: it needs "
                    f"{FEWEST_PARTICIPANTS} participants with electrodes there."
                )
    caption = f"Mean and standard error over the {unit} of each bin."
    chapter.parts.append(Table(_BIN_COLUMNS, bins, "position-bins", caption))
    chapter.method += (
        " Electrodes were pooled by hemisphere in bins of 20 mm from y = -100 to 20 mm, and each bin's ITC "
        f"was tested against its baseline by t tests over {unit}, at a false discovery rate of {q:g}."
    )


def bin_name(at: int) -> str:
    """Return the span of a position bin, in words."""
    return f"{BIN_EDGES_MM[at]} to {BIN_EDGES_MM[at + 1]} mm"


def _bin_row(cell: Sites, key: tuple[str, int], significant: bool) -> tuple[Cell, ...]:
    window = (cell.times_ms > 0) & (cell.times_ms <= ONSET_LIMIT_MS)
    peaks = cell.mean_test(cell.itc[:, window].max(axis=1))[:2]
    timed = cell.only(np.isfinite(cell.onset_ms))
    onsets = map(float, timed.mean_test(timed.onset_ms)[:2]) if len(timed.onset_ms) else (None, None)
    edges = BIN_EDGES_MM[key[1] : key[1] + 2].tolist()
    return (
        cell.condition,
        key[0],
        *edges,
        len(cell.onset_ms),
        *map(float, peaks),
        len(timed.onset_ms),
        *onsets,
        int(significant),
        cell.n_participants,
    )


def _courses(sites: Sites, rising: dict[tuple[str, int], np.ndarray]) -> Figure:
    sides = [side for side in HEMISPHERES if any(key[0] == side for key in rising)]
    figure, grid = panels(1, len(sides), 3.4, sharey=True)
    shown = (sites.times_ms >= -200) & (sites.times_ms <= ONSET_LIMIT_MS)
    lines = {}
    for (side, at), members in sites.cells.items():
        axes = grid[sides.index(side)]
        colour = colormaps["viridis"](at / 5.6)
        cell = sites.only(members)
        mean, error, _ = cell.mean_test(cell.itc[:, shown])
        lines[at] = mean_with_error(axes, sites.times_ms[shown], mean, error, colour)
        mark_times(axes, sites.times_ms[shown], rising[side, at][shown], colour, at)
    for axes, side in zip(grid, sides, strict=True):
        axes.axvline(0, color=PALE, linewidth=0.8, zorder=0)
        axes.set(title=f"{side.capitalize()} hemisphere", xlabel=TIME, xmargin=0)
    top = grid[0].get_ylim()[1]
    grid[0].set(ylabel="ITC less baseline", ylim=(-0.25 * top, top))
    legend_above(figure, [lines[at] for at in sorted(lines)], [bin_name(at) for at in sorted(lines)])
    return figure
