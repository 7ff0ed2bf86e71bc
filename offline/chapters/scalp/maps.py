"""Each octant's Laplacian amplitudes as a map on the cortex, with its 50% region."""

from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator

from ....core.channels.electrodes import cap_positions, fit_sphere
from ....core.channels.layout import Channel
from ....core.text.result_tables import Cell
from ....core.visual_field import Sector
from ....methods.scalp import laplacian_maps
from ....methods.scalp.three_sphere import CORTEX_CM
from ....online.results.snapshot import Results

RIGHT_CM = (-8, 8)
UP_CM = (-4, 9)


@dataclass(frozen=True)
class Maps:
    """The maps of all octants that have trials."""

    right_cm: np.ndarray
    up_cm: np.ndarray
    electrodes_cm: np.ndarray
    values: np.ndarray
    """(octants, up, right), NaN far from every electrode."""
    signs: np.ndarray
    """Of each octant's strongest electrode."""

    def upright(self, at: int) -> np.ndarray:
        """Return one map as a share of its extreme on the side of its strongest electrode."""
        values = self.values[at] * self.signs[at]
        return values / (np.nan_to_num(values).max() or np.nan)

    def contours(self, at: int) -> list[np.ndarray]:
        """Return the lines around one map's 50% region, each as (points, 2)."""
        lines = contour_generator(self.right_cm, self.up_cm, self.upright(at), line_type="Separate").lines(
            0.5
        )
        return [np.asarray(line) for line in lines]


def directions(results: Results, channels: list[Channel]) -> tuple[np.ndarray, np.ndarray] | None:
    """Return those of the channels and of Oz, from the centre of the sphere through all electrodes."""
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


def make_maps(amplitudes: np.ndarray, electrodes: np.ndarray, oz: np.ndarray, signs: np.ndarray) -> Maps:
    """Return the maps of (octants, electrodes) of amplitudes."""
    right_cm = np.linspace(*RIGHT_CM, 81)
    up_cm = np.linspace(*UP_CM, 66)
    points = laplacian_maps.unproject(*np.meshgrid(right_cm, up_cm), oz)
    covered = laplacian_maps.cortical_distances_cm(points, electrodes).min(
        axis=2
    ) < laplacian_maps.mean_spacing_cm(electrodes)
    values = np.where(
        covered, np.moveaxis(laplacian_maps.map_kernel(points, electrodes) @ amplitudes.T, 2, 0), np.nan
    )
    return Maps(right_cm, up_cm, laplacian_maps.project(electrodes, oz), values, signs)


def region(maps: Maps | None, at: int) -> tuple[Cell, ...]:
    """Return the centre and the area of one map's 50% region."""
    if maps is None or not np.nan_to_num(values := maps.upright(at)).max() > 0:
        return None, None, None
    rows, columns = np.nonzero(values >= np.nanmax(values) / 2)
    # Mercator's projection swells areas away from its equator.
    areas = np.diff(maps.right_cm[:2]) * np.diff(maps.up_cm[:2]) / np.cosh(maps.up_cm[rows] / CORTEX_CM) ** 2
    weights = areas * values[rows, columns]
    return (
        float(np.average(maps.right_cm[columns], weights=weights)),
        float(np.average(maps.up_cm[rows], weights=weights)),
        areas.sum(),
    )


def octant_number(sector: Sector) -> int:
    """Return an octant's number, from 1 to 16."""
    return int(sector.label.rpartition("/")[2])
