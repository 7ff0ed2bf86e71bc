"""A backdrop with the channels on it, which the window and the report draw alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

PIXELS_PER_UNIT = 2.5
_GAP = 8.0
_TITLE = 12.0


@dataclass(frozen=True, eq=False)
class Panel:
    """One view of the brain or the head. Its unit is the millimetre, and y runs downwards."""

    title: str
    shades: np.ndarray
    """(rows, columns) from 0 for black to 1 for white, and NaN for the background."""
    channels: np.ndarray
    """Those that can be seen in it, the nearest last."""
    places: np.ndarray
    """(channels, 2)."""
    glass: bool = False
    """Whether it is seen through. Its shades then run from 0 for clear to 1 for a full line."""

    @property
    def size(self) -> np.ndarray:
        """Its width and height."""
        return np.array(self.shades.shape[::-1]) / PIXELS_PER_UNIT


@dataclass(frozen=True, eq=False)
class Scene:
    """Panels side by side. A channel has a dot in each panel that shows it."""

    panels: tuple[Panel, ...]
    corners: np.ndarray
    """(panels, 2): each one's top left."""
    size: np.ndarray

    @property
    def channels(self) -> np.ndarray:
        """Each dot's channel."""
        return np.concatenate([panel.channels for panel in self.panels])

    @property
    def places(self) -> np.ndarray:
        """Each dot's place, as (dots, 2)."""
        return np.vstack(
            [each.places + corner for each, corner in zip(self.panels, self.corners, strict=True)]
        )

    @property
    def dot_size(self) -> float:
        """A diameter at which neighbours stay apart."""
        nearest = []
        for places in (panel.places for panel in self.panels if len(panel.places) > 1):
            distances = np.linalg.norm(places[:400, None] - places, axis=2)
            nearest += np.where(distances > 0, distances, np.inf).min(axis=1).tolist()
        return float(np.clip(np.quantile(nearest, 0.7, method="lower") if nearest else np.inf, 4.5, 8))


def side_by_side(panels: Sequence[Panel], aspect: float) -> Scene:
    """Return the panels in the rows that make them largest in a picture `aspect` times as wide as high."""
    scenes = [_in_rows(tuple(panels), per_row) for per_row in range(1, len(panels) + 1)]
    return min(scenes, key=lambda scene: max(scene.size[0] / aspect, scene.size[1]))


def _in_rows(panels: tuple[Panel, ...], per_row: int) -> Scene:
    rows = [
        np.array([each.size for each in panels[at : at + per_row]]) for at in range(0, len(panels), per_row)
    ]
    width = max((sizes[:, 0] + _GAP).sum() for sizes in rows)
    corners = []
    top = 0.0
    for sizes in rows:
        rights = np.cumsum(sizes[:, 0] + _GAP)
        lefts = rights - sizes[:, 0] + (width - rights[-1] - _GAP) / 2
        height = sizes[:, 1].max()
        corners.append(np.column_stack([lefts, top + _TITLE + (height - sizes[:, 1]) / 2]))
        top += _TITLE + height + _GAP / 2
    return Scene(panels, np.vstack(corners), np.array([width, top]))


def rgba(panel: Panel, *, on_dark: bool) -> np.ndarray:
    """Return a panel's backdrop as bytes of red, green, blue and opacity."""
    shades = np.nan_to_num(panel.shades)
    if panel.glass:
        grey = np.full(shades.shape, 0.75 if on_dark else 0.3)
        opacity = shades
    else:
        grey = 0.1 + 0.55 * shades if on_dark else 0.3 + 0.66 * shades
        opacity = np.isfinite(panel.shades)
    return (255 * np.dstack([grey, grey, grey, opacity])).astype(np.uint8)
