"""Where each channel goes in a picture: in a sheet of cells, or on a flat map."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ....core.channels.groups import Group
from ....core.channels.layout import Layout
from .sensors import sensor_points

_TITLE = 0.3  # of a cell's height
_GUTTER = 0.25
_CELL_ASPECT = 1.7
_HELMET_TITLES = ("Magnetometers", "Gradiometers", "Gradiometers, the second of each pair")
_PLANES = ((1, 2), (0, 1), (0, 2))
_AXES = ("x, left to right (mm)", "y, back to front (mm)", "z, bottom to top (mm)")


@dataclass(frozen=True)
class Sheet:
    """A cell for each channel, laid out by group. Its unit is the cell, and y runs downwards."""

    corners: np.ndarray
    """(channels, 2): each cell's top left."""
    titles: tuple[tuple[str, float, float], ...]
    """Each group's title, and the top left of its cells."""
    width: float
    height: float


@dataclass(frozen=True)
class FlatMap:
    """The channels' positions, flattened into two dimensions."""

    points: np.ndarray
    """(channels, 2), with y upwards."""
    axes: tuple[str, str] | None
    """What x and y are, if they are anatomical."""
    scalp: bool
    """The head is seen from above with the nose up, and its rim is the unit circle."""
    unplaced: np.ndarray
    """Channels without coordinates, which lie in rows beneath the others."""


def arrange(layout: Layout, aspect: float, most_columns: float = math.inf, title: float = _TITLE) -> Sheet:
    """Pack the groups on shelves so that cells are largest in a picture `aspect` times as wide as high.

    The sheet has `most_columns` unless a group is wider. `title` is the height of a title, in cells.
    """
    groups = [part for group in layout.groups for part in _by_helmet(layout, group)]
    fixed = {at: _shape(layout, group) for at, group in enumerate(groups) if group.kind in ("grid", "scalp")}
    narrowest = max((int(cells[:, 0].max()) + 1 for cells in fixed.values()), default=1)
    sheets = [_shelve(groups, fixed, width, title) for width in range(narrowest, narrowest + 40)]
    sheets = [sheet for sheet in sheets if sheet.width <= most_columns] or sheets[:1]
    return min(sheets, key=lambda sheet: max(sheet.width * _CELL_ASPECT / aspect, sheet.height))


def flatten(layout: Layout) -> FlatMap:
    """Project onto the anatomical plane that keeps contacts furthest apart."""
    positions = layout.positions_mm
    points = sensor_points(layout).copy()
    scalp = bool(np.isfinite(points).any())
    unplaced = np.isnan((points if scalp else positions)[:, 0])
    if (~unplaced).sum() < 2:
        return FlatMap(arrange(layout, 1.8).corners * (1, -1.2), None, False, np.zeros(len(positions), bool))
    axes = None
    if not scalp:
        plane = max(_PLANES, key=lambda plane: _spacing(positions[~unplaced][:, plane]))
        points = positions[:, plane]
        axes = (_AXES[plane[0]], _AXES[plane[1]])
    low, high = (
        ((-1.0, -1.0), (1.0, 1.0)) if scalp else (np.nanmin(points, axis=0), np.nanmax(points, axis=0))
    )
    step = max(high[0] - low[0], high[1] - low[1], 1) / 9
    places = np.arange(unplaced.sum())
    bottom = min(low[1], float(np.nanmin(points[:, 1])))
    points[unplaced] = np.column_stack([low[0] + places % 10 * step, bottom - (1.5 + places // 10) * step])
    return FlatMap(points, axes, scalp, unplaced)


def _by_helmet(layout: Layout, group: Group) -> list[Group]:
    """Take MEG sensors out of a loose group, as one head for each kind of sensor."""
    if group.kind != "loose":
        return [group]
    points = sensor_points(layout).round(3)
    parts: dict[str, list[int]] = {}
    paired = set()
    for index in group.members:
        title = ""
        if np.isfinite(points[index, 0]) and layout.channels[index].kind == "mag":
            title = _HELMET_TITLES[0]
        elif np.isfinite(points[index, 0]):
            title = _HELMET_TITLES[1 + (tuple(points[index]) in paired)]
            paired.add(tuple(points[index]))
        parts.setdefault(title, []).append(index)
    return [
        Group(title or group.name, "scalp" if title else "loose", (tuple(parts[title]),))
        for title in (*_HELMET_TITLES, "")
        if title in parts
    ]


def _spacing(points: np.ndarray) -> float:
    distances = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(len(points), np.inf))
    return float(distances.min(axis=1).clip(0, 8).mean())


def _shape(layout: Layout, group: Group) -> np.ndarray:
    """The column and row of each member, without empty rows and columns."""
    if group.kind == "grid":
        cells = np.array(
            [(x, y) for y, row in enumerate(group.cells) for x, cell in enumerate(row) if cell is not None]
        )
    else:
        points = sensor_points(layout)[group.members] * (1, -1)
        room = 1.35 if len(layout.channels) < 200 else 1.15
        side = max(3, math.ceil(math.sqrt(room * len(points)))) | 1  # odd, so that the midline has its column
        lattice = np.array([(x, y) for x in range(side) for y in range(side)])
        wanted = (points / np.abs(points).max(axis=0).clip(1e-9) + 1) / 2 * (side - 1)
        cells = lattice[linear_sum_assignment(((wanted[:, None] - lattice) ** 2).sum(axis=2))[1]]
    return np.column_stack([np.unique(cells[:, axis], return_inverse=True)[1] for axis in (0, 1)])


def _shelve(groups: list[Group], fixed: dict[int, np.ndarray], width: int, title: float) -> Sheet:
    """Each group takes the highest free place, and of those the leftmost."""
    corners = np.zeros((sum(len(group.members) for group in groups), 2))
    titles = []
    taken: list[tuple[float, float, float]] = []  # left, right and bottom
    for at, group in enumerate(groups):
        places = np.arange(len(group.members))
        cells = fixed[at] if at in fixed else np.column_stack([places % width, places // width])
        columns, rows = (cells.max(axis=0) + 1).tolist()
        lefts = [
            x
            for x in (0.0, *(right + _GUTTER for _, right, _ in taken))
            if x + columns <= width + 3 * _GUTTER
        ]
        top, left = min(
            (max((bottom for a, b, bottom in taken if a < x + columns and b > x), default=0.0) + title, x)
            for x in lefts
        )
        corners[group.members] = cells + np.array([left, top])
        taken.append((left, left + columns, top + rows))
        titles.append(
            (group.name if group.kind in ("loose", "scalp") else f"{group.name} {group.kind}", left, top)
        )
    return Sheet(corners, tuple(titles), max(each[1] for each in taken), max(each[2] for each in taken))
