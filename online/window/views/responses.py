"""All channels' averages, laid out by grid, lead or scalp position."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QPainter, QStaticText
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout

from ....core.channels.layout import Layout
from ...results.display.placement import Sheet, arrange
from ...results.display.scales import PALETTE, common_scales, overlaid, shortened
from .. import theme
from .view import Frame, View

_MARGIN = 0.03


@dataclass(frozen=True)
class _Cell:
    name: str
    note: str
    responds: bool
    bad: bool
    rise: float | None = None
    """Where the rise lies, as a share of the cell's width."""


def _across(time_ms: float, times_ms: np.ndarray) -> float:
    """Return where a time lies, as a share of a cell's width."""
    return float(_MARGIN + (1 - 2 * _MARGIN) * (time_ms - times_ms[0]) / np.ptp(times_ms))


def _cell(frame: Frame, index: int) -> _Cell:
    channel = frame.results.layout.channels[index]
    responses = frame.responses
    if channel.bad or not responses or not frame.advice:
        return _Cell(channel.name, f"× {channel.status}" if channel.bad else "", False, channel.bad)
    stage = frame.advice.channels.stages[index]
    if not responses.responding[index]:
        note = "ref" if responses.by_reference[index] else "?" if stage == "possible" else ""
        return _Cell(channel.name, note, False, False)
    rise_ms = responses.rises.rise_ms[index]
    if np.isnan(rise_ms):
        return _Cell(channel.name, "~ untimed", True, False)
    note = f"{'✓' if stage == 'ready' else '~'} {rise_ms:.0f} ms"
    return _Cell(channel.name, note, True, False, round(_across(rise_ms, frame.results.times_ms), 2))


_colour = cache(QColor)


def _fitted(text: str, pixels: int, room: int, elide: bool) -> tuple[QStaticText, int]:
    """As much of the text as fits, and its width. A note is not elided, but loses its unit and its number."""
    metrics = QFontMetrics(theme.font(pixels))
    forms = (
        [metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)]
        if elide
        else [text, text.removesuffix(" ms"), text[:1]]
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
        self.cells: list[_Cell] = []
        self.selected = 0
        self.zero = 0.0
        self._fitted = lru_cache(4096)(_fitted)  # laying out text is slow
        self.setCacheMode(self.CacheMode.DeviceCoordinateCache)

    def show_cells(self, cells: list[_Cell], selected: int, zero: float) -> None:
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
        for index, (cell, (x, y)) in enumerate(zip(self.cells, corners.tolist(), strict=True)):
            box = QRectF(x, y, width, height)
            zero = x + self.zero * width
            painter.fillRect(box, _colour(theme.CONFIRMED if cell.responds else theme.PANEL))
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
            name, name_width = self._fitted(cell.name, pixels, int(width) - 6, True)
            note, note_width = self._fitted(cell.note, pixels, int(width) - 10 - name_width, False)
            painter.drawStaticText(QPointF(x + 3, y + 1), name)
            painter.drawStaticText(QPointF(x + width - 3 - note_width, y + 1), note)
        painter.setPen(QColor(theme.MUTED))
        painter.setFont(theme.font(int(np.clip(size.height() / 4, 9, 12))))
        for name, x, y in self.sheet.titles:
            painter.drawText(to_pixels.map(QPointF(x, y)) + QPointF(2, -2), name)


class ResponsesView(View):
    """Every channel's average, in a cell of its own."""

    def __init__(self) -> None:
        super().__init__()
        self._plot = pg.PlotWidget()
        item = theme.still(self._plot.getPlotItem())
        item.hideAxis("left")
        item.hideAxis("bottom")
        item.invertY()
        self._cells = _Cells()
        self._curves = [pg.PlotCurveItem() for _ in PALETTE]
        for each in (self._cells, *self._curves):
            item.addItem(each)
        item.scene().sigMouseClicked.connect(self._clicked)
        self._legend = QLabel()
        self._scale = theme.label(role="caption")
        self._arranged: tuple[Layout, float] | None = None
        footer = QHBoxLayout()
        column = QVBoxLayout(self)
        footer.addWidget(self._legend, 1)
        footer.addWidget(self._scale)
        column.setContentsMargins(8, 4, 8, 4)
        column.addWidget(self._plot, 1)
        column.addLayout(footer)

    def centre_of(self, channel: int) -> QPointF:
        """Where a channel's cell is, in this widget's pixels."""
        assert self._cells.sheet
        in_scene = self._cells.mapToScene(QPointF(*(self._cells.sheet.corners[channel] + 0.5)))
        return QPointF(self._plot.pos() + self._plot.mapFromScene(in_scene))

    def draw(self, frame: Frame) -> None:
        """Draw the cells' labels and waveforms."""
        results = frame.results
        times = frame.results.times_ms
        sheet = self._sheet(results.layout)
        cells = [_cell(frame, index) for index in range(len(results.layout.channels))]
        self._cells.show_cells(cells, frame.channel, _across(0, times))

        averages = results.averages[frame.signal]
        names = overlaid(results, frame.signal, frame.condition) if frame.average else []
        for curve in self._curves[len(names) :]:
            curve.setData([], [])
        if not names:
            self._legend.setText("No trial has been kept yet.")
            return
        waves = np.array([averages[name].mean for name in names], np.float32)
        scales, scale_text = common_scales(results, frame.signal, waves)
        across = _MARGIN + (1 - 2 * _MARGIN) * (times - times[0]) / np.ptp(times)
        across, waves = theme.thinned(across, waves, int(self._plot.width() / sheet.width / 2))
        for curve, wave, colour in zip(self._curves, waves, PALETTE, strict=False):
            down = 0.58 - 0.4 * (wave / scales[:, None]).clip(-1, 1.3)
            theme.set_curves(curve, sheet.corners[:, :1] + across, sheet.corners[:, 1:] + down)
            curve.setPen(theme.pen(colour))
            curve.opts["antialias"] = waves.size < 30_000
        entries = [f"{shortened(name, 60 // len(names) + 4)} ({averages[name].n_trials})" for name in names]
        self._legend.setText(theme.legend(entries))
        self._scale.setText(
            f"Rise: ✓ ready   ~ rough   |   ? may respond   ref: the reference only   |   {times[0]:.0f} to "
            f"{times[-1]:.0f} ms, {scale_text}"
        )

    def _sheet(self, layout: Layout) -> Sheet:
        aspect = round(self._plot.width() / max(1, self._plot.height()) * 4) / 4 or 1
        if (
            not self._cells.sheet
            or not self._arranged
            or self._arranged[0] is not layout
            or self._arranged[1] != aspect
        ):
            self._cells.prepareGeometryChange()
            self._cells.sheet = arrange(layout, aspect)
            self._arranged = (layout, aspect)
            self._cells.update()
            self._plot.setRange(self._cells.boundingRect(), padding=0.004)
        return self._cells.sheet

    def _clicked(self, event: Any) -> None:
        if sheet := self._cells.sheet:
            at = self._cells.mapFromScene(event.scenePos())
            inside = np.floor((at.x(), at.y()) - sheet.corners) == 0
            for index in np.flatnonzero(inside.all(axis=1)).tolist():
                (self.opened if event.double() else self.picked).emit(index)
