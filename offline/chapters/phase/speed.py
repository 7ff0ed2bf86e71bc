"""How fast the response travels from back to front, for one participant or many."""

import numpy as np
from matplotlib.figure import Figure

from ....core.text.counting import counted
from ....core.text.result_tables import Cell
from ....methods.discovery_rate import discoveries
from ....methods.phase.coherence import half_rises
from ....methods.phase.propagation import Speed, position_bins, propagation_speed, task_effects
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import COLOURS, legend_above, panels
from .sites import Sites

_FEWEST_ELECTRODES = 6
_SHORTEST_SPAN_MM = 20.0
_WIDEST_INTERVAL_MS = 60.0  # a rise that is less certain may belong to another wave, or to noise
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
)
TASK_COLUMNS = ("first", "second", "measure", "n_electrodes", "difference", "se", "t", "p", "significant")


def add_speeds(chapter: Chapter, conditions: list[Sites], q: float) -> None:
    """Add the regressions of latency on position to a chapter. Its finding is the first condition's rise."""
    rows = []
    for sites in conditions:
        halves_ms = np.where(np.isfinite(sites.onset_ms), half_rises(sites.itc, sites.times_ms), np.nan)
        rows += _speed_rows(sites, "onset", _itc_speeds(sites, sites.onset_ms), q)
        rows += _speed_rows(sites, "half_rise", _itc_speeds(sites, halves_ms), q)
    for sites in conditions:
        rows += _speed_rows(sites, "rise", rise_speeds(sites), q)
    _describe(chapter, conditions[0], q)
    caption = (
        "Robust regression on position of the ERP's rise, and for comparison with the paper, of the ITC's "
        "onset and of the time when it is half risen. The last two come earlier where a response is "
        "larger, so a gradient of size alone gives them a speed."
    )
    chapter.parts.append(Table(_COLUMNS, rows, "propagation", caption))
    if len(conditions) == 3:
        _add_task_effects(chapter, conditions[1], conditions[2], q)
    chapter.method += (
        "The speed of propagation is the inverse slope of a robust (bisquare) regression of the responding "
        "electrodes' rises on y. Its interval takes them as independent, but allows one electrode's typical "
        "error between the two ends."
    )


def _add_task_effects(chapter: Chapter, first: Sites, second: Sites, q: float) -> None:
    """Compare the ITC's onsets at the electrodes that have one in both tasks."""
    onsets_ms = [
        dict(zip(map(tuple, each.positions_mm.tolist()), each.onset_ms, strict=True))
        for each in (first, second)
    ]
    pairs = np.array(
        [(place[1], onset_ms, onsets_ms[1].get(place, np.nan)) for place, onset_ms in onsets_ms[0].items()]
    )
    pairs = pairs[np.isfinite(pairs).all(axis=1) & (position_bins(pairs[:, 0]) >= 0)]
    if len(pairs) < _FEWEST_ELECTRODES or np.ptp(pairs[:, 0]) < _SHORTEST_SPAN_MM:
        chapter.not_run.append(
            f"The effect of task: it needs {_FEWEST_ELECTRODES} electrodes with an ITC onset in both."
        )
        return
    in_second = np.repeat([0, 1], len(pairs))
    effects = task_effects(
        np.tile(pairs[:, 0], 2), pairs[:, 1:].T.ravel(), in_second, float(np.diff(first.times_ms).mean())
    )
    found = discoveries(effects[:, 3], q).astype(int).tolist()
    rows = [
        (first.condition, second.condition, measure, len(pairs), *values, significant)
        for measure, values, significant in zip(
            ("onset_ms", "slope_ms_per_mm"), effects.tolist(), found, strict=True
        )
    ]
    caption = "The second task less the first, in the ITC's onset at the mean position and in its slope."
    chapter.parts.append(Table(TASK_COLUMNS, rows, "task-effect", caption))


