"""A simulated MEG participant: a folded occipital cortex made by code, under Neuromag's sensors."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from scipy import integrate, ndimage

from ...core.settings.schema import Settings
from ...core.source_model import AREAS, SourceModel
from ...core.streams import ChannelHeader
from ...core.visual_field import Sector, contrast_of
from ...methods.sources.lead_field import free_forward, normal_gain
from ...methods.sources.patches import forward_matrix, patch_weights
from ...methods.sources.retinotopy import elevation
from ...methods.sources.surface import side_by_side, vertex_normals
from .sensors import Response, bump, contrast_gain

CONTRASTS = (15, 71, 95)
PEAKS_MS = np.array([(99.9, 80.7, 77.6), (110.8, 98.1, 91.8), (109.4, 102.1, 95.6)])
PEAKS_NAM = np.array([(7.1, 13.8, 15.9), (5.7, 9.6, 11.3), (4.4, 7.7, 9.0)])
"""(areas, contrasts), from Table 1 of Hagler (2014)."""
_HEAD_CENTRE_M = (0.0, 0.0, 0.04)
_NO_SCALP: Any = None  # a spherical conductor's magnetic field does not depend on its radius
_STRIP_MM = 10.0
_LENGTH_MM = 42.0
_MESH_MM = 1.5
_UNITS = {
    "mag": ("fT", 1e15, 6.0),
    "grad": ("fT/cm", 1e13, 1.5),
}  # with the number of them in an SI unit, and in a µV


def source_waves(since_s: np.ndarray, contrast: float) -> np.ndarray:
    """(samples, areas) in Am: into the cortex at the peak, and then a slower return."""
    peak_ms, size = (
        np.array([np.interp(contrast, CONTRASTS, row) for row in each]) for each in (PEAKS_MS, PEAKS_NAM)
    )
    return 1e-9 * size * (0.4 * bump(since_s, peak_ms + 80, 22) - bump(since_s, peak_ms, 13))


def neuromag_info() -> mne.Info:
    info = mne.channels.read_meg_canonical_info("neuromag", verbose="error")
    to_head = np.eye(4)
    to_head[:3, 3] = (0, 0.005, 0.045)
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", to_head)
    return info


class Meg:
    stream_type = "MEG"

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        info = neuromag_info()
        self._settings = settings
        kinds = np.array(info.get_channel_types())
        self.channels = [
            ChannelHeader(name, _UNITS[kind][0], kind)
            for name, kind in zip(info.ch_names, kinds.tolist(), strict=True)
        ]
        per_si, self.gains = np.array([_UNITS[kind][1:] for kind in kinds]).T
        places = np.array([channel["loc"][:3] for channel in info["chs"]])
        self.areas: list[str] = []
        self.positions_mm = 1e3 * mne.transforms.apply_trans(info["dev_head_t"], places)
        halves = [_hemisphere(side, rng) for side in (-1, 1)]
        points, normals, _, area, angle_deg, eccentricity = (
            np.concatenate(each) for each in zip(*halves, strict=True)
        )
        sphere = mne.make_sphere_model(_HEAD_CENTRE_M, _NO_SCALP, verbose="error")
        gain = normal_gain(free_forward(points, info, None, sphere), points, normals)[0]
        self._gain = gain * per_si[:, None]
        gradiometers = kinds == "grad"
        self._cortex = SourceModel(
            sensors=tuple(np.array(info.ch_names)[gradiometers].tolist()),
            sensor_type="grad",
            gain=gain[gradiometers],
            flat_mm=side_by_side([half[2] for half in halves]),
            hemisphere=np.repeat([0, 1], len(points) // 2),
            area=area,
            angle_deg=angle_deg,
            eccentricity_deg=eccentricity,
            simulated=True,
        )
        self.model: SourceModel | None = self._cortex
        self._fields: dict[Sector, np.ndarray] = {}

    def respond(self, marker: str, places: Sequence[Sector]) -> Response:
        """Every patch has the planted moment, whatever its size.

        Other stimuli drive the lower right field.
        """
        fields = np.sum([self._field(place) for place in places or [Sector("", 0.5, 3, 270, 360)]], axis=0)
        fields *= bool(contrast_gain(marker))
        contrast = contrast_of(marker) or 100
        return lambda since_s: (source_waves(since_s, contrast) @ fields, 0.0)

    def _field(self, sector: Sector) -> np.ndarray:
        wanted = self._settings.sources
        if sector not in self._fields:
            weights = patch_weights(self._cortex, [sector], wanted.field_size_deg, wanted.field_slope)
            self._fields[sector] = forward_matrix(self._gain, self._cortex.area, weights)[0].T
        return self._fields[sector]

    def truth(self) -> dict[str, Any]:
        return {
            "areas": AREAS,
            "contrasts": CONTRASTS,
            "peaks_ms": PEAKS_MS.tolist(),
            "peaks_nam": PEAKS_NAM.tolist(),
        }


def _hemisphere(side: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return the points, normals, flat places, areas, polar angles and eccentricities.

    In cross-section V1 lines the calcarine sulcus, V2 lies on the medial wall, and V3 turns outwards.
    """
    u, v = np.meshgrid(np.arange(-37.5, 38, _MESH_MM), np.arange(-6, _LENGTH_MM + 7, _MESH_MM), indexing="ij")
    across = u / _STRIP_MM  # positive is ventral, and sees the upper field
    heading = np.radians(
        np.interp(np.abs(across), (0, 0.25, 0.9, 1.2, 1.9, 2.3, 4), (90, 165, 165, 85, 85, 10, -20))
    )
    steps = np.array([np.sign(u) * np.cos(heading), -np.sin(heading)])
    x, z = integrate.cumulative_trapezoid(steps, dx=_MESH_MM, axis=1, initial=0)
    middle = len(u) // 2
    points = np.stack(
        [side * (13 + x - x[middle]), -76 + 0.9 * v, 42 + z - z[middle] + 0.3 * v], axis=2
    ).reshape(-1, 3)
    corner = np.arange(u.size).reshape(u.shape)[:-1, :-1].ravel()
    a = corner
    b = corner + 1
    c = corner + u.shape[1]
    d = corner + u.shape[1] + 1
    faces = np.vstack([np.column_stack([a, b, c]), np.column_stack([b, d, c])])[:, ::side]
    wrinkles = ndimage.gaussian_filter(rng.standard_normal(u.shape), 4 / _MESH_MM).reshape(-1, 1)
    points += vertex_normals(points, faces) * 2 * wrinkles / wrinkles.std()
    inside = (np.abs(across) < 3) & (v >= 0) & (v <= _LENGTH_MM)
    area = np.where(inside, np.abs(across).astype(int) + 1, 0)
    above_deg = np.degrees(elevation(across))
    angle_deg = (above_deg if side < 0 else 180 - above_deg) % 360
    flat_mm = np.column_stack([-side * v.ravel(), -u.ravel()])
    eccentricity = 0.5 * 32 ** (v / _LENGTH_MM)
    return (
        points,
        vertex_normals(points, faces),
        flat_mm,
        area.ravel(),
        angle_deg.ravel(),
        eccentricity.ravel(),
    )
