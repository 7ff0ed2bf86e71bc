"""The running V1, V2 and V3 waveforms, one plot to a contrast."""

from typing import Any

import numpy as np
import pyqtgraph as pg

from ....core.source_model import AREAS
from ...live.details.frame import Frame
from ...live.details.overviews import SourcesDetail
from ...results.display.colours import PALETTE
from ...results.display.scales import round_up
from ...results.source_waves import SourceWaves
from .. import theme
from ..parts.captions import Caption, Legend, Notice, footer
from ..parts.curve import Curve
from ..parts.plots import Plots
from .view import View


class SourcesView(View):
    """The running waveforms of V1, V2 and V3."""

    def __init__(self) -> None:
        super().__init__()
        self._plots = Plots()
        self._caption = Caption("Moment")
        self._notice = Notice()
        self.curves: list[list[Any]] = []
        self._panels: list[Any] = []
        legend = Legend("Moment")
        legend.name(AREAS, PALETTE)
        column = self.column()
        column.addWidget(self._plots, 1)
        column.addWidget(self._notice, 1)
        column.addLayout(footer(legend, self._caption))

    def detail(self) -> SourcesDetail:
        """Return what to ask the analysis for."""
        return SourcesDetail()

    def draw(self, frame: Frame) -> None:
        """Draw a plot for each contrast."""
        waves: SourceWaves | str = frame.content
        self._notice.say(waves if isinstance(waves, str) else "")
        self._plots.setVisible(not isinstance(waves, str))
        if isinstance(waves, str):
            self._lay_out(0)
            self._caption.say()
            return
        self._lay_out(len(waves.by_contrast))
        limit = round_up(1e9 * max(float(np.abs(each).max()) for each in waves.by_contrast.values()))
        for panel, curves, (contrast, own) in zip(
            self._panels, self.curves, waves.by_contrast.items(), strict=True
        ):
            theme.title(panel, f"{contrast}% contrast, {waves.n_locations[contrast]} locations", "Moment")
            panel.setRange(xRange=waves.times_ms[[0, -1]], yRange=(-limit, limit), padding=0)
            for curve, wave in zip(curves, own, strict=True):
                curve.setData(waves.times_ms, wave * 1e9)
        less = "less the blank trials" if waves.less_null else "with no blank trial to subtract yet"
        self._caption.say(f"From the filtered averages, {less}.", "Positive is out of the cortex.")

    def _lay_out(self, count: int) -> None:
        if count == len(self._panels):
            return
        self._plots.ci.clear()
        self._panels = [
            theme.still(self._plots.ci.addPlot(0, at), "Time (ms)", "Moment (nAm)") for at in range(count)
        ]
        self.curves = [
            [Curve(pen=theme.pen(c, width=2), antialias=True) for c in PALETTE[:3]] for _ in self._panels
        ]
        for panel, curves in zip(self._panels, self.curves, strict=True):
            for item in (pg.InfiniteLine(0, pen=theme.LINE), pg.InfiniteLine(0, 0, pen=theme.LINE), *curves):
                panel.addItem(item)
