"""Names beside the points of a plot, placed so that none covers another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QPainter

from .. import theme

_MOST_TRIED = 80
_NEAR = np.array(
    [(0, 1), (0, -1), (1, 0), (-1, 0), (0.75, 0.75), (-0.75, 0.75), (0.75, -0.75), (-0.75, -0.75)]
)
_ANGLES = np.arange(12) * np.pi / 6
_AROUND = np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)])
_LEADERS = (9, 20, 36)  # pixels
_APART = 4
_ALONG = np.linspace(0, 1, 7)


@dataclass(frozen=True)
class Tag:
    """A name for one of the points."""

    text: str
    point: int
    colour: str = theme.TEXT
    urgent: bool = True
    """Whether it may stand further off, at the end of a line, if there is no room beside its point."""
    above: bool = False
    """Whether it prefers the place above its point to the one below."""
    within: str = ""
    """Its colour within its dot, where it is written if it fits. Empty: never there."""


_Placed = tuple[Tag, QRectF, QLineF | None]
"""A tag, its place, and any line to its point."""


class NameTags(pg.GraphicsObject):
    """Writes as many tags as there is room for, in their order. The first is always written."""

    def __init__(self, plot: Any, pixels: int = 11) -> None:
        super().__init__(plot.vb)  # whose unit is the pixel, so that text keeps its size
        self._box = plot.vb
        self._font = theme.font(pixels)
        self._small_font = theme.font(9)
        self._tags: Sequence[Tag] = ()
        self._points = np.empty((0, 2))
        self._radii: np.ndarray = np.empty(0)
        self._kept_clear = np.empty(0, bool)
        self._in_pixels = True
        self._titles: list[tuple[str, list[float], float]] = []
        self._placed_for: object = None
        self._placed: list[_Placed] = []
        self.setZValue(100)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self._box.sigResized.connect(lambda: self.prepareGeometryChange())

    def name(
        self,
        tags: Sequence[Tag],
        points: np.ndarray,
        radii: Any,
        kept_clear: Any = True,
        *,
        in_pixels: bool = True,
    ) -> None:
        """Name some of the points, which have `radii` in pixels or else in the plot's unit.

        No tag covers a point that is `kept_clear`, and only an urgent one covers any.
        """
        self._tags = tags
        self._points = points
        self._radii = np.broadcast_to(radii, len(points))
        self._kept_clear = np.broadcast_to(kept_clear, len(points))
        self._in_pixels = in_pixels
        self.update()

    def head(self, titles: Sequence[str], tops: np.ndarray, widths: Sequence[float]) -> None:
        """Write titles above the middles of some pictures, each within its picture's width."""
        self._titles = list(zip(titles, tops.tolist(), widths, strict=True))

    def written(self) -> list[tuple[str, QRectF]]:
        """Return the names that have found room, each with its place."""
        return [(tag.text, place) for tag, place, _ in self._place()]

    def point_at(self, in_scene: QPointF) -> int | None:
        """Return the point under the pointer, if there is one."""
        centres, radii = self._on_screen()
        at = self.mapFromScene(in_scene)
        distances = np.hypot(*(centres - (at.x(), at.y())).T)
        near = np.flatnonzero(distances <= radii + 5)
        return int(near[distances[near].argmin()]) if len(near) else None

    def boundingRect(self) -> QRectF:
        """Return the whole plot."""
        return self._box.rect()

    def paint(self, painter: QPainter | None, *_options: Any, **_named: Any) -> None:
        """Paint the lines, and then the names on a dark ground."""
        if not painter:
            return
        placed = self._place()
        ground = QColor(theme.BACKGROUND)
        ground.setAlpha(230)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(theme.TEXT))
        for leader in (leader for _, _, leader in placed if leader is not None):
            painter.drawLine(leader)
        for tag, place, _ in placed:
            if not tag.within:
                painter.fillRect(place, ground)
            painter.setPen(QColor(tag.within or tag.colour))
            painter.setFont(self._small_font if tag.within else self._font)
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, tag.text)

    def _on_screen(self) -> tuple[np.ndarray, np.ndarray]:
        to_pixels = self._box.childTransform()
        centres = self._points * (to_pixels.m11(), to_pixels.m22()) + (to_pixels.dx(), to_pixels.dy())
        return centres, self._radii * (1 if self._in_pixels else abs(to_pixels.m11()))

    def _title(self, metrics: QFontMetrics, title: str, top: list[float], width: float) -> _Placed:
        to_pixels = self._box.childTransform()
        text = metrics.elidedText(title, Qt.TextElideMode.ElideRight, int(width * to_pixels.m11()))
        place = QRectF(0, 0, metrics.horizontalAdvance(text) + 4, metrics.height())
        place.moveCenter(to_pixels.map(QPointF(*top)))
        place.moveTop(max(0, place.top() - place.height() / 3))
        return Tag(text, -1, theme.MUTED), place, None

    def _place(self) -> list[_Placed]:
        centres, radii = self._on_screen()
        room = np.array([self._box.width(), self._box.height()])
        placed_for = (
            self._tags,
            self._titles,
            *(each.tobytes() for each in (centres, radii, room, self._kept_clear)),
        )
        if placed_for == self._placed_for:
            return self._placed
        self._placed_for = placed_for
        metrics = QFontMetrics(self._font)
        within = QFontMetrics(self._small_font)
        dots = np.column_stack([centres, 0.8 * radii, 0.8 * radii])  # centres and half sizes
        self._placed = [self._title(metrics, *each) for each in self._titles]
        boxes = [place for _, place, _ in self._placed]
        taken = np.reshape(
            [(b.center().x(), b.center().y(), b.width() / 2, b.height() / 2) for b in boxes], (-1, 4)
        )
        named = set()
        n_tried = 0
        for tag in self._tags:
            if tag.text in named or n_tried >= _MOST_TRIED:
                continue
            half = np.array([metrics.horizontalAdvance(tag.text) + 4, metrics.height() - 1]) / 2
            centre = centres[tag.point]
            radius = radii[tag.point]
            others = np.arange(len(dots)) != tag.point
            small = np.array([within.horizontalAdvance(tag.text), within.capHeight()]) / 2
            if (
                tag.within
                and small[0] <= radius + 0.5
                and not _touch(centre[None], small, dots[others]).any()
            ):
                self._placed.append((tag, QRectF(*(centre - small), *(2 * small)), None))
                named.add(tag.text)
                continue
            n_tried += 1
            in_the_way = dots[others & self._kept_clear] if tag.urgent else dots[others]
            found = _free_spot(tag, centre, radius, half, in_the_way, taken, room, must=tag is self._tags[0])
            if found is None:
                continue
            spot, line = found
            leader = QLineF(*line[0], *line[-1]) if len(line) else None
            self._placed.append((replace(tag, within=""), QRectF(*(spot - half), *(2 * half)), leader))
            taken = np.vstack([taken, [*spot, *(half + 1)], np.column_stack([line, np.ones_like(line)])])
            named.add(tag.text)
        return self._placed


