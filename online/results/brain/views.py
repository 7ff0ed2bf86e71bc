"""The lateral, medial, ventral and posterior views of the cortex, and the glass brain."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .cortex import Cortex, Surface
from .raster import paint, vertex_normals
from .scene import PIXELS_PER_UNIT, Panel

_RIGHT, _FRONT, _UP = np.eye(3)
_SIDES = {"lh": ("Left", -1), "rh": ("Right", 1)}
_MARGIN_MM = 5.0
_HIDDEN_MM = 10.0  # beneath the surface that is seen
_HIDDEN_IF_APPROXIMATE_MM = 18.0
_GYRUS_MM = 9.0
_SMOOTH_MM = 2.0  # or the square that finds the gyri would show in the shading
_LIGHT = np.array([-0.3, 0.4, 0.87])


@dataclass(frozen=True)
class _Camera:
    title: str
    rightwards: np.ndarray
    upwards: np.ndarray

    @property
    def axes(self) -> np.ndarray:
        """The directions to the right, upwards and towards the viewer."""
        return np.array([self.rightwards, self.upwards, np.cross(self.rightwards, self.upwards)])


def brain_panels(cortex: Cortex, positions_mm: np.ndarray, in_depth: np.ndarray) -> list[Panel]:
    """Return the views of the hemispheres that hold contacts. A channel whose position is NaN is left out.

    Depth contacts, and any that no view of the surface shows, bring the glass brain, which shows all.
    """
    placed = np.isfinite(positions_mm[:, 0])
    sides = _hemispheres(positions_mm)
    on_surface = placed & ~in_depth
    hidden_mm = _HIDDEN_IF_APPROXIMATE_MM if cortex.approximate else _HIDDEN_MM
    shown = [name for name in cortex.surfaces if (placed & sides[name]).any()] or list(cortex.surfaces)

    panels = []
    for name in shown if on_surface.any() else ():
        side, sign = _SIDES[name]
        for title, facing in (("lateral", sign), ("medial", -sign)):
            camera = _Camera(f"{side} {title}", facing * _FRONT, _UP)
            own = on_surface & sides[name]
            panels.append(_surface_view(camera, [cortex.surfaces[name]], positions_mm, own, hidden_mm))
    which = _SIDES[shown[0]][0] if len(shown) == 1 else ""
    for camera in (
        _Camera(f"{which} ventral" if which else "Ventral, left above", -_FRONT, -_RIGHT),
        _Camera(f"{which} posterior" if which else "Posterior", _RIGHT, _UP),
    )[: 2 * bool(panels)]:
        surfaces = [cortex.surfaces[name] for name in shown]
        panels.append(_surface_view(camera, surfaces, positions_mm, on_surface, hidden_mm))

    if len({channel for panel in panels for channel in panel.channels.tolist()}) < placed.sum():
        for camera in (
            _Camera("Glass, from the left", -_FRONT, _UP),
            _Camera("Glass, from above, left below", -_FRONT, _RIGHT),
            _Camera("Glass, from behind", _RIGHT, _UP),
        ):
            panels.append(_glass_view(camera, list(cortex.surfaces.values()), positions_mm, placed))
    return panels


def _hemispheres(positions_mm: np.ndarray) -> dict[str, np.ndarray]:
    """Return a mask for each. Contacts that barely cross the midline belong with all the others."""
    x_mm = np.nan_to_num(positions_mm[:, 0])
    right = x_mm > 0
    if x_mm.max() < _MARGIN_MM or x_mm.min() > -_MARGIN_MM:
        right[:] = x_mm.sum() > 0
    return {"lh": ~right, "rh": right}


def _surface_view(
    camera: _Camera, surfaces: list[Surface], positions_mm: np.ndarray, wanted: np.ndarray, hidden_mm: float
) -> Panel:
    panel, nearness_mm, depths_mm = _painted(camera, surfaces, positions_mm, wanted)
    # A contact lies on the gyri, and one that is just outside the outline has the nearest of them beneath it.
    nearest = ndimage.distance_transform_edt(
        np.isnan(nearness_mm), return_distances=False, return_indices=True
    )
    filled_mm = nearness_mm[tuple(np.asarray(nearest))]
    gyri_mm = ndimage.grey_closing(filled_mm, size=round(_GYRUS_MM * PIXELS_PER_UNIT))
    columns, rows = (panel.places * PIXELS_PER_UNIT).astype(int).T
    seen = depths_mm >= gyri_mm[rows, columns] - hidden_mm
    in_sulcus = ((ndimage.gaussian_filter(gyri_mm, _SMOOTH_MM * PIXELS_PER_UNIT) - filled_mm) / 6).clip(0, 1)
    return Panel(camera.title, panel.shades * (1 - 0.6 * in_sulcus), panel.channels[seen], panel.places[seen])


def _glass_view(
    camera: _Camera, surfaces: list[Surface], positions_mm: np.ndarray, wanted: np.ndarray
) -> Panel:
    panel, nearness_mm, _ = _painted(camera, surfaces, positions_mm, wanted)
    inside = np.isfinite(nearness_mm)
    rim = inside & np.logical_not(ndimage.binary_erosion(inside, iterations=2))
    lines = np.where(rim, 0.8, 0.07 + 0.3 * (1 - panel.shades) ** 2)
    return replace(panel, shades=lines, glass=True)


def _painted(
    camera: _Camera, surfaces: list[Surface], positions_mm: np.ndarray, wanted: np.ndarray
) -> tuple[Panel, np.ndarray, np.ndarray]:
    """Return a panel with all the wanted contacts, each pixel's nearness, and each contact's."""
    starts = np.cumsum([0, *(len(each.points_mm) for each in surfaces)])
    points = np.vstack([each.points_mm for each in surfaces]) @ camera.axes.T
    normals = np.vstack([vertex_normals(each.points_mm, each.triangles) for each in surfaces]) @ camera.axes.T
    triangles = np.vstack([each.triangles + start for each, start in zip(surfaces, starts, strict=False)])
    triangles = triangles[normals[triangles, 2].max(axis=1) > -0.2]

    channels = np.flatnonzero(wanted)
    contacts = positions_mm[channels] @ camera.axes.T
    order = np.argsort(contacts[:, 2], kind="stable")
    flat = np.vstack([points, contacts[order]])[:, :2] * (1, -1)
    flat -= flat.min(axis=0) - _MARGIN_MM
    columns, rows = np.ceil((flat.max(axis=0) + _MARGIN_MM) * PIXELS_PER_UNIT).astype(int).tolist()

    lit = 0.15 + 0.85 * (normals @ _LIGHT).clip(0)
    pixels = flat[: len(points)] * PIXELS_PER_UNIT - 0.5
    shades, nearness_mm = paint(pixels, points[:, 2], lit, triangles, (rows, columns))
    return Panel(camera.title, shades, channels[order], flat[len(points) :]), nearness_mm, contacts[order, 2]
