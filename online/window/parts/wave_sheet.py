"""A waveform for every channel, laid out by grid, lead or sensor position."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QFontMetrics, QPainter, QStaticText

from ....core.channels.layout import Layout
from ...results.display.colours import PALETTE
from ...results.display.names import short_names
from ...results.display.placement import Sheet, arrange
from ...results.display.scales import thinned
from .. import glossary, theme
from ..views.view import Steps
from .curve import Curve
from .plots import Plots, Scrolled

_MARGIN = 0.03
_SMALLEST_CELL = (38, 25)
_SHORT_NAME = 7
_TITLE_PIXELS = 14
_SCROLL_BAR = 12


@dataclass(frozen=True)
class Cell:
    """What is written around one channel's waveform."""

    name: str
    note: str
    responds: bool
    bad: bool
    rise: float | None = None
    """Where the rise lies, as a share of the cell's width."""
    stripe: str = ""
    """The colour of a line along its foot."""
    terms: tuple[str, ...] = ()
    """What explains the note."""


def across(time_ms: float, times_ms: np.ndarray) -> float:
    """Return where a time lies, as a share of a cell's width."""
    return round(float(_MARGIN + (1 - 2 * _MARGIN) * (time_ms - times_ms[0]) / np.ptp(times_ms)), 3)


_colour = cache(QColor)


def _fitted(text: str, pixels: int, room: int, elide: bool) -> tuple[QStaticText, int]:
    """As much of the text as fits, and its width. A note is not elided, but loses its unit and its number."""
    metrics = QFontMetrics(theme.font(pixels))
    forms = (
        [metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, room)]
        if elide
        else [text, text.removesuffix(" ms"), text.partition(" ")[0], text[:1]]
    )
    fitted = QStaticText(
        next((form for form in forms if elide or metrics.horizontalAdvance(form) <= room), "")
    )
    fitted.setTextFormat(Qt.TextFormat.PlainText)
    return fitted, metrics.horizontalAdvance(fitted.text())


class _Cells(pg.GraphicsObject):
    """Frames and labels, painted in pixels so that text keeps its size."""

    def __init__(self) -> None:
        super().__init__()
        self.sheet: Sheet | None = None
        self.cells: list[Cell] = []
        self.selected = 0
        self.zero = 0.0
        self._fitted = lru_cache(4096)(_fitted)  # laying out text is slow
        self.setCacheMode(self.CacheMode.DeviceCoordinateCache)

    def show_cells(self, cells: list[Cell], selected: int, zero: float) -> None:
        if (cells, selected, zero) != (self.cells, self.selected, self.zero):
            self.cells = cells
            self.selected = selected
            self.zero = zero
            self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self.sheet.width, self.sheet.height) if self.sheet else QRectF()

    def paint(self, painter: QPainter | None, *_: Any, **__: Any) -> None:
        if not self.sheet or not painter:
            return
        to_pixels = painter.transform()
        painter.resetTransform()
        size = to_pixels.mapRect(QRectF(0, 0, 1, 1))
        pixels = int(np.clip(min(size.height() / 4, size.width() / 7), 9, 13))
        painter.setFont(theme.font(pixels))
        corners = self.sheet.corners * (size.width(), size.height()) + (size.x() + 1, size.y() + 1)
        width = size.width() - 2
        height = size.height() - 2
        names = [cell.name.removeprefix("MEG").strip() or cell.name for cell in self.cells]
        names = short_names(names, max(_SHORT_NAME, int(width / pixels)))
        for index, (cell, (x, y)) in enumerate(zip(self.cells, corners.tolist(), strict=True)):
            box = QRectF(x, y, width, height)
            zero = x + self.zero * width
            painter.fillRect(box, _colour(theme.CONFIRMED if cell.responds else theme.PANEL))
            if cell.stripe:
                painter.fillRect(QRectF(x, y + height - 4, width, 4), _colour(cell.stripe))
            painter.fillRect(QRectF(zero, y + 0.3 * height, 1, 0.7 * height), _colour(theme.LINE))
            if cell.rise is not None:
                mark = QRectF(x + cell.rise * width, y + 0.42 * height, 1, 0.32 * height)
                painter.fillRect(mark, _colour(theme.TEXT))
            if index == self.selected:
                painter.setPen(_colour(theme.TEXT))
                painter.drawRect(box)
            painter.setPen(
                _colour(theme.CAUTION if cell.bad else theme.TEXT if cell.responds else theme.MUTED)
            )
            room = 0.6 * width if cell.note and len(names[index]) > _SHORT_NAME else width - 6
            name, name_width = self._fitted(names[index], pixels, int(room), True)
            note, note_width = self._fitted(cell.note, pixels, int(width) - 10 - name_width, False)
            painter.drawStaticText(QPointF(x + 3, y + 1), name)
            painter.drawStaticText(QPointF(x + width - 3 - note_width, y + 1), note)
        painter.setPen(QColor(theme.MUTED))
        painter.setFont(theme.font(int(np.clip(size.height() / 4, 9, 12))))
        for name, x, y in self.sheet.titles:
            right = min(
                (at for _, at, top in self.sheet.titles if at > x and abs(top - y) < 1),
                default=self.sheet.width,
            )
            text = painter.fontMetrics().elidedText(
                name, Qt.TextElideMode.ElideRight, int((right - x) * size.width()) - 4
            )
            painter.drawText(to_pixels.map(QPointF(x, y)) + QPointF(2, -2), text)


