"""The figures of a source study, after Hagler's Figures 2 to 9."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.source_model import AREAS, SourceModel
from ...methods.sources.patch_search import patch_numbers
from ...methods.sources.peaks import PeakStatistics
from ...online.results.display.scales import shortened
from ..report.drawing import COLOURS, PALE, TIME, legend_above, panels
from .participant import Participant
from .study import Solution

SEARCHES = {
    "none": "No search",
    "neighbourhood": "Neighbourhood search",
    "free": "Search without the prior",
    "prior": "Search with the prior",
}
_ELEVATION = "Polar angle above\nthe horizontal (°)"
_SHOWN_WEIGHT = 0.2
_SHADES = np.array(["#ffffff", "#b9c0c7", "#dfe3e7", "#b9c0c7"])


def searches(solutions: dict[str, Solution], times_ms: np.ndarray) -> Figure:
    figure, grid = panels(len(AREAS), len(solutions), 6, 2 + 2 * len(solutions), sharex=True, sharey=True)
    for row, (area, colour, own) in enumerate(
        zip(AREAS, COLOURS, grid.reshape(len(AREAS), -1), strict=False)
    ):
        for axes, (name, solution) in zip(own, solutions.items(), strict=True):
            axes.plot(times_ms, 1e9 * solution.sources[:, -1, row].T, color=colour, linewidth=0.7, alpha=0.8)
            axes.plot(times_ms, 1e9 * solution.group[-1, row], color="black", linewidth=1.4)
            axes.set(title=SEARCHES[name] * (row == 0), xlabel=TIME * (area == AREAS[-1]), xmargin=0)
        own[0].set_ylabel(f"{area} (nAm)")
    return figure


def patches(participants: Sequence[Participant], solution: Solution) -> Figure:
    moved = [False, True] if solution.shifts_mm else [False]
    figure, grid = panels(len(participants), len(moved), 0.6 + 1.8 * len(participants), 2 + 4 * len(moved))
    dots = []
    for at, (one, own) in enumerate(zip(participants, grid.reshape(-1, len(moved)), strict=True)):
        locations, vertices = np.nonzero(one.weights)
        area = one.model.area[vertices]
        weights = one.weights[locations, vertices]
        largest = np.zeros((len(one.sectors), len(AREAS) + 1))
        np.maximum.at(largest, (locations, area), weights)
        shares = weights / largest[locations, area]
        order = np.argsort(shares)[np.sort(shares) >= _SHOWN_WEIGHT]
        locations = locations[order]
        vertices = vertices[order]
        angles = _elevation(np.array([sector.angle_deg for sector in one.sectors]))[locations]
        for axes, after in zip(own, moved, strict=True):
            shifts = solution.shifts_mm[at][locations, patch_numbers(one.model)[vertices]] if after else 0
            _flat(axes, one.model, one.model.flat_mm, _SHADES[one.model.area])
            places = one.model.flat_mm[vertices] + shifts
            dots.append(_flat(axes, one.model, places, angles, vmin=-90, vmax=90))
            axes.set_title(f"{shortened(one.name, 24)}, {'after the search' if after else 'as mapped'}")
    figure.colorbar(
        dots[0],
        ax=grid.tolist(),
        label=_ELEVATION,
        ticks=range(-90, 91, 45),
        shrink=0.7,
    )
    return figure


def retinotopy(model: SourceModel) -> Figure:
    figure, (areas, angles, rings) = panels(3, 1, 8, 7.5)
    inside = model.area > 0
    for axes in (areas, angles, rings):
        _flat(axes, model, model.flat_mm, PALE)
    handles = [
        _flat(areas, model, model.flat_mm[model.area == at + 1], COLOURS[at]) for at in range(len(AREAS))
    ]
    figure.legend(handles, AREAS, loc="outside upper left", ncols=3, markerscale=4)
    areas.set_title("The left and the right hemisphere, flattened")
    places = model.flat_mm[inside]
    dots = _flat(angles, model, places, _elevation(model.angle_deg[inside]), vmin=-90, vmax=90)
    figure.colorbar(dots, ax=angles, label=_ELEVATION, ticks=range(-90, 91, 45))
    figure.colorbar(
        _flat(rings, model, places, model.eccentricity_deg[inside]), ax=rings, label="Eccentricity (°)"
    )
    return figure


def contrasts(
    sources: np.ndarray,
    bands: np.ndarray,
    peaks: PeakStatistics,
    levels: Sequence[int],
    times_ms: np.ndarray,
) -> Figure:
    """`sources` is the mean, (contrasts, areas, times), and `bands` its interval's two edges."""
    figure = Figure((10, 5.6), layout="constrained")
    top, bottom = np.ravel(np.array(figure.subfigures(2, 1)))
    waves = top.subplots(1, len(levels), sharey=True, squeeze=False)[0]
    lines = []
    for at, (axes, level) in enumerate(zip(waves, levels, strict=True)):
        axes.axhline(0, color=PALE, linewidth=0.8)
        lines = [
            axes.plot(times_ms, 1e9 * wave, color=c)[0] for wave, c in zip(sources[at], COLOURS, strict=False)
        ]
        for area in range(len(AREAS)):
            axes.fill_between(times_ms, *1e9 * bands[:, at, area], color=COLOURS[area], alpha=0.2, lw=0)
        axes.set(title=f"{level}% contrast", xlabel=TIME, xmargin=0)
    waves[0].set_ylabel("Moment (nAm)")
    measures = (("Peak latency (ms)", 0, np.ones(3)), ("Peak amplitude (nAm)", 1, np.full(3, 1e9)))
    relative = ("Amplitude, relative to the highest contrast", 1, 1 / peaks.value[1, -1, :3])
    for axes, (label, measure, gains) in zip(bottom.subplots(1, 3), (*measures, relative), strict=True):
        _against_contrast(axes, peaks, measure, gains, levels)
        axes.set(title=label, ylim=(0 if measure else None, None))
    legend_above(figure, lines, list(AREAS))
    return figure


