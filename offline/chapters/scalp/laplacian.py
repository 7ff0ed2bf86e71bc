"""Laplacian amplitude by octant, and its maps on the cortex (Srebro 1985)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....core.channels.electrodes import name_key
from ....core.channels.layout import Channel
from ....core.errors import InputError
from ....core.text.result_tables import Cell
from ....core.visual_field import Sector
from ....methods.scalp import laplacian_maps
from ....methods.scalp.three_sphere import CORTEX_CM, SCALP_CM
from ....online.reading.references import referencing
from ....online.results.receptive_field import FieldResponse, field_response
from ....online.results.snapshot import Results
from ...report.chapter import Chapter, Plot, Table
from . import figures
from .maps import Maps, directions, make_maps, octant_number, region

_REACH_CM = 10.0  # from Oz, on the cortex
_FEWEST = 4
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
_UPPER_FIELD_SITES = (("t5", "p7"), ("p3",), ("pz",), ("p4",), ("t6", "p8"))
UPPER_FIELD_COLUMNS = ("T5", "P3", "Pz", "P4", "T6", "O2_maximum")
_MASTOIDS = ("m2", "a2", "tp10")


@dataclass(frozen=True)
class _Octants:
    """The Laplacian of the octants that have trials, in the unit that is shown."""

    sectors: list[Sector]
    channels: list[Channel]
    waves: np.ndarray
    """(octants, channels, times)."""
    amplitudes: np.ndarray
    """(octants, channels)."""
    strongest: np.ndarray
    latencies_ms: np.ndarray
    """(octants, 2)."""


def laplacian(results: Results) -> Chapter:
    """Return the chapter on the octants."""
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
    geometry = directions(results, channels)
    if geometry:
        near = np.flatnonzero(laplacian_maps.cortical_distances_cm(*geometry) <= _REACH_CM)
        geometry = (geometry[0][near], geometry[1]) if len(near) >= _FEWEST else None
        channels, waves = ([channels[at] for at in near], waves[:, near]) if geometry else (channels, waves)
    octants = _measured(field, channels, waves)
    unit = channels[0].display_unit[0]
    each = np.arange(len(octants.sectors))
    largest = octants.amplitudes[each, octants.strongest]
    maps = make_maps(octants.amplitudes, *geometry, np.sign(largest)) if geometry else None
    rows = [
        (
            octant_number(sector),
            channels[octants.strongest[at]].name,
            largest[at],
            unit,
            *octants.latencies_ms[at],
            *region(maps, at),
        )
        for at, sector in enumerate(octants.sectors)
    ]
    top = rows[int(np.abs(largest).argmax())]
    chapter.findings.append(
        f"The largest Laplacian response is {top[2]:.3g} {unit}, to octant {top[0]} at {top[1]}."
    )
    if maps and geometry:
        _add_maps(chapter, octants, maps, laplacian_maps.mean_spacing_cm(geometry[0]) * SCALP_CM / CORTEX_CM)
    else:
        chapter.not_run.append(
            f"Laplacian maps: they need {_FEWEST} Laplacians on the scalp near Oz, with positions in the "
            "head's frame."
        )

    every = [
        (octant_number(sector), channel.name, amplitude, unit)
        for sector, own in zip(octants.sectors, octants.amplitudes.tolist(), strict=True)
        for channel, amplitude in zip(channels, own, strict=True)
    ]
    chapter.parts += [
        Plot(
            "laplacian-amplitudes",
            "Amplitude against octant, and each octant's waveform, at the electrodes with the largest "
            "responses. A negative amplitude is a response that is upside down.",
            lambda: figures.draw_amplitudes(
                octants.sectors,
                channels,
                octants.amplitudes,
                octants.waves[each, octants.strongest],
                field.times_ms,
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
    _add_fixed_electrode(chapter, results, field, octants)
    row = upper_field_row({(number, name): amplitude for number, name, amplitude, _ in every})
    if any(cell is not None for cell in row):
        caption = f"The mean amplitude of the upper field's octants, beside the largest at O2, in {unit}."
        chapter.parts.append(Table(UPPER_FIELD_COLUMNS, [row], "upper-field", caption))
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


def upper_field_row(amplitudes: Mapping[tuple[int, str], float]) -> list[Cell]:
    """Return one participant's row of Srebro's Table 1, from the amplitudes by octant and channel."""
    row: list[Cell] = []
    for names in _UPPER_FIELD_SITES:
        own = [
            value
            for (number, name), value in amplitudes.items()
            if name_key(name) in names and (number - 1) % 8 < 4
        ]
        row.append(float(np.mean(own)) if own else None)
    at_o2 = [value for (_, name), value in amplitudes.items() if name_key(name) == "o2"]
    return [*row, max(at_o2, key=abs, default=None)]


def _measured(field: FieldResponse, channels: list[Channel], waves: np.ndarray) -> _Octants:
    shown = np.isfinite(waves[:, 0, 0])
    sectors = [sector for sector, has_trials in zip(field.sectors, shown, strict=True) if has_trials]
    waves = waves[shown] * channels[0].display_unit[1]
    amplitudes, strongest, *latencies_ms = map(
        np.array, zip(*(laplacian_maps.trough_to_peak(own, field.times_ms) for own in waves), strict=True)
    )
    return _Octants(sectors, channels, waves, amplitudes, strongest, np.column_stack(latencies_ms))


def _add_maps(chapter: Chapter, octants: _Octants, maps: Maps, spacing_cm: float) -> None:
    sectors = octants.sectors
    unit = octants.channels[0].display_unit[0]
    outlines = [
        (octant_number(sector), number, *point)
        for at, sector in enumerate(sectors)
        for number, line in enumerate(maps.contours(at), 1)
        for point in line.round(2).tolist()
    ]
    chapter.parts += [
        Plot(
            "laplacian-maps",
            "Each octant's amplitude on the cortex, seen from behind with Oz at the origin, and its 50% "
            "contour. Dots are electrodes.",
            lambda: figures.draw_maps(sectors, maps, unit),
        ),
        Plot(
            "laplacian-contours", "The 50% contours, overlaid.", lambda: figures.draw_contours(sectors, maps)
        ),
        Plot(
            "three-spheres",
            f"What a five-point Laplacian at these electrodes' spacing ({spacing_cm:.1f} cm) would see of a "
            "radial dipole, in the three-sphere model. No map can be sharper than its electrodes allow.",
            lambda: figures.draw_model(spacing_cm),
        ),
        Table(("octant", "line", "right_cm", "up_cm"), outlines, "laplacian-contours"),
    ]


def _add_fixed_electrode(chapter: Chapter, results: Results, field: FieldResponse, octants: _Octants) -> None:
    """Add Srebro's Figures 2 and 3, at O2 or else at the electrode with the largest response."""
    keys = [name_key(channel.name) for channel in octants.channels]
    at = keys.index("o2") if "o2" in keys else int(np.abs(octants.amplitudes).max(axis=0).argmax())
    centre = octants.channels[at]
    times_ms = field.times_ms
    chapter.parts.append(
        Plot(
            "laplacian-waveforms",
            f"The Laplacian at {centre.name} for every octant, laid out as in the visual field.",
            lambda: figures.draw_at_one_electrode(
                octants.sectors, octants.waves[:, at], times_ms, centre.display_unit[0]
            ),
        )
    )
    layout = results.layout
    if results.settings.reference.kind == "laplacian":
        chapter.not_run.append("The conventional VEP beside the Laplacian: it needs reference.kind=recorded.")
        return
    potentials = field.waves[[field.sectors.index(sector) for sector in octants.sectors]] * 1e6
    conventional = potentials[:, layout.names.index(centre.name)]
    against = "the session's reference"
    if mastoids := [i for i, c in enumerate(layout.channels) if name_key(c.name) in _MASTOIDS and not c.bad]:
        conventional = conventional - potentials[:, mastoids[0]]
        against = layout.names[mastoids[0]]

    pairs = {}
    for name, waves in (("Laplacian", octants.waves[:, at]), ("Conventional", conventional)):
        pairs[name] = (
            np.array([laplacian_maps.trough_to_peak(wave[None], times_ms)[0][0] for wave in waves]),
            waves,
        )
    rows = [
        (octant_number(sector), centre.name, pairs["Laplacian"][0][row], pairs["Conventional"][0][row])
        for row, sector in enumerate(octants.sectors)
    ]
    chapter.parts += [
        Plot(
            "laplacian-against-vep",
            f"The Laplacian at {centre.name}, beside the conventional VEP there against {against}. "
            "A source beneath the electrode gives them opposite signs.",
            lambda: figures.draw_against_conventional(octants.sectors, pairs, times_ms),
        ),
        Table(("octant", "channel", "laplacian", "conventional_uv"), rows, "laplacian-against-vep"),
    ]


def _laplacian_waves(results: Results, field: FieldResponse) -> tuple[list[Channel], np.ndarray]:
    kind = results.settings.reference.kind
    layout = results.layout
    waves = field.waves
    if kind in ("csd", "bipolar"):
        raise InputError(f"They cannot be made from the {kind} reference. Use reference.kind=recorded.")
    if kind != "laplacian":
        layout, matrix = referencing(results.recorded, "laplacian")
        waves = matrix @ waves
    used = [
        at
        for at, channel in enumerate(layout.channels)
        if not channel.bad and channel.kind not in ("mag", "grad")
    ]
    return [layout.channels[at] for at in used], waves[:, used]
