"""EEG and MEG sensors seen from above, and the topography between them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from ....core.channels.layout import Layout
from ..display.sensors import sensor_points
from .scene import PIXELS_PER_UNIT, Panel

_RADIUS = 70.0
_GRID = 72
_FINER = 4
_FEWEST = 8
_TITLES = {"mag": "Magnetometers", "grad": "Gradiometers, in pairs"}


@dataclass(frozen=True, eq=False)
class Head:
    """One kind of sensor on a head, with the nose up."""

    panel: Panel
    good: np.ndarray
    """The channels from which the topography is drawn."""
    sites: np.ndarray
    """(sites, good channels): the mean over those that lie in one place."""
    to_pixels: np.ndarray | None
    """(rows, columns, sites) over the whole panel. None for too few sensors."""
    covered: np.ndarray
    """A mask of what is near a sensor, on a finer grid."""
    paired: bool
    """Whether they are planar gradiometers, whose sign says nothing about the place."""

    def topography(self, values: np.ndarray, *, fine: bool = False) -> np.ndarray | None:
        """Return the picture of one value for each of the layout's channels, NaN far from every sensor.

        A `fine` one keeps a smooth outline on a large screen.
        """
        if self.to_pixels is None:
            return None
        own = np.nan_to_num(values[self.good])
        if self.paired:
            picture = (self.to_pixels @ np.sqrt(self.sites @ own**2)).clip(0)
        else:
            picture = self.to_pixels @ (self.sites @ own)
        if fine:
            finer = np.asarray(ndimage.zoom(picture, _FINER, order=1, mode="nearest", grid_mode=True))
            return np.where(self.covered, finer, np.nan)
        return np.where(self.covered[_FINER // 2 :: _FINER, _FINER // 2 :: _FINER], picture, np.nan)


def heads(layout: Layout) -> list[Head]:
    """Return a head for the cap and for each kind of MEG sensor whose places are known."""
    points = sensor_points(layout)
    kinds = np.array([channel.kind for channel in layout.channels])
    placed = np.isfinite(points[:, 0])
    return [
        _head(kind, np.flatnonzero(placed & (kinds == kind)), points, layout.good)
        for kind in dict.fromkeys(kinds[placed].tolist())
    ]


def _head(kind: str, channels: np.ndarray, points: np.ndarray, good: np.ndarray) -> Head:
    reach = max(1.16, 0.08 + np.abs(points[channels]).max())
    x, y = _grid(reach, round(2 * reach * _RADIUS * PIXELS_PER_UNIT))
    rim = np.abs(np.hypot(x, y) - 1)
    nose = np.where((y > 1) & (y < 1.13), np.abs(np.abs(x) + y - 1.12), 1)
    lines = (1.3 - np.minimum(rim, nose) * _RADIUS * PIXELS_PER_UNIT / 1.2).clip(0, 0.8)

    used = channels[good[channels]]
    places, site_of = np.unique(points[used].round(3), axis=0, return_inverse=True)
    sites = (site_of.ravel() == np.arange(len(places))[:, None]).astype(float)
    paired = kind == "grad"
    dots = points[channels].copy()
    if paired:  # side by side, so that each can be seen and clicked
        first = np.unique(dots.round(3), axis=0, return_index=True)[1]
        dots[:, 0] += np.where(np.isin(np.arange(len(dots)), first), -0.032, 0.032)
    title = _TITLES.get(kind, "Scalp")
    panel = Panel(title, lines, channels, (dots * (1, -1) + reach) * _RADIUS, glass=True)
    spline = _spline(places, reach)
    covered = np.empty((0, 0), bool) if spline is None else _covered(places, reach)
    return Head(panel, used, sites / sites.sum(axis=1, keepdims=True), spline, covered, paired)


def _grid(reach: float, size: int) -> tuple[np.ndarray, np.ndarray]:
    steps = ((np.arange(size) + 0.5) / size * 2 - 1) * reach
    x, y = np.meshgrid(steps, -steps)
    return x, y


def _spline(places: np.ndarray, reach: float) -> np.ndarray | None:
    if len(places) < _FEWEST or np.linalg.matrix_rank(places - places[0], 1e-2) < 2:
        return None
    pixels = np.stack(_grid(reach, _GRID), axis=-1).reshape(-1, 2)
    weights = RBFInterpolator(places, np.eye(len(places)), kernel="linear")(pixels)
    return weights.reshape(_GRID, _GRID, -1)


def _covered(places: np.ndarray, reach: float) -> np.ndarray:
    pixels = np.stack(_grid(reach, _FINER * _GRID), axis=-1)
    tree = KDTree(places)
    spacing = np.asarray(tree.query(places, 2)[0])[:, 1].max()
    outermost = max(1.0, 0.05 + np.linalg.norm(places, axis=1).max())
    return (np.asarray(tree.query(pixels)[0]) <= 1.2 * spacing) & (
        np.linalg.norm(pixels, axis=2) <= outermost
    )
