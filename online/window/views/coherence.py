"""Inter-trial coherence, as channels by time."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt

from ....core.text.counting import counted
from ....methods.phase.coherence import chance_level
from ...live.details.frame import Frame
from ...live.details.overviews import CoherenceDetail
from ...results.display.names import short_names
from ...statistics.types.waves import Itc
from .. import glossary, theme
from ..parts.captions import Caption
from ..parts.plots import Plots
from .view import View


class CoherenceView(View):
    """The inter-trial coherence, as an image of channels by time."""

    def __init__(self) -> None:
        super().__init__()
        plots = Plots(self._tip_at)
        self._plot = theme.still(plots.ci.addPlot(), "Time (ms)")
        self._plot.invertY()
        self._image = pg.ImageItem()
        self._bar = theme.colour_bar(self._plot, "viridis")
        self._bar.setImageItem(self._image)
        self._chosen = pg.ScatterPlotItem(symbol="t2", size=22, pen=None, brush=theme.TEXT)
        for item in (
            self._image,
            pg.InfiniteLine(0, pen=theme.pen(theme.TEXT, Qt.PenStyle.DashLine)),
            self._chosen,
        ):
            self._plot.addItem(item)
        self._plot.scene().sigMouseClicked.connect(self._clicked)
        self._caption = Caption("ITC")
        self._names: list[str] = []
        column = self.column()
        column.addWidget(plots, 1)
        column.addWidget(self._caption)

    def detail(self) -> CoherenceDetail:
        """Return what to ask the analysis for."""
        return CoherenceDetail()

    def draw(self, frame: Frame) -> None:
        """Draw the selected condition's coherence."""
        names = frame.setup.layout.names
        times = frame.setup.itc_times_ms
        itc: Itc | None = frame.content
        self._names = names
        short = short_names(names, 14)
        step = math.ceil(len(names) * 15 / max(100, self.height() - 80))
        self._plot.getAxis("left").setTicks([[(row + 0.5, short[row]) for row in range(0, len(names), step)]])
        self._image.setImage(itc.coherence if itc else np.zeros((len(names), len(times))), autoLevels=False)
        half_ms = (times[1] - times[0]) / 2
        self._image.setRect(area := QRectF(times[0] - half_ms, 0, np.ptp(times) + 2 * half_ms, len(names)))
        self._plot.setRange(area, padding=0)
        self._chosen.setData([area.left()], [frame.channel + 0.5])
        # With many trials even a clear response has a small ITC, so the scale follows the largest.
        top = min(1.0, float(np.ceil(itc.coherence.max() * 5 + 1e-9) / 5)) if itc else 1.0
        theme.set_bar(self._bar, 0, top, "ITC")
        phase = frame.setup.settings.phase
        self._caption.say(
            f"Generalized phase, {phase.low_hz:g} to {phase.high_hz:g} Hz. {counted(itc.n_trials, 'trial')}, "
            f"for which chance is {chance_level(itc.n_trials):.2f}."
            if itc
            else "No trial has been kept yet."
            if phase.enabled
            else "Phase is not analysed in this task. The setting phase.enabled turns it on."
        )

    def _row_at(self, in_scene: QPointF) -> int | None:
        row = self._plot.vb.mapSceneToView(in_scene).y()
        return int(row) if 0 <= row < len(self._names) else None

    def _tip_at(self, in_scene: QPointF) -> str:
        row = self._row_at(in_scene)
        return "" if row is None else glossary.plain(self._names[row]) + glossary.tip("ITC")

    def _clicked(self, event: Any) -> None:
        if (row := self._row_at(event.scenePos())) is not None:
            (self.opened if event.double() else self.picked).emit(row)