def rise_speeds(sites: Sites) -> dict[str, Speed]:
    """Return the line through the rises, for both hemispheres together and for each that has enough."""
    rise_ms = _usable_rises(sites)
    if np.isnan(rise_ms).all():
        return {}
    widths_ms = np.ptp(sites.rises_ms[np.isfinite(rise_ms)], axis=1)
    return _speeds(sites, rise_ms, 0.1, float(np.median(widths_ms)) / 4)


def _usable_rises(sites: Sites) -> np.ndarray:
    rise_ms, low_ms, high_ms = sites.rises_ms.T
    return np.where(high_ms - low_ms <= _WIDEST_INTERVAL_MS, rise_ms, np.nan)


def _itc_speeds(sites: Sites, latency_ms: np.ndarray) -> dict[str, Speed]:
    return _speeds(sites, latency_ms, float(np.diff(sites.times_ms).mean()), 0)


def _speeds(
    sites: Sites, latency_ms: np.ndarray, resolution_ms: float, shared_error_ms: float
) -> dict[str, Speed]:
    y_mm = sites.positions_mm[:, 1]
    timed = np.isfinite(latency_ms) & (position_bins(y_mm) >= 0)
    sides = {"both": timed} | sites.sides if len(sites.sides) > 1 else sites.sides
    lines = {}
    for side, own in sides.items():
        used = own & timed
        if used.sum() >= _FEWEST_ELECTRODES and np.ptp(y_mm[used]) >= _SHORTEST_SPAN_MM:
            lines[side] = propagation_speed(y_mm[used], latency_ms[used], resolution_ms, shared_error_ms)
    return lines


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
            line.r_squared,
        )
        for (side, line), significant in zip(lines.items(), found, strict=True)
    ]


def _describe(chapter: Chapter, sites: Sites, q: float) -> None:
    lines = rise_speeds(sites)
    if lines:
        line = next(iter(lines.values()))
        low, high = sorted(map(abs, line.interval_m_per_s))
        if discoveries(np.array([each.p for each in lines.values()]), q)[0]:
            chapter.findings.append(
                f"The response's rise travels {'forwards' if line.m_per_s > 0 else 'backwards'} at "
                f"{abs(line.m_per_s):.2f} m/s (95% interval {low:.2f} to {high:.2f}; {line.n_electrodes} "
                "electrodes)."
            )
        else:
            chapter.findings.append(
                f"The response's rise does not depend significantly on position (p = {line.p:.2g}; "
                f"{counted(line.n_electrodes, 'electrode')})."
            )
    else:
        chapter.not_run.append(
            f"The speed of propagation: it needs the rises of {_FEWEST_ELECTRODES} responding electrodes "
            f"that span {_SHORTEST_SPAN_MM:g} mm, between y = -100 and 20 mm."
        )
    if lines or _itc_speeds(sites, sites.onset_ms):
        caption = (
            "The ERP's rise and the paper's ITC onset against position, with each hemisphere's robust line."
        )
        chapter.parts.append(Plot("propagation", caption, lambda: _regressions(sites)))


def _regressions(sites: Sites) -> Figure:
    figure, grid = panels(1, 2, 3.2, sharex=True, sharey=True)
    measures = (
        ("Rise of the ERP", _usable_rises(sites), rise_speeds(sites)),
        ("Onset of the ITC", sites.onset_ms, _itc_speeds(sites, sites.onset_ms)),
    )
    dots = {}
    for axes, (title, latency_ms, lines) in zip(grid, measures, strict=True):
        for (side, own), colour, marker in zip(sites.sides.items(), COLOURS, "o^", strict=False):
            y_mm = sites.positions_mm[own, 1]
            dots[side] = axes.scatter(
                y_mm, latency_ms[own], 14, colour, marker=marker, alpha=0.6, linewidths=0
            )
            if line := lines.get(side):
                ends = np.array([y_mm.min(), y_mm.max()])
                axes.plot(ends, line.intercept_ms + line.slope_ms_per_mm * ends, color=colour)
        axes.set(title=title, xlabel="y, back to front (mm)")
    grid[0].set_ylabel("Latency (ms)")
    legend_above(figure, list(dots.values()), list(dots))
    return figure
