"""How fast the response travels from back to front, for one participant or many."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....core.text.counting import counted
from ....core.text.result_tables import Cell
from ....methods.across_participants import FEWEST_PARTICIPANTS
from ....methods.discovery_rate import discoveries
from ....methods.phase.propagation import Speed, foot_agreement
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import COLOURS, legend_above, panels
from .lines import (
    SHORTEST_SPAN_MM,
    Lines,
    fewest_electrodes,
    foot_speeds,
    half_rise_speeds,
    onset_speeds,
    regressible,
    rise_speeds,
    rise_time_lines,
    usable_feet,
    usable_rises,
)
from .sites import Sites
from .task_effect import add_task_effects

_COLUMNS = (
    "condition",
    "hemisphere",
    "measure",
    "n_electrodes",
    "speed_m_per_s",
    "low_m_per_s",
    "high_m_per_s",
    "slope_ms_per_mm",
    "p",
    "significant",
    "r_squared",
    "n_participants",
)
_STUDY_Q = 0.025
"""For the rise across participants: 5%, shared between all electrodes and the ventral region.

Woolnough's 0.001 is for ITC and PLV. Three participants could hardly ever reach it.
"""
_WITHIN_ONE = (
    "The speed of propagation is the inverse slope of a robust (bisquare) regression of the responding "
    "electrodes' rises on y. Its interval takes them as independent, but allows one electrode's typical "
    "error between the two ends."
)
_ACROSS_MANY = (
    "Each participant's rises were regressed on y, robustly (bisquare) and with an intercept of their own. "
    "The speed of propagation is the inverse of the mean slope, with a t test across participants that "
    "also allows one electrode's typical error between the two ends, at a false discovery rate of "
    f"{_STUDY_Q:g}."
)


def add_speeds(chapter: Chapter, conditions: list[Sites], q: float) -> None:
    """Add the regressions of latency on position to a chapter. Its finding is the first condition's rise."""
    rows = []
    for sites in conditions:
        rows += _speed_rows(sites, "onset", onset_speeds(sites), q)
        rows += _speed_rows(sites, "half_rise", half_rise_speeds(sites), q)
    rise_q = q if conditions[0].owners is None else _STUDY_Q
    for sites in conditions:
        rows += _speed_rows(sites, "rise", rise_speeds(sites), rise_q)
        rows += _speed_rows(sites, "foot", foot_speeds(sites), rise_q)
    _describe(chapter, conditions[0], rise_q)
    caption = (
        "Robust regression on position of the ERP's rise and foot, and for comparison with Woolnough et al. "
        "(2022), of the ITC's onset and of the time when it is half risen. The last two come earlier where "
        "a response is larger, so a gradient of size alone gives them a speed."
    )
    chapter.parts.append(Table(_COLUMNS, rows, "propagation", caption))
    if len(conditions) == 3:
        add_task_effects(chapter, conditions[1], conditions[2], q)
    chapter.method += _WITHIN_ONE if conditions[0].owners is None else _ACROSS_MANY
    chapter.method += " The response is said to travel only where its foot has the same slope."


def _significant(lines: Lines, q: float) -> list[bool]:
    return discoveries(np.array([line.p for line in lines.values()]), q).tolist()


def _speed_rows(sites: Sites, measure: str, lines: Lines, q: float) -> list[tuple[Cell, ...]]:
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
            int(significant),
            line.r_squared,
            line.n_participants,
        )
        for (side, line), significant in zip(lines.items(), _significant(lines, q), strict=True)
    ]


def _describe(chapter: Chapter, sites: Sites, q: float) -> None:
    lines = rise_speeds(sites)
    if lines:
        chapter.findings.append(_finding(sites, lines, q))
    else:
        chapter.not_run.append(
            f"The speed of propagation: it needs the rises of {fewest_electrodes(sites)} responding "
            f"electrodes of one participant that span {SHORTEST_SPAN_MM:g} mm, between y = -100 and 20 mm."
        )
    if lines or onset_speeds(sites):
        caption = (
            "The ERP's rise and foot, and Woolnough's ITC onset, against position, with each hemisphere's "
        )
        caption += "robust line." if sites.owners is None else "mean slope. Thin lines are the participants'."
        chapter.parts.append(Plot("propagation", caption, lambda: _regressions(sites)))


