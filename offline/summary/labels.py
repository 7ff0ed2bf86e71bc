"""Puts names beside dots, so that no name covers another or a dot, and each has a line to its own."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from .sheet import INK, printable, text_width

_SIZE = 6.0
_TITLES = 9.0  # the height at the top that is kept free
_ANGLES = np.radians([angle + turn for angle in (90, 45, 62, 28, 75, 15) for turn in (0, 180, 90, 270)])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), -np.sin(_ANGLES)])
_LENGTHS = (2.5, 7, 12, 18, 25, 34)
_MARGIN = 2.5  # from other dots, for a name that is not right beside its own
_ALONG = np.linspace(0, 1, 12)[:, None, None]
_CORNERS = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)])


class Labels:
    """The names on one map, whose unit is the point."""

    def __init__(self, places: np.ndarray, radii: np.ndarray, size: np.ndarray) -> None:
        self._places = places
        self._radii = radii
        self._size = size
        self._names: list[str] = []
        self._boxes = np.empty((0, 4))  # middles and half sizes
        self._lines = np.empty((len(_ALONG), 0, 2))

    def add(self, name: str, dot: int) -> bool:
        """Take the nearest free spot for a dot's name, and say whether there is one."""
        half = np.array([text_width(name, _SIZE) / 2 + 0.6, _SIZE / 2 + 0.2])
        distances = np.linalg.norm(self._places - self._places[dot], axis=1)
        near = distances < _LENGTHS[-1] + 2 * half.max() + 10
        dots = np.column_stack([self._places, self._radii, self._radii])
        others = dots[near & (distances > 0)]
        apart = near & (distances > self._radii + self._radii[dot]) & (self._radii > 1)
        starts = self._places[dot] + _DIRECTIONS * self._radii[dot]
        to_middle = _DIRECTIONS / np.abs(_DIRECTIONS / half).max(axis=1, keepdims=True)
        for length in _LENGTHS:
            lines = starts + _ALONG * _DIRECTIONS * length
            spots = lines[-1] + to_middle
            free = (spots > np.add(half, (0, _TITLES))).all(axis=1) & (spots < self._size - half).all(axis=1)
            free &= ~_within(spots, self._boxes, half)
            free &= ~_within(spots, others, half + _MARGIN * (length > _LENGTHS[0]))
            free &= ~(np.abs(spots[:, None] - self._lines.reshape(-1, 2)) < half).all(axis=2).any(axis=1)
            free &= ~_within(lines, self._boxes, 0).any(axis=0)
            passed = np.linalg.norm(lines[:, :, None] - self._places[apart], axis=3)
            free &= (passed > self._radii[apart]).all(axis=(0, 2))
            if free.any():
                self._names.append(name)
                self._boxes = np.vstack([self._boxes, [*spots[free.argmax()], *half]])
                self._lines = np.concatenate([self._lines, lines[:, [free.argmax()]]], axis=1)
                return True
        return False

    def draw(self, axes: Axes) -> None:
        """Draw the names and their lines."""
        papers = self._boxes[:, None, :2] + _CORNERS * self._boxes[:, None, 2:]
        axes.add_collection(PolyCollection(list(papers), color="white", alpha=0.85, lw=0), autolim=False)
        lines = list(self._lines[[0, -1]].swapaxes(0, 1))
        axes.add_collection(LineCollection(lines, colors=INK, linewidths=0.5), autolim=False)
        for name, (x, y) in zip(self._names, self._boxes[:, :2].tolist(), strict=True):
            axes.text(
                x, y + 0.36 * _SIZE, printable(name), ha="center", size=_SIZE, color=INK, parse_math=False
            )


def _within(points: np.ndarray, boxes: np.ndarray, margin: np.ndarray | float) -> np.ndarray:
    """Return a mask of the points (..., 2) that lie within a margin of any box."""
    inside = (np.abs(points[..., None, :] - boxes[:, :2]) < boxes[:, 2:] + margin).all(axis=-1)
    return np.asarray(inside.any(axis=-1))
