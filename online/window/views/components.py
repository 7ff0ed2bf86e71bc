"""The selected channel's replicate averages, with their named components."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QHBoxLayout

from ....core.events import POOLED
from ....core.text.counting import counted
from ...live.details.components import MOST_PANELS, ChannelComponents, ComponentsDetail, Replicated
from ...live.details.frame import Frame
from ...results.display.scales import round_up, shortened
from ...statistics.types.responses import FEWEST_TRIALS
from .. import theme
from .view import Steps, View

_KEY = (
    "Blue: the average. Grey: the first half of its trials, and the second. Orange: each peak, with the 95% "
    "interval of its latency."
)


class _Panel:
    """One condition."""

    def __init__(self) -> None:
        self.widget = pg.GraphicsLayoutWidget()
        self.plot = plot = theme.still(self.widget.ci.addPlot(), "Time (ms)")
        self.replicates = pg.PlotCurveItem(pen=theme.pen("#66727d"), antialias=True)
        self.mean = pg.PlotCurveItem(pen=theme.pen(theme.ACCENT), antialias=True)
        self.peaks = pg.ScatterPlotItem(size=8, pen=None, brush=theme.CAUTION)
        self._intervals = pg.PlotCurveItem(pen=theme.pen(theme.CAUTION))
        self._labels: dict[str, Any] = {}
        axes = (pg.InfiniteLine(0, pen=theme.LINE), pg.InfiniteLine(0, 0, pen=theme.LINE))
        for item in (*axes, self.replicates, self.mean, self._intervals, self.peaks):
            plot.addItem(item)

    def draw(self, frame: Frame, condition: str, own: Replicated, limit: float) -> None:
        times_ms = frame.setup.filtered_times_ms
        unit, gain = frame.setup.layout.channels[frame.channel].display_unit
        mean = np.nan_to_num(own.mean) * gain
        self.mean.setData(times_ms, mean)
        theme.set_curves(self.replicates, times_ms, own.replicates * gain)
        timed = {name: each[0] for name, each in own.by_name.items() if np.isfinite(each[0, 0])}
        latencies_ms = np.reshape(list(timed.values()), (-1, 3))
        heights = np.interp(latencies_ms[:, 0], times_ms, mean)
        self.peaks.setData(latencies_ms[:, 0], heights)
        theme.set_curves(self._intervals, latencies_ms[:, 1:], np.column_stack([heights, heights]))
        for name, component in frame.setup.settings.components.items():
            if name not in self._labels:
                self._labels[name] = pg.TextItem(color=theme.TEXT, anchor=(0.5, component.sign == "positive"))
                self.plot.addItem(self._labels[name])
            self._labels[name].setVisible(name in timed)
        for (name, latency_ms), height in zip(timed.items(), heights, strict=True):
            self._labels[name].setText(f"{shortened(name, 10)}: {latency_ms[0]:.0f}")
            self._labels[name].setPos(latency_ms[0], height)
        self.plot.setRange(xRange=(max(-100, times_ms[0]), times_ms[-1]), yRange=(-limit, limit), padding=0)
        theme.set_unit(self.plot.getAxis("left"), unit)
        name = "all" if condition == POOLED else shortened(condition, 30)
        theme.title(self.plot, f"{name}, {counted(own.n_trials, 'trial')}")


class ComponentsView(View):
    """A panel for each condition, beside the sentences that the report would have."""

    def __init__(self) -> None:
        super().__init__()
        self.panels = [_Panel() for _ in range(MOST_PANELS)]
        plots = QGridLayout()
        for at, panel in enumerate(self.panels):
            plots.addWidget(panel.widget, at // 2, at % 2)
        self.text = theme.label()
        self.text.setWordWrap(True)
        self.text.setFixedWidth(340)
        self.text.setAlignment(Qt.AlignmentFlag.AlignTop)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 8, 12, 4)
        row.addLayout(plots, 1)
        row.addWidget(self.text)

    def detail(self) -> ComponentsDetail:
        """Return what to ask the analysis for."""
        return ComponentsDetail()

    def draw(self, frame: Frame) -> Steps:
        """Draw the panels on one scale."""
        shown: ChannelComponents = frame.content
        waiting = f"Components are measured once a condition has {FEWEST_TRIALS} trials."
        self.text.setText("\n\n".join([*shown.sentences, _KEY]) if shown.conditions else waiting)
        gain = frame.setup.layout.channels[frame.channel].display_unit[1]
        sizes = (np.nan_to_num(np.abs(own.replicates)).max() for own in shown.conditions.values())
        limit = round_up(1.15 * gain * float(max(sizes, default=0)))
        for at, panel in enumerate(self.panels):
            panel.widget.setVisible(at < len(shown.conditions))
        for panel, (condition, own) in zip(self.panels, shown.conditions.items(), strict=False):
            panel.draw(frame, condition, own, limit)
            yield