def _finding(sites: Sites, lines: Lines, q: float) -> str:
    side, rise = next(iter(lines.items()))
    basis = counted(rise.n_electrodes, "electrode")
    if sites.owners is not None:
        basis += f" of {counted(rise.n_participants, 'participant')}"
    if np.isnan(rise.p):
        return (
            f"From back to front the rise changes by {rise.slope_ms_per_mm:+.2f} ms/mm in {basis}. Whether "
            f"that holds in others cannot be tested with fewer than {FEWEST_PARTICIPANTS} participants."
        )
    if not _significant(lines, q)[0]:
        low, high = rise.slope_interval
        return (
            f"The response's rise does not depend significantly on position, at a false discovery rate of "
            f"{q:g} ({rise.slope_ms_per_mm:+.2f} ms/mm, 95% interval {low:+.2f} to {high:+.2f}; "
            f"p = {rise.p:.2g}; {basis})."
        )
    agreement = foot_agreement(rise, rise_time_lines(sites).get(side))
    if agreement == "agrees":
        low, high = sorted(map(abs, rise.interval_m_per_s))
        return (
            f"The response's rise travels {'forwards' if rise.m_per_s > 0 else 'backwards'} at "
            f"{abs(rise.m_per_s):.2f} m/s (95% interval {low:.2f} to {high:.2f}; {basis}), and its foot "
            "agrees."
        )
    later = (
        f"The rise comes {abs(rise.slope_ms_per_mm):.2f} ms/mm later towards the "
        f"{'front' if rise.m_per_s > 0 else 'back'} ({basis})"
    )
    if agreement == "unsure":
        return f"{later}, but the foot cannot tell a later start from a slower rise, so no speed is given."
    foot_ms_per_mm = foot_speeds(sites)[side].slope_ms_per_mm * np.sign(rise.slope_ms_per_mm)
    foot = f"{abs(foot_ms_per_mm):.2f} ms/mm {'later' if foot_ms_per_mm >= 0 else 'earlier'}"
    return (
        f"{later}, but the foot {foot}. The two disagree: the wave changes its shape with position, so no "
        "speed is given."
    )


def _regressions(sites: Sites) -> Figure:
    figure, grid = panels(1, 3, 3.2, sharex=True, sharey=True)
    measures = (
        ("Rise of the ERP", usable_rises(sites), rise_speeds(sites)),
        ("Foot of the ERP", usable_feet(sites), foot_speeds(sites)),
        ("Woolnough's ITC onset", sites.onset_ms, onset_speeds(sites)),
    )
    y_mm = sites.positions_mm[:, 1]
    dots = {}
    for axes, (title, latency_ms, lines) in zip(grid, measures, strict=True):
        for (side, own), colour, marker in zip(sites.sides.items(), COLOURS, "o^", strict=False):
            dots[side] = axes.scatter(
                y_mm[own], latency_ms[own], 14, colour, marker=marker, alpha=0.6, linewidths=0
            )
            if line := lines.get(side):
                used = regressible(sites, own & np.isfinite(latency_ms))
                _draw_line(axes, line, y_mm[np.any(used, axis=0)], color=colour, linewidth=1.8)
                for one, its in zip(line.of_participants, used, strict=False):
                    _draw_line(axes, one, y_mm[its], color=colour, linewidth=0.6, alpha=0.6)
        axes.set(title=title, xlabel="y, back to front (mm)")
    grid[0].set_ylabel("Latency (ms)")
    legend_above(figure, list(dots.values()), list(dots))
    return figure


def _draw_line(axes: Axes, line: Speed, y_mm: np.ndarray, **style: Any) -> None:
    ends_mm = np.array([y_mm.min(), y_mm.max()])
    axes.plot(ends_mm, line.intercept_ms + line.slope_ms_per_mm * ends_mm, **style)