def _free_spot(
    tag: Tag,
    centre: np.ndarray,
    radius: float,
    half: np.ndarray,
    dots: np.ndarray,
    taken: np.ndarray,
    room: np.ndarray,
    *,
    must: bool,
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the best place for a tag's middle, and some points along the line to it, if it needs one.

    Neither the tag nor its line may touch another tag or dot. Without a line it keeps further from the other
    dots, or it could be taken for theirs.
    """
    ways = _NEAR[: None if tag.urgent else 2] * (1, -1 if tag.above else 1)
    n_near = len(ways)
    reaches = np.ones(n_near)
    if tag.urgent:
        ways = np.vstack([ways, *[_AROUND] * len(_LEADERS)])
        reaches = np.r_[reaches, np.repeat(_LEADERS, len(_AROUND))]
    lines = centre + ways[:, None] * (radius + reaches[:, None, None] * _ALONG[:, None])
    spots = lines[:, -1] + half * ways / np.abs(ways).max(axis=1, keepdims=True)
    boxes = np.vstack([dots, taken])
    boxes = boxes[
        (np.abs(boxes[:, :2] - centre) < radius + _LEADERS[-1] + 2 * half + boxes[:, 2:]).all(axis=1)
    ]

    inside = ((spots >= half) & (spots <= room - half)).all(axis=1)
    uncovering = inside & ~_touch(spots, half, boxes).any(axis=1)
    free = uncovering.copy()
    free[:n_near] &= ~_touch(spots[:n_near], half + _APART, dots).any(axis=1)
    far = n_near + np.flatnonzero(free[n_near:])
    crossing = _touch(lines[far].reshape(-1, 2), np.zeros(2), boxes).any(axis=1)
    free[far] = ~crossing.reshape(len(far), len(_ALONG)).any(axis=1)
    for acceptable in (free, uncovering, inside) if must else (free,):
        if acceptable.any():
            at = int(acceptable.argmax())
            return spots[at], lines[at] if at >= n_near else np.empty((0, 2))
    return None


def _touch(spots: np.ndarray, half: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Return (spots, boxes): whether a rectangle at each spot would overlap each box."""
    across = np.abs(spots[:, :1] - boxes[:, 0]) < half[0] + boxes[:, 2]
    return across & (np.abs(spots[:, 1:] - boxes[:, 1]) < half[1] + boxes[:, 3])
