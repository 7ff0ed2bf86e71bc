"""Names beside the points of a plot, placed so that none covers another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QPainter

from .. import theme

_MOST_TRIED = 72
_NEAR = np.array(
    [(0, 1), (0, -1), (1, 0), (-1, 0), (0.75, 0.75), (-0.75, 0.75), (0.75, -0.75), (-0.75, -0.75)]
)
_ANGLES = np.arange(12) * np.pi / 6
_AROUND = np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)])
_LEADERS = (12, 26, 42)  # pixels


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


_Placed = tuple[Tag, QRectF, QLineF | None]
"""A tag, its place, and any line to its point."""


class NameTags(pg.GraphicsObject):
    """Writes as many tags as there is room for, in their order. The first is always written."""

    def __init__(self, plot: Any, pixels: int = 11) -> None:
        super().__init__(plot.vb)  # whose unit is the pixel, so that text keeps its size
        self._box = plot.vb
        self._font = theme.font(pixels)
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
        self._tags = tags[:_MOST_TRIED]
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

    def paint(self, painter: QPainter | None, *_: Any, **__: Any) -> None:
        """Paint the lines, and then the names on a dark ground."""
        if not painter:
            return
        placed = self._place()
        ground = QColor(theme.BACKGROUND)
        ground.setAlpha(205)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self._font)
        painter.setPen(QColor(theme.TEXT))
        for leader in filter(None, (leader for _, _, leader in placed)):
            painter.drawLine(leader)
        for tag, place, _ in placed:
            painter.fillRect(place, ground)
            painter.setPen(QColor(tag.colour))
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter, tag.text)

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
        dots = np.column_stack([centres, 0.8 * radii, 0.8 * radii])  # centres and half sizes
        self._placed = [self._title(metrics, *each) for each in self._titles]
        boxes = [place for _, place, _ in self._placed]
        taken = np.reshape(
            [(b.center().x(), b.center().y(), b.width() / 2, b.height() / 2) for b in boxes], (-1, 4)
        )
        named = set()
        for tag in self._tags:
            if tag.text in named:
                continue
            half = np.array([metrics.horizontalAdvance(tag.text) + 4, metrics.height() - 1]) / 2
            centre = centres[tag.point]
            ways, reaches = _spots(tag, radii[tag.point])
            ends = centre + ways * reaches[:, None]
            spots = ends + half * ways / np.abs(ways).max(axis=1, keepdims=True)
            in_the_way = np.vstack([taken, dots[self._kept_clear] if tag.urgent else dots])
            inside = ((spots >= half) & (spots <= room - half)).all(axis=1)
            free = inside & ~_touch(spots, half, in_the_way).any(axis=1)
            for share in (0.4, 0.8):  # nor may its line run under another name
                free &= ~_touch(centre + share * (ends - centre), np.ones(2), taken).any(axis=1)
            if not free.any() and tag is not self._tags[0]:
                continue
            at = int((free if free.any() else inside).argmax())
            start = centre + ways[at] * radii[tag.point]
            leader = QLineF(*start, *ends[at]) if at >= len(_NEAR) else None
            self._placed.append((tag, QRectF(*(spots[at] - half), *(2 * half)), leader))
            along = [[*(start + share * (ends[at] - start)), 1, 1] for share in (0.25, 0.5, 0.75) if leader]
            taken = np.vstack([taken, [*spots[at], *(half + 1)], *along])
            named.add(tag.text)
        return self._placed


def _spots(tag: Tag, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the directions and distances at which to try a tag, the best first.

    One without a line could be taken for a neighbour's, unless it is straight above or below its point.
    """
    near = _NEAR * (1, -1 if tag.above else 1)
    if not tag.urgent:
        return near[:1], np.array([radius + 1])
    leaders = np.repeat(_LEADERS, len(_AROUND))
    return np.vstack([near, *[_AROUND] * len(_LEADERS)]), radius + np.r_[np.ones(len(near)), leaders]


def _touch(spots: np.ndarray, half: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Return (spots, boxes): whether a rectangle at each spot would overlap each box."""
    across = np.abs(spots[:, :1] - boxes[:, 0]) < half[0] + boxes[:, 2]
    return across & (np.abs(spots[:, 1:] - boxes[:, 1]) < half[1] + boxes[:, 3])
