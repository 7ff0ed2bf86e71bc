"""A plot's title, which never makes its plot wider."""

from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QFont, QFontMetrics, QPainter

HEIGHT = 22


class PlotTitle(pg.GraphicsWidget):
    """Plain text over the whole width of a plot. It takes a smaller font before it loses its end."""

    def __init__(self, plot: Any, fonts: tuple[QFont, ...], colour: str) -> None:
        super().__init__()
        self.text = ""
        self._fonts = fonts
        self._colour = QColor(colour)
        plot.layout.removeItem(plot.titleLabel)
        plot.titleLabel.hide()
        plot.titleLabel = self
        plot.layout.addItem(self, 0, 0, 1, plot.layout.columnCount())
        plot.layout.setRowFixedHeight(0, HEIGHT)
        self.setMinimumWidth(0)
        self.setPreferredWidth(0)

    def shown(self) -> tuple[QFont, str]:
        """Return the font, and as much of the text as fits."""
        width = int(self.size().width())
        fitting = (font for font in self._fonts if QFontMetrics(font).horizontalAdvance(self.text) < width)
        font = next(fitting, self._fonts[-1])
        return font, QFontMetrics(font).elidedText(self.text, Qt.TextElideMode.ElideRight, width)

    def paint(self, painter: QPainter | None, *_: Any, **__: Any) -> None:
        """Paint the text in the middle."""
        if painter:
            font, text = self.shown()
            painter.setFont(font)
            painter.setPen(self._colour)
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, text)