def contrasts_by_search(
    solutions: dict[str, Solution],
    peaks: dict[str, PeakStatistics],
    levels: Sequence[int],
    times_ms: np.ndarray,
) -> Figure:
    """Draw a column for each search: the mean at the highest contrast, and the peaks against contrast."""
    figure, grid = panels(3, len(solutions), 6.4, 2 + 2 * len(solutions), sharey="row")
    lines = []
    for (name, solution), (waves, *measures) in zip(solutions.items(), grid.reshape(3, -1).T, strict=True):
        waves.axhline(0, color=PALE, linewidth=0.8)
        mean = solution.sources[:, -1].mean(axis=0)
        lines = [waves.plot(times_ms, 1e9 * wave, color=c)[0] for wave, c in zip(mean, COLOURS, strict=False)]
        waves.set(title=SEARCHES[name], xlabel=TIME, xmargin=0)
        for measure, (axes, gain) in enumerate(zip(measures, (1, 1e9), strict=True)):
            _against_contrast(axes, peaks[name], measure, np.full(len(AREAS), gain), levels)
    for axes, label in zip(
        grid[:: len(solutions)], ("Moment (nAm)", "Peak latency (ms)", "Peak amplitude (nAm)"), strict=True
    ):
        axes.set_ylabel(label)
    legend_above(figure, lines, list(AREAS))
    return figure


def _against_contrast(
    axes: Axes, peaks: PeakStatistics, measure: int, gains: np.ndarray, levels: Sequence[int]
) -> None:
    for area, (colour, gain) in enumerate(zip(COLOURS, gains, strict=False)):
        x = np.array(levels) + 1.2 * (area - 1)
        axes.plot(x, gain * peaks.value[measure, :, area], "o-", ms=4, color=colour)
        axes.vlines(x, gain * peaks.low[measure, :, area], gain * peaks.high[measure, :, area], colour)
    axes.set(xlabel="Contrast (%)", xticks=levels)


def _elevation(angle_deg: np.ndarray) -> np.ndarray:
    return np.degrees(np.arcsin(np.sin(np.radians(angle_deg))))


def _flat(axes: Axes, model: SourceModel, places: np.ndarray, colours: Any, **options: Any) -> Any:
    """The left hemisphere lies to the left."""
    axes.set_aspect("equal")
    axes.set_axis_off()
    size = float(np.clip(60_000 / len(model.area), 3, 25))
    return axes.scatter(*places.T, s=size, c=colours, linewidths=0, rasterized=True, **options)
