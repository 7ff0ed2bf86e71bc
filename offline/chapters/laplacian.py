"""Laplacian amplitude by octant, and its maps on the cortex (Srebro 1985)."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.channels.electrodes import cap_positions, fit_sphere
from ...core.channels.layout import Channel
from ...core.errors import InputError
from ...core.text.result_tables import Cell
from ...core.visual_field import Sector
from ...methods.scalp import laplacian_maps
from ...methods.scalp.three_sphere import CORTEX_CM, SCALP_CM, spatial_response
from ...online.engine.montage import make_montage
from ...online.results.display.scales import shortened
from ...online.results.receptive_field import FieldResponse, field_response
from ...online.results.snapshot import Results
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, GREY, PALE, TIME, legend_above, panels

_REACH_CM = 10.0  # from Oz, on the cortex
_FEWEST = 4
_OCTANT_COLOURS = (*COLOURS, "#8c6d31")
_COLUMNS = (
    "octant",
    "channel",
    "amplitude",
    "unit",
    "first_ms",
    "second_ms",
    "right_cm",
    "up_cm",
    "area_cm2",
)


@dataclass(frozen=True)
class _Maps:
    right_cm: np.ndarray
    up_cm: np.ndarray
    electrodes_cm: np.ndarray
    values: np.ndarray
    """(octants, up, right), NaN far from every electrode."""


def laplacian(results: Results) -> Chapter:
    chapter = Chapter("Laplacian")
    field = field_response(results, "erp")
    try:
        if field is None or not field.sectors[0].label.startswith("octant"):
            raise InputError("No marker names an octant, as octant/6 does.")
        if field.times_ms[-1] < laplacian_maps.PEAK_MS[1]:
            raise InputError(f"They need epoch.end_ms of {laplacian_maps.PEAK_MS[1]:g} or more.")
        channels, waves = _laplacian_waves(results, field)
    except InputError as error:
        chapter.not_run.append(f"Laplacian amplitudes and maps. {error}")
        return chapter
    geometry = _directions(results, channels)
    if geometry:
        near = np.flatnonzero(laplacian_maps.cortical_distances_cm(*geometry) <= _REACH_CM)
        geometry = (geometry[0][near], geometry[1]) if len(near) >= _FEWEST else None
        channels, waves = ([channels[at] for at in near], waves[:, near]) if geometry else (channels, waves)
    shown = np.isfinite(waves[:, 0, 0])
    sectors = [sector for sector, has_trials in zip(field.sectors, shown, strict=True) if has_trials]
    unit, gain = channels[0].display_unit
    waves = waves[shown] * gain
    measured = [laplacian_maps.trough_to_peak(own, field.times_ms) for own in waves]
    amplitudes = np.array([each[0] for each in measured])
    maps = _maps(amplitudes, *geometry) if geometry else None
    rows = [
        (_number(sector), channels[best].name, own[best], unit, first, second, *_region(maps, at))
        for at, (sector, (own, best, first, second)) in enumerate(zip(sectors, measured, strict=True))
    ]
    top = rows[int(amplitudes.max(axis=1).argmax())]
    chapter.findings.append(
        f"The largest Laplacian response is {top[2]:.3g} {unit}, to octant {top[0]} at {top[1]}."
    )
    if maps and geometry:
        spacing_cm = laplacian_maps.mean_spacing_cm(geometry[0]) * SCALP_CM / CORTEX_CM
        chapter.parts += [
            Plot(
                "laplacian-maps",
                "Each octant's amplitude on the cortex, seen from behind with Oz at the origin, and its "
                "50% contour. Dots are electrodes.",
                lambda: _draw_maps(sectors, maps, unit),
            ),
            Plot("laplacian-contours", "The 50% contours, overlaid.", lambda: _draw_contours(sectors, maps)),
            Plot(
                "three-spheres",
                f"What a five-point Laplacian at these electrodes' spacing ({spacing_cm:.1f} cm) would see "
                "of a radial dipole, in the three-sphere model. No map can be sharper than its electrodes "
                "allow.",
                lambda: _draw_model(spacing_cm),
            ),
        ]
    else:
        chapter.not_run.append(
            f"Laplacian maps: they need {_FEWEST} Laplacians on the scalp near Oz, with positions in the "
            "head's frame."
        )
    strongest = [each[1] for each in measured]
    every = [
        (_number(s), c.name, a, unit)
        for s, own in zip(sectors, amplitudes, strict=True)
        for c, a in zip(channels, own, strict=True)
    ]
    chapter.parts += [
        Plot(
            "laplacian-amplitudes",
            "Amplitude against octant, and each octant's waveform, at the electrodes with the largest "
            "responses.",
            lambda: _draw_amplitudes(
                sectors, channels, amplitudes, waves[range(len(waves)), strongest], field.times_ms
            ),
        ),
        Table(
            _COLUMNS,
            rows,
            "octants",
            "Each octant's strongest electrode, and the centre and area of its 50% region.",
        ),
        Table(_COLUMNS[:4], every, "laplacian"),
    ]
    kind = (
        "minus the spherical-spline CSD" if channels[0].kind == "csd" else "four neighbours less four centres"
    )
    chapter.method = (
        f"The Laplacian was {kind}. For each octant, the electrode with the largest swing from an extreme "
        "at 80-140 "
        "ms to the opposite one at 140-220 ms set the two latencies at which all amplitudes were read. Maps "
        "used the "
        "kernel of Srebro (1985), with 2σ² = 0.794 × the electrodes' spacing squared, on a cortex of 7.85 "
        "cm radius, projected onto a cylinder that touches it at Oz."
    )
    return chapter


def _laplacian_waves(results: Results, field: FieldResponse) -> tuple[list[Channel], np.ndarray]:
    kind = results.settings.reference.kind
    layout = results.layout
    waves = field.waves
    if kind in ("csd", "bipolar"):
        raise InputError(f"They cannot be made from the {kind} reference. Use reference.kind=recorded.")
    if kind != "laplacian":
        montage = make_montage(results.recorded, "laplacian")
        assert montage.matrix is not None
        layout = montage.derived
        waves = montage.matrix.toarray() @ waves
    used = [
        at
        for at, channel in enumerate(layout.channels)
        if not channel.bad and channel.kind not in ("mag", "grad")
    ]
    return [layout.channels[at] for at in used], waves[:, used]


def _directions(results: Results, channels: list[Channel]) -> tuple[np.ndarray, np.ndarray] | None:
    """Those of the channels and of Oz, from the centre of the sphere through all electrodes."""
    placed = {
        c.name.lower(): c.position_mm for c in results.recorded.channels if c.position_mm and c.kind == "eeg"
    }
    if len(placed) < 8 or not all(c.position_mm and c.kind in ("eeg", "csd") for c in channels):
        return None
    centre, radius = fit_sphere(np.array(list(placed.values())))
    if not 60 < radius < 130:
        return None
    points = (
        np.array([*(c.position_mm for c in channels), placed.get("oz") or cap_positions()["oz"]]) - centre
    )
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points[:-1], points[-1]


def _maps(amplitudes: np.ndarray, electrodes: np.ndarray, oz: np.ndarray) -> _Maps:
    right_cm = np.linspace(-8, 8, 81)
    up_cm = np.linspace(-4, 9, 66)
    points = laplacian_maps.unproject(*np.meshgrid(right_cm, up_cm), oz)
    covered = laplacian_maps.cortical_distances_cm(points, electrodes).min(
        axis=2
    ) < laplacian_maps.mean_spacing_cm(electrodes)
    values = np.where(
        covered, np.moveaxis(laplacian_maps.map_kernel(points, electrodes) @ amplitudes.T, 2, 0), np.nan
    )
    return _Maps(right_cm, up_cm, laplacian_maps.project(electrodes, oz), values)


def _region(maps: _Maps | None, at: int) -> tuple[Cell, ...]:
    if maps is None or not np.nan_to_num(values := maps.values[at]).max() > 0:
        return None, None, None
    rows, columns = np.nonzero(values >= np.nanmax(values) / 2)
    # Mercator's projection swells areas away from its equator.
    areas = np.diff(maps.right_cm[:2]) * np.diff(maps.up_cm[:2]) / np.cosh(maps.up_cm[rows] / CORTEX_CM) ** 2
    weights = areas * values[rows, columns]
    return (
        np.average(maps.right_cm[columns], weights=weights),
        np.average(maps.up_cm[rows], weights=weights),
        areas.sum(),
    )


def _number(sector: Sector) -> int:
    return int(sector.label.rpartition("/")[2])


def _contour(axes: Axes, maps: _Maps, at: int, colour: str, style: str = "-") -> None:
    if (top := np.nan_to_num(maps.values[at]).max()) > 0:
        axes.contour(
            maps.right_cm,
            maps.up_cm,
            maps.values[at],
            [top / 2],
            colors=colour,
            linestyles=style,
            linewidths=1.2,
        )
    axes.scatter(*maps.electrodes_cm.T, s=1.5, color=GREY, linewidths=0)
    axes.set(xlim=maps.right_cm[[0, -1]], ylim=maps.up_cm[[0, -1]], aspect="equal")


def _side(sector: Sector) -> str:
    angle = sector.angle_deg
    return f"{'upper' if angle < 180 else 'lower'} {'left' if 90 < angle < 270 else 'right'}"


def _draw_maps(sectors: list[Sector], maps: _Maps, unit: str) -> Figure:
    rows = -(-len(sectors) // 4)
    figure, grid = panels(rows, 4, 0.5 + 1.95 * rows, sharex=True, sharey=True)
    limit = np.nanmax(np.abs(maps.values))
    images = []
    extent = (*maps.right_cm[[0, -1]], *maps.up_cm[[0, -1]])
    for at, (axes, sector) in enumerate(zip(grid, sectors, strict=False)):
        shown = {"origin": "lower", "extent": extent, "interpolation": "bilinear"}
        images.append(axes.imshow(maps.values[at], "RdBu_r", vmin=-limit, vmax=limit, **shown))
        _contour(axes, maps, at, "black")
        axes.set_title(
            f"{_number(sector)}: {_side(sector)}, {sector.inner_deg:g}-{sector.outer_deg:g}°", size=8.5
        )
    for axes in grid[len(sectors) :]:
        axes.set_axis_off()
    figure.supxlabel("Right of Oz (cm)", size=9)
    figure.supylabel("Above Oz (cm)", size=9)
    figure.colorbar(images[0], ax=grid.tolist(), label=unit, shrink=0.5, pad=0.02)
    return figure


def _draw_contours(sectors: list[Sector], maps: _Maps) -> Figure:
    figure, grid = panels(1, 2, 4.4, sharey=True)
    for axes, half in zip(grid, ("upper", "lower"), strict=True):
        for at, sector in enumerate(sectors):
            if _side(sector).startswith(half):
                colour = _OCTANT_COLOURS[(_number(sector) - 1) % 4]
                style = "--" if _number(sector) > 8 else "-"
                _contour(axes, maps, at, colour, style)
                axes.plot([], [], style, color=colour, label=str(_number(sector)))
        axes.set(title=f"{half.capitalize()} field", xlabel="Right of Oz (cm)")
        if axes.lines:
            axes.legend(title="Octant", loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=4, fontsize=8)
    grid[0].set_ylabel("Above Oz (cm)")
    return figure


def _draw_amplitudes(
    sectors: list[Sector],
    channels: list[Channel],
    amplitudes: np.ndarray,
    waves: np.ndarray,
    times_ms: np.ndarray,
) -> Figure:
    figure, (tuning, traces) = panels(1, 2, 3.4, width_ratios=(3, 2))
    numbers = np.array([_number(sector) for sector in sectors])
    unit = channels[0].display_unit[0]
    best = np.argsort(-amplitudes.max(axis=0), kind="stable")[:5]
    lines = {}
    tuning.axhline(0, color=PALE, linewidth=0.8)
    for ring in np.unique((numbers - 1) // 8):
        own = (numbers - 1) // 8 == ring
        for at, colour in zip(best, COLOURS, strict=False):
            lines[shortened(channels[at].name, 16)] = tuning.plot(
                numbers[own], amplitudes[own, at], "o-", ms=3, color=colour
            )[0]
    tuning.set(xlabel="Octant", ylabel=f"Trough to peak ({unit})", xticks=numbers)
    traces.plot(times_ms, waves.T, color=GREY, linewidth=0.7)
    traces.set(xlabel=TIME, ylabel=f"Laplacian ({unit})", xmargin=0)
    legend_above(figure, list(lines.values()), list(lines))
    return figure


def _draw_model(spacing_cm: float) -> Figure:
    figure, (shape, merit) = panels(1, 2, 2.8)
    for name, spacing, colour in (("Laplacian", spacing_cm, COLOURS[0]), ("One electrode", None, COLOURS[1])):
        seen = spatial_response(spacing)
        shape.plot(
            seen.distance_cm,
            seen.response / seen.response[0],
            color=colour,
            label=f"{name}: {seen.width_cm:.2f} cm",
        )
    shape.legend(title="Half-amplitude width")
    shape.set(xlabel="Distance on the cortex (cm)", ylabel="Relative response", xmargin=0)
    spacings = np.arange(0.5, 7.1, 0.25)
    efficiency = np.array([spatial_response(each).efficiency for each in spacings.tolist()])
    merit.plot(spacings, efficiency / efficiency.max(), color=COLOURS[0])
    merit.axvline(spacing_cm, color=GREY, linestyle=":")
    merit.set(xlabel="Spacing on the scalp (cm)", ylabel="Amplitude over width, relative")
    return figure
