"""The selected channel's response across the visual field."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QPolygonF
from PyQt6.QtWidgets import QGraphicsPolygonItem

from ....core.run.signals import signal_unit
from ....core.visual_field import Sector
from ...live.details.frame import Frame
from ...live.details.overviews import Field, FieldDetail
from ...results.display.colours import POOLED_ON_DARK
from ...results.display.names import short_names
from ...results.display.scales import round_up
from ...results.receptive_field import WINDOW_MS, outline, place_text, spread_out
from .. import theme
from ..parts.captions import Caption
from ..parts.curve import Curve
from ..parts.plots import Plots
from .view import View


class FieldView(View):
    """The selected channel's response to each place in the visual field."""

    def __init__(self) -> None:
        super().__init__()
        plots = Plots()
        self._map = theme.still(plots.ci.addPlot(0, 0), "Right of fixation (°)", "Above fixation (°)")
        self._waves = theme.still(plots.ci.addPlot(0, 1))
        self._map.setAspectLocked()
        self._waves.hideAxis("left")
        self._waves.hideAxis("bottom")
        self._bar = theme.colour_bar(self._map, "viridis")
        self._curve = Curve(pen=theme.pen(POOLED_ON_DARK), antialias=True)
        self._zeros = Curve(pen=theme.pen(theme.LINE))
        for plot in (self._map, self._waves):
            plot.addItem(pg.ScatterPlotItem([0], [0], symbol="+", size=13, pen=None, brush=theme.TEXT))
        self._waves.addItem(self._zeros)
        self._waves.addItem(self._curve)
        self.centre = pg.ScatterPlotItem(size=15, pen=theme.pen("black", width=2), brush=theme.CAUTION)
        self._map.addItem(self.centre)
        self._sectors: tuple[Sector, ...] = ()
        self._shapes: list[QGraphicsPolygonItem] = []
        self._caption = Caption("Field map", "Field waves")
        column = self.column()
        column.addWidget(plots, 1)
        column.addWidget(self._caption)

    def detail(self) -> FieldDetail:
        """Return what to ask the analysis for."""
        return FieldDetail()

    def draw(self, frame: Frame) -> None:
        """Draw the amplitudes as a map, beside their waveforms."""
        field: Field | None = frame.content
        if field is None:
            self._caption.say("No trial of a place in the visual field has been kept yet.")
            return
        response = field.response
        if response.sectors != self._sectors:
            self._lay_out(response.sectors)
        channel = frame.setup.layout.channels[frame.channel]
        times = response.times_ms
        unit, gain = signal_unit(channel, frame.signal)
        amplitudes = response.amplitudes[:, 0] * gain
        waves = np.nan_to_num(response.waves[:, 0]) * gain
        top = round_up(float(np.nan_to_num(amplitudes).max()))
        scale = round_up(float(np.abs(waves).max()))
        in_field = response.inside[:, 0] & field.confirmed
        for shape, amplitude, is_inside in zip(self._shapes, amplitudes, in_field, strict=True):
            shape.setPen(theme.pen(theme.CAUTION, width=2) if is_inside else theme.pen(theme.LINE))
            shape.setZValue(-1 if is_inside else -2)
            shape.setBrush(
                theme.shade(round(amplitude / top, 2)) if np.isfinite(amplitude) else pg.mkBrush(None)
            )
        theme.set_bar(self._bar, 0, top, unit)
        centre = response.centres_deg[[field.confirmed]]
        self.centre.setData(pos=centre)
        where = f"Centre: {place_text(centre[0])}" if len(centre) else "No response is confirmed"
        theme.title(
            self._map, f"{short_names(frame.setup.layout.names, 12)[frame.channel]}. {where}", "Field map"
        )
        less = ", less the blank trials" if response.less_null else ""
        theme.title(
            self._waves, f"{times[0]:.0f} to {times[-1]:.0f} ms, ±{scale:g} {unit}{less}", "Field waves"
        )
        end_ms = min(WINDOW_MS[1], times[-1])
        self._caption.say(
            f"Colour: from trough to peak, {WINDOW_MS[0]:.0f} to {end_ms:.0f} ms, with noise.",
            "Cross: where the participant looks.",
            "Orange: the fitted field, and its centre." * len(centre),
        )

        centres, size = spread_out(response.sectors)
        across = size * ((times - times[0]) / np.ptp(times) - 0.5)
        theme.set_curves(self._curve, centres[:, :1] + across, centres[:, 1:] + size / 2 * waves / scale)
        theme.set_curves(
            self._zeros,
            centres[:, :1] + np.interp(0, times, across),
            centres[:, 1:] + np.array([-size, size]) / 3,
        )
        reach = np.abs(centres).max() + size / 2
        self._waves.setRange(xRange=(-reach, reach), yRange=(-reach, reach), padding=0.02)

    def _lay_out(self, sectors: tuple[Sector, ...]) -> None:
        for shape in self._shapes:
            self._map.removeItem(shape)
        self._sectors = sectors
        self._shapes = [
            QGraphicsPolygonItem(QPolygonF([QPointF(*point) for point in outline(each)])) for each in sectors
        ]
        for shape in self._shapes:
            self._map.addItem(shape)
