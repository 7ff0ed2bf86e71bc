"""Each hemisphere's visual cortex, from finished retinotopic maps or from phase-encoded fMRI."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.channels.surface_files import read_label, read_surface, read_values
from ...core.errors import InputError
from ...core.settings.analysis import SourceSettings
from ...methods.sources.retinotopy import encoded_phase, fit_template
from ...methods.sources.surface import cut_out, flatten_patch, subdivide, surroundings, vertex_normals

_REACH_DEG = 18.0  # V3's receptive fields there no longer reach a stimulus at 10 degrees
_MARGIN_MM = 8.0  # holds a patch that is moved as far as it may be
_WORST_MISFIT = 1.2


@dataclass(frozen=True)
class Cortex:
    n_surface_vertices: int
    points_mm: np.ndarray
    faces: np.ndarray
    flat_mm: np.ndarray
    area: np.ndarray
    field_deg: np.ndarray
    """Each receptive field's centre as a complex number: right of fixation, and above it."""

    @property
    def normals(self) -> np.ndarray:
        return vertex_normals(self.points_mm, self.faces)

    def subdivided(self) -> "Cortex":
        """A new vertex between two areas joins the first parent's.

        At the areas' rim it takes that one's field.
        """
        parents, faces = subdivide(len(self.area), self.faces)
        fields = self.field_deg[parents]
        field_deg = np.where((self.area[parents] > 0).all(axis=1), fields.mean(axis=1), fields[:, 0])
        points = self.points_mm[parents].mean(axis=1)
        flat = self.flat_mm[parents].mean(axis=1)
        return Cortex(self.n_surface_vertices, points, faces, flat, self.area[parents[:, 0]], field_deg)


def read_cortex(settings: SourceSettings, hemisphere: str) -> Cortex:
    if not settings.surfaces and not settings.subject:
        raise InputError(
            "Sources need a cortex. Set sources.subject or sources.surfaces, or a sources.operator."
        )
    points, faces = read_surface(
        settings.surfaces or str(Path(settings.subject, "surf", "{hemi}.white")), hemisphere
    )
    read = _from_series if settings.wedge_series or settings.ring_series else _from_maps
    cortex = read(settings, hemisphere, points, faces)
    for _ in range(settings.subdivide):
        cortex = cortex.subdivided()
    return cortex


def _from_maps(settings: SourceSettings, hemisphere: str, points: np.ndarray, faces: np.ndarray) -> Cortex:
    keys = ("area", "angle", "eccentricity")
    if missing := [f"sources.{key}" for key in (*keys, "angle_convention") if not getattr(settings, key)]:
        raise InputError(
            f"The retinotopy is not stated in full. Set {', '.join(missing)}. The convention is "
            "from-upper-vertical (0 to 180 in both hemispheres, as Benson's) or from-right-horizontal "
            "(anticlockwise to 360)."
        )
    area, angle, eccentricity = (
        read_values(key, getattr(settings, key), hemisphere, len(points))[:, 0] for key in keys
    )
    area = np.where(np.isin(area, (1, 2, 3)) & (eccentricity <= _REACH_DEG), area, 0).astype(int)
    if len(set(area.tolist()) - {0}) < 3:
        raise InputError(
            f"sources.area does not mark V1, V2 and V3 of {hemisphere} as 1, 2 and 3. Check the file."
        )
    if np.abs(angle[area > 0]).max() < 7:
        raise InputError("sources.angle seems to be in radians. Give degrees.")
    opposite = 1 if hemisphere == "lh" else -1
    upright = settings.angle_convention == "from-upper-vertical"
    field_deg = eccentricity * np.exp(1j * np.radians(90 - opposite * np.abs(angle) if upright else angle))
    # Folded to 0-180, a map in the other convention would pass as opposite, but hardly reach the lower field.
    seen = field_deg[area > 0]
    if (
        (np.real(seen) * opposite > 0).mean() < 0.8
        or not 0.15 < (np.imag(seen) > 0).mean() < 0.85
        or (upright and np.abs(angle[area > 0]).max() > 200)
    ):
        raise InputError(
            f"Read as {settings.angle_convention}, the {hemisphere} hemisphere does not map both quadrants "
            "of the opposite visual field. Correct sources.angle_convention."
        )
    vertices, faces = cut_out(faces, surroundings(points, faces, area > 0, _MARGIN_MM))
    flat_mm = flatten_patch(points[vertices], faces)
    return Cortex(len(points), points[vertices], faces, flat_mm, area[vertices], field_deg[vertices])


def _from_series(settings: SourceSettings, hemisphere: str, points: np.ndarray, faces: np.ndarray) -> Cortex:
    if len(settings.wedge_series) < 2 or len(settings.ring_series) < 2 or not settings.patch:
        raise InputError(
            "Set both files of sources.wedge_series and of sources.ring_series, and sources.patch."
        )
    vertices, faces = cut_out(faces, read_label(settings.patch, hemisphere, len(points)))
    phasors = []
    for key in ("wedge_series", "ring_series"):
        forward, backward = (
            read_values(key, path, hemisphere, len(points))[vertices] for path in getattr(settings, key)
        )
        if min(forward.shape[1], backward.shape[1]) <= 2 * settings.cycles:
            raise InputError(
                f"sources.{key} has too few frames for {settings.cycles} cycles. Correct sources.cycles."
            )
        phasors.append(
            encoded_phase(forward, backward, settings.cycles, settings.delay_s / settings.period_s)
        )

    def mirrored(directions: np.ndarray) -> np.ndarray:
        """Between the left visual field and the right, in which the template lies."""
        return directions if hemisphere == "lh" else -directions.conj()

    flat_mm = flatten_patch(points[vertices], faces)
    fit = fit_template(flat_mm, mirrored(phasors[0]), phasors[1])
    if not fit.misfit < _WORST_MISFIT:
        raise InputError(
            f"The template does not fit the {hemisphere} maps (misfit {fit.misfit:.2f}, where 2 is chance). "
            "Check sources.cycles, the order of the series, and sources.patch."
        )
    inner, outer = settings.ring_deg
    field_deg = inner * (outer / inner) ** fit.along.clip(0, 1) * mirrored(np.exp(1j * fit.elevation))
    return Cortex(len(points), points[vertices], faces, flat_mm, fit.area, field_deg)
