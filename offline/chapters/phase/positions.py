"""ITC against the electrodes' position from back to front, for one participant or many."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ....core.text.result_tables import Cell
from ....methods.discovery_rate import discoveries, mean_test
from ....methods.phase.coherence import ONSET_LIMIT_MS
from ....methods.phase.propagation import BIN_EDGES_MM
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import PALE, TIME, legend_above, mark_times, mean_with_error, panels
from .sites import HEMISPHERES, Sites
from .speed import add_speeds

_BIN_COLUMNS = ("condition", "hemisphere", "from_mm", "to_mm", "n_electrodes", "peak_itc", "peak_itc_se")
_BIN_COLUMNS += ("n_onsets", "onset_ms", "onset_se_ms", "significant")


def add_positions(chapter: Chapter, conditions: list[Sites], q: float) -> None:
    """Add the speed of propagation, and the ITC by position, to a chapter. The first condition is drawn."""
    bins = []
    add_speeds(chapter, conditions, q)
    for sites in conditions:
        tests = {key: mean_test(sites.itc[members]) for key, members in sites.cells.items()}
        p = np.array([np.where(sites.times_ms > 0, each[2], np.nan) for each in tests.values()])
        rising = {
            key: found & (tests[key][0] > 0) for key, found in zip(tests, discoveries(p, q), strict=True)
        }
        bins += [_bin_row(sites, key, bool(rising[key].any())) for key in tests]
        if sites is conditions[0] and rising:
            caption = (
                "ITC less its baseline in each bin, mean ± SE over electrodes. Bars: a significant rise."
            )
            chapter.parts.append(Plot("itc-by-position", caption, partial(_courses, sites, rising)))
    caption = "Mean and standard error over the electrodes of each bin."
    chapter.parts.append(Table(_BIN_COLUMNS, bins, "position-bins", caption))
    chapter.method += (
        " Electrodes were pooled by hemisphere in bins of 20 mm from y = -100 to 20 mm, and each bin's ITC "
        f"was tested against its baseline by t tests over electrodes, at a false discovery rate of {q:g}."
    )


def bin_name(at: int) -> str:
    """Return the span of a position bin, in words."""
    return f"{BIN_EDGES_MM[at]} to {BIN_EDGES_MM[at + 1]} mm"


def _bin_row(sites: Sites, key: tuple[str, int], significant: bool) -> tuple[Cell, ...]:
    members = sites.cells[key]
    window = (sites.times_ms > 0) & (sites.times_ms <= ONSET_LIMIT_MS)
    peaks = mean_test(sites.itc[members][:, window].max(axis=1))[:2]
    onsets = sites.onset_ms[members][np.isfinite(sites.onset_ms[members])]
    timed = map(float, mean_test(onsets)[:2]) if len(onsets) else (None, None)
    edges = BIN_EDGES_MM[key[1] : key[1] + 2].tolist()
    return (
        sites.condition,
        key[0],
        *edges,
        len(members),
        *map(float, peaks),
        len(onsets),
        *timed,
        int(significant),
    )


def _courses(sites: Sites, rising: dict[tuple[str, int], np.ndarray]) -> Figure:
    sides = [side for side in HEMISPHERES if any(key[0] == side for key in rising)]
    figure, grid = panels(1, len(sides), 3.4, 6 + 2 * len(sides), sharey=True)
    shown = (sites.times_ms >= -200) & (sites.times_ms <= ONSET_LIMIT_MS)
    lines = {}
    for (side, at), members in sites.cells.items():
        axes = grid[sides.index(side)]
        colour = colormaps["viridis"](at / 5.6)
        mean, error, _ = mean_test(sites.itc[members][:, shown])
        lines[at] = mean_with_error(axes, sites.times_ms[shown], mean, error, colour)
        mark_times(axes, sites.times_ms[shown], rising[side, at][shown], colour, at)
    for axes, side in zip(grid, sides, strict=True):
        axes.axvline(0, color=PALE, linewidth=0.8, zorder=0)
        axes.set(title=f"{side.capitalize()} hemisphere", xlabel=TIME, xmargin=0)
    top = grid[0].get_ylim()[1]
    grid[0].set(ylabel="ITC less baseline", ylim=(-0.25 * top, top))
    legend_above(figure, [lines[at] for at in sorted(lines)], [bin_name(at) for at in sorted(lines)])
    return figure