class WaveSheet(Scrolled):
    """The cells of all channels, which can be clicked. They scroll sooner than grow too small to read."""

    picked = pyqtSignal(int, arguments=["channel"])
    opened = pyqtSignal(int, arguments=["channel"])

    def __init__(self) -> None:
        plots = Plots()
        super().__init__(plots)
        self._plots = plots
        plots.tip_at = self._tip_at
        self._plot = theme.still(plots.ci.addPlot())
        plots.ci.setContentsMargins(0, 0, 0, 0)
        self._plot.layout.setContentsMargins(0, 0, 0, 0)
        self._plot.hideAxis("left")
        self._plot.hideAxis("bottom")
        self._plot.invertY()
        self._cells = _Cells()
        self._curves = [Curve() for _ in PALETTE]
        for height, each in enumerate((self._cells, *reversed(self._curves))):  # the first wave on top
            each.setZValue(height)
            self._plot.addItem(each)
        self._plot.scene().sigMouseClicked.connect(self._clicked)
        self._arranged: tuple[Layout, tuple[int, int]] | None = None

    @property
    def cells(self) -> list[Cell]:
        """What is written around each channel."""
        return self._cells.cells

    def centre_of(self, channel: int) -> QPointF:
        """Return where a channel's cell is, in the pixels of the whole sheet."""
        assert self._cells.sheet
        in_scene = self._cells.mapToScene(QPointF(*(self._cells.sheet.corners[channel] + 0.5)))
        return QPointF(self._plots.mapFromScene(in_scene))

    def show_cells(self, layout: Layout, cells: list[Cell], selected: int, times_ms: np.ndarray) -> Steps:
        """Lay out the cells, label them, and bring a newly selected one into sight.

        The first time, when all the text has to be laid out, that is a step of its own.
        """
        is_first = not self._arranged
        room = (self.width(), self.height())
        moved = selected != self._cells.selected
        if not self._arranged or self._arranged[0] is not layout or self._arranged[1] != room:
            self._arranged = (layout, room)
            self._arrange(layout)
            moved = True
        self._cells.show_cells(cells, selected, across(0, times_ms))
        if moved and (sheet := self._cells.sheet):
            down = (sheet.corners[selected, 1] + 0.5) / sheet.height * self._plots.height()
            self.ensureVisible(0, int(down), 0, 2 * _SMALLEST_CELL[1])
        if is_first:
            yield

    def _arrange(self, layout: Layout) -> None:
        narrowest, lowest = _SMALLEST_CELL
        aspect = round(self.width() / max(1, self.height()) * 4) / 4 or 1
        most_columns = (self.width() - _SCROLL_BAR) / narrowest
        sheet = arrange(layout, aspect, most_columns)
        if (height := self.height() / sheet.height) < 3 * _TITLE_PIXELS:
            if height < lowest:  # it will scroll, so its cells may as well be wide enough for their notes
                most_columns /= 1.6
            sheet = arrange(layout, aspect, most_columns, _TITLE_PIXELS / max(height, lowest))
        least = int(lowest * sheet.height)
        self._plots.setMinimumHeight(least if least > 1.08 * self.height() else 1)
        self._cells.prepareGeometryChange()
        self._cells.sheet = sheet
        self._cells.update()
        self._plot.setRange(self._cells.boundingRect(), padding=0.002)

    def show_waves(self, shares: np.ndarray, colours: Sequence[str] = ()) -> None:
        """Draw (waves, channels, times), in which 1 is the full scale."""
        sheet = self._cells.sheet
        for curve in self._curves[len(shares) :]:
            curve.setData([], [])
        if not sheet or not len(shares):
            return
        rightwards = np.linspace(_MARGIN, 1 - _MARGIN, shares.shape[2])
        rightwards, shares = thinned(rightwards, shares, int(self.width() / sheet.width / 2))
        for curve, wave, colour in zip(self._curves, shares, colours, strict=False):
            down = 0.58 - 0.4 * wave.clip(-1, 1.3)
            theme.set_curves(curve, sheet.corners[:, :1] + rightwards, sheet.corners[:, 1:] + down)
            curve.setPen(theme.pen(colour))
            curve.opts["antialias"] = shares.size < 30_000

    def _channel_at(self, in_scene: QPointF) -> int | None:
        if not (sheet := self._cells.sheet):
            return None
        at = self._cells.mapFromScene(in_scene)
        inside = (np.floor((at.x(), at.y()) - sheet.corners) == 0).all(axis=1)
        return int(inside.argmax()) if inside.any() else None

    def _tip_at(self, in_scene: QPointF) -> str:
        if (index := self._channel_at(in_scene)) is None:
            return ""
        cell = self.cells[index]
        return glossary.plain(f"{cell.name}  {cell.note}") + glossary.tip(*cell.terms)

    def _clicked(self, event: Any) -> None:
        if (index := self._channel_at(event.scenePos())) is not None:
            (self.opened if event.double() else self.picked).emit(index)
