"""A small live trace of every channel, any of which can be clicked."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPoint, QRect, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QWidget

from ....session.starting.flashes import BIN_S
from ....session.starting.scope import SHOWN_S
from ... import theme
from ..fields import GOOD

_LEAST_WIDTH = 140
_LEAST_HEIGHT = 34
_MOST_HEIGHT = 110


class Traces(QWidget):
    """Each trace fills its own cell, whatever its size in volts. It belongs in a scroll area."""

    picked = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.names: Sequence[str] = ()
        self.chosen = ""
        self.suggested = ""
        self.message = ""
        """Stands in for the traces while there are none."""
        self._ranges: np.ndarray | None = None

    def show_traces(self, names: Sequence[str], ranges: np.ndarray | None) -> None:
        """Draw each channel's lowest and highest samples, (channels, bins, 2)."""
        self.names = names if ranges is not None else ()
        self._ranges = ranges
        self._claim_height()
        self.update()

    def cell(self, channel: int) -> QRect:
        """Return where a channel is drawn."""
        row, column = divmod(channel, self._columns)
        width = self.width() // self._columns
        height = min(_MOST_HEIGHT, self.height() // self._rows)
        return QRect(column * width, row * height, width - 3, height - 3)

    def resizeEvent(self, a0: QResizeEvent | None) -> None:
        """Another width holds another number of columns."""
        self._claim_height()

    def mousePressEvent(self, a0: QMouseEvent | None) -> None:
        """Pick the channel under the pointer."""
        place = a0.position().toPoint() if a0 else QPoint(-1, -1)
        for channel, name in enumerate(self.names):
            if self.cell(channel).contains(place):
                self.picked.emit(name)

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        """Paint the cells that can be seen."""
        with QPainter(self) as painter:
            if self._ranges is None:
                painter.setPen(QColor(theme.MUTED))
                flags = Qt.AlignmentFlag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value
                painter.drawText(self.rect().adjusted(60, 0, -60, 0), flags, self.message)
                return
            painter.setFont(theme.font(11, bold=True))
            for channel, name in enumerate(self.names):
                if a0 and a0.rect().intersects(cell := self.cell(channel)):
                    self._paint(painter, cell, name, self._ranges[channel])

    @property
    def _columns(self) -> int:
        return max(1, min(self.width() // _LEAST_WIDTH, math.ceil(math.sqrt(len(self.names)))))

    @property
    def _rows(self) -> int:
        return max(1, math.ceil(len(self.names) / self._columns))

    def _claim_height(self) -> None:
        self.setMinimumHeight(self._rows * _LEAST_HEIGHT)

    def _paint(self, painter: QPainter, cell: QRect, name: str, ranges: np.ndarray) -> None:
        colour = theme.ACCENT if name == self.chosen else GOOD if name == self.suggested else theme.MUTED
        painter.fillRect(cell, QColor(theme.CONFIRMED if name == self.chosen else theme.PANEL))
        metrics = painter.fontMetrics()
        gutter = min(cell.width() // 2, max(map(metrics.horizontalAdvance, (name, "MMM"))) + 10)
        painter.setPen(QColor(theme.TEXT))
        text = metrics.elidedText(name, Qt.TextElideMode.ElideLeft, gutter - 6)
        painter.drawText(cell.adjusted(5, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text)
        if not len(ranges):
            return
        area = cell.adjusted(gutter, 3, -3, -3)
        ages = np.arange(len(ranges))[::-1] * BIN_S / SHOWN_S
        shares = (ranges - ranges.min()) / np.ptp(ranges) if np.ptp(ranges) else np.full(ranges.shape, 0.5)
        x = area.right() - np.repeat(ages, 2) * area.width()
        painter.setPen(theme.pen(colour))
        painter.drawPath(pg.arrayToQPath(x, area.bottom() - shares.ravel() * area.height()))
