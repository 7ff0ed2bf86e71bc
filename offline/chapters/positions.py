"""ITC against the electrodes' position from back to front, for one participant or many."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ...core.text.result_tables import Cell
from ...methods.discovery_rate import discoveries, mean_test
from ...methods.phase.coherence import ONSET_LIMIT_MS, half_rises
from ...methods.phase.propagation import BIN_EDGES_MM, Speed, position_bins, propagation_speed
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, PALE, TIME, legend_above, mark_times, mean_with_error, panels

HEMISPHERES = ("left", "right")
FEWEST_ONSETS = 6
_SHORTEST_SPAN_MM = 20.0
_BIN_COLUMNS = ("condition", "hemisphere", "from_mm", "to_mm", "n_electrodes", "peak_itc", "peak_itc_se")
_BIN_COLUMNS += ("n_onsets", "onset_ms", "onset_se_ms", "significant")
_SPEED_COLUMNS = (
    "condition",
    "hemisphere",
    "measure",
    "n_electrodes",
    "speed_m_per_s",
    "low_m_per_s",
    "high_m_per_s",
)
_SPEED_COLUMNS += ("slope_ms_per_mm", "p", "significant")


@dataclass(frozen=True)
class Sites:
    """Good intracranial electrodes with coordinates, in one condition."""

    condition: str
    positions_mm: np.ndarray
    times_ms: np.ndarray
    itc: np.ndarray
    """(electrodes, times), less the baseline."""
    onset_ms: np.ndarray

    @property
    def cells(self) -> dict[tuple[str, int], np.ndarray]:
        """The electrodes of each hemisphere and bin that has any."""
        bins = position_bins(self.positions_mm[:, 1])
        sides = self.sides
        found = {(side, at): np.flatnonzero(sides[side] & (bins == at)) for side in sides for at in range(6)}
        return {key: members for key, members in found.items() if len(members)}

    @property
    def sides(self) -> dict[str, np.ndarray]:
        """A mask of the electrodes in each hemisphere that has any."""
        right = self.positions_mm[:, 0] >= 0
        return {side: own for side, own in zip(HEMISPHERES, (~right, right), strict=True) if own.any()}


def add_positions(chapter: Chapter, conditions: list[Sites], q: float) -> None:
    """Add the ITC by position, and its speed, to a chapter. The first condition is drawn."""
    bins = []
    speeds = []
    for sites in conditions:
        tests = {key: mean_test(sites.itc[members]) for key, members in sites.cells.items()}
        p = np.array([np.where(sites.times_ms > 0, each[2], np.nan) for each in tests.values()])
        rising = {
            key: found & (tests[key][0] > 0) for key, found in zip(tests, discoveries(p, q), strict=True)
        }
        bins += [_bin_row(sites, key, bool(rising[key].any())) for key in tests]
        halves_ms = np.where(np.isfinite(sites.onset_ms), half_rises(sites.itc, sites.times_ms), np.nan)
        lines = _speeds(sites, sites.onset_ms)
        checks = _speeds(sites, halves_ms)
        speeds += _speed_rows(sites, "onset", lines, q) + _speed_rows(sites, "half_rise", checks, q)
        if sites is conditions[0]:
            if rising:
                caption = (
                    "ITC less its baseline in each bin, mean ± SE over electrodes. Bars: a significant rise."
                )
                chapter.parts.append(Plot("itc-by-position", caption, partial(_courses, sites, rising)))
            _describe(chapter, sites, lines, checks, q)
    chapter.parts += [
        Table(
            _SPEED_COLUMNS,
            speeds,
            "propagation",
            "Robust regression on position of the ITC's onset, and of the time when it is half risen.",
        ),
        Table(
            _BIN_COLUMNS, bins, "position-bins", "Mean and standard error over the electrodes of each bin."
        ),
    ]
    chapter.method += (
        "Electrodes were pooled by hemisphere in bins of 20 mm from y = -100 to 20 mm, and each bin's ITC "
        "was "
        f"tested against its baseline by t tests over electrodes, at a false discovery rate of {q:g}. The "
        "speed "
        "of propagation is the inverse slope of a robust (bisquare) regression of ITC onset on y, whose "
        "interval takes the electrodes as independent."
    )


def bin_name(at: int) -> str:
    """Return the span of a position bin, in words."""
    return f"{BIN_EDGES_MM[at]} to {BIN_EDGES_MM[at + 1]} mm"


def _speeds(sites: Sites, onset_ms: np.ndarray) -> dict[str, Speed]:
    y_mm = sites.positions_mm[:, 1]
    sides = sites.sides
    lines = {}
    timed = np.isfinite(onset_ms) & (position_bins(y_mm) >= 0)
    for side, own in (({"both": timed} if len(sides) > 1 else {}) | sides).items():
        if (used := own & timed).sum() >= FEWEST_ONSETS and np.ptp(y_mm[used]) >= _SHORTEST_SPAN_MM:
            lines[side] = propagation_speed(y_mm[used], onset_ms[used], np.diff(sites.times_ms).mean())
    return lines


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


def _speed_rows(sites: Sites, measure: str, lines: dict[str, Speed], q: float) -> list[tuple[Cell, ...]]:
    found = discoveries(np.array([line.p for line in lines.values()]), q).astype(int).tolist()
    return [
        (
            sites.condition,
            side,
            measure,
            line.n_electrodes,
            line.m_per_s,
            *line.interval_m_per_s,
            line.slope_ms_per_mm,
            line.p,
            significant,
        )
        for (side, line), significant in zip(lines.items(), found, strict=True)
    ]


def _describe(
    chapter: Chapter, sites: Sites, lines: dict[str, Speed], checks: dict[str, Speed], q: float
) -> None:
    if not lines:
        chapter.not_run.append(
            f"The speed of propagation: it needs ITC onsets in {FEWEST_ONSETS} electrodes that span "
            f"{_SHORTEST_SPAN_MM:g} mm, between y = -100 and 20 mm."
        )
        return
    line = next(iter(lines.values()))
    low, high = sorted(map(abs, line.interval_m_per_s))
    chapter.findings.append(
        f"Phase locking spreads {'forwards' if line.m_per_s > 0 else 'backwards'} at "
        f"{abs(line.m_per_s):.2f} m/s (95% interval {low:.2f} to {high:.2f}; {line.n_electrodes} "
        "electrodes)."
        if discoveries(np.array([each.p for each in lines.values()]), q)[0]
        else f"ITC onsets do not depend significantly on position (p = {line.p:.2g}; {line.n_electrodes} "
        "electrodes)."
    )
    check = next(iter(checks.values()), None)
    if check and check.p < q and abs(line.slope_ms_per_mm / check.slope_ms_per_mm - 1) > 0.2:
        chapter.findings[-1] += (
            f" But the times at which ITC is half risen give {check.m_per_s:.2f} m/s. Trust those more: the "
            "zero-phase filter smears a strong response back to time zero, where the onsets then pile up."
        )
    caption = "ITC onset against position, with each hemisphere's robust line."
    chapter.parts.append(Plot("propagation", caption, lambda: _regression(sites, lines)))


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


def _regression(sites: Sites, lines: dict[str, Speed]) -> Figure:
    figure, (axes,) = panels(1, 1, 3.2, 7)
    dots = []
    for (side, own), colour, marker in zip(sites.sides.items(), COLOURS, "o^", strict=False):
        y_mm = sites.positions_mm[own, 1]
        dots.append(
            axes.scatter(y_mm, sites.onset_ms[own], 14, colour, marker=marker, alpha=0.6, linewidths=0)
        )
        if line := lines.get(side):
            ends = np.array([y_mm.min(), y_mm.max()])
            axes.plot(ends, line.intercept_ms + line.slope_ms_per_mm * ends, color=colour)
    axes.set(xlabel="y, back to front (mm)", ylabel="ITC onset (ms)")
    legend_above(figure, dots, list(sites.sides))
    return figure
