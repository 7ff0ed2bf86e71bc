"""The selected channel's replicate averages, with their named components."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QHBoxLayout, QWidget

from ....core.events import POOLED
from ....core.text.counting import counted
from ...live.details.components import MOST_PANELS, ChannelComponents, ComponentsDetail, Replicated
from ...live.details.frame import Frame
from ...results.display.scales import round_up, shortened
from ...statistics.types.responses import FEWEST_TRIALS
from .. import glossary, theme
from ..parts.captions import Caption
from ..parts.curve import Curve
from ..parts.name_tags import NameTags, Tag
from ..parts.plots import Plots, Scrolled
from .view import Steps, View

_LOWEST_ROW = 170


class _Panel:
    """One condition."""

    def __init__(self) -> None:
        self.widget = Plots()
        self.plot = plot = theme.still(self.widget.ci.addPlot(), "Time (ms)")
        self.replicates = Curve(pen=theme.pen("#66727d"), antialias=True)
        self.mean = Curve(antialias=True)
        self.peaks = pg.ScatterPlotItem(size=8, pen=None, brush=theme.TEXT)
        self._intervals = Curve(pen=theme.pen(theme.TEXT))
        self._tags = NameTags(plot, 12)
        axes = (pg.InfiniteLine(0, pen=theme.LINE), pg.InfiniteLine(0, 0, pen=theme.LINE))
        for item in (*axes, self.replicates, self.mean, self._intervals, self.peaks):
            plot.addItem(item)

    def draw(self, frame: Frame, condition: str, own: Replicated, limit: float) -> None:
        times_ms = frame.setup.filtered_times_ms
        unit, gain = frame.setup.layout.channels[frame.channel].display_unit
        mean = np.nan_to_num(own.mean) * gain
        self.mean.setData(times_ms, mean, pen=theme.pen(frame.colours.of(condition)))
        theme.set_curves(self.replicates, times_ms, own.replicates * gain)
        timed = {name: each[0] for name, each in own.by_name.items() if np.isfinite(each[0, 0])}
        latencies_ms = np.reshape(list(timed.values()), (-1, 3))
        heights = np.interp(latencies_ms[:, 0], times_ms, mean)
        self.peaks.setData(latencies_ms[:, 0], heights)
        theme.set_curves(self._intervals, latencies_ms[:, 1:], np.column_stack([heights, heights]))
        components = frame.setup.settings.components
        tags = [
            Tag(f"{shortened(name, 10)}: {own[0]:.0f}", at, above=components[name].sign == "positive")
            for at, (name, own) in enumerate(timed.items())
        ]
        self._tags.name(tags, np.column_stack([latencies_ms[:, 0], heights]), 5)
        self.plot.setRange(xRange=(max(-100, times_ms[0]), times_ms[-1]), yRange=(-limit, limit), padding=0)
        theme.set_unit(self.plot.getAxis("left"), unit)
        name = "all" if condition == POOLED else shortened(condition, 30)
        theme.title(self.plot, f"{name}, {counted(own.n_trials, 'trial')}", "Component", "Replicates")


class ComponentsView(View):
    """A panel for each condition, beside the sentences that the report would have."""

    def __init__(self) -> None:
        super().__init__()
        self.panels = [_Panel() for _ in range(MOST_PANELS)]
        self._grid = QWidget()
        plots = QGridLayout(self._grid)
        plots.setContentsMargins(0, 0, 0, 0)
        plots.setSpacing(0)
        for at, panel in enumerate(self.panels):
            plots.addWidget(panel.widget, at // 2, at % 2)
        self._scrolled = Scrolled(self._grid)
        self.text = theme.label()
        self.text.setWordWrap(True)
        self.text.setMargin(4)
        self.text.setAlignment(Qt.AlignmentFlag.AlignTop)
        glossary.explain(self.text, "Component")
        self._words = Scrolled(self.text)
        caption = Caption("Component", "Replicates")
        caption.say(
            "In colour: the average.",
            "Grey: the first half of its trials, and the second.",
            "Dots: each peak, with the 95% interval of its time.",
        )
        row = QHBoxLayout()
        row.addWidget(self._scrolled, 1)
        row.addWidget(self._words)
        column = self.column()
        column.addLayout(row, 1)
        column.addWidget(caption)

    def detail(self) -> ComponentsDetail:
        """Return what to ask the analysis for."""
        return ComponentsDetail()

    def draw(self, frame: Frame) -> Steps:
        """Draw the panels on one scale."""
        shown: ChannelComponents = frame.content
        waiting = f"Components are measured once a condition has {FEWEST_TRIALS} trials."
        self.text.setText("\n\n".join(shown.sentences) if shown.conditions else waiting)
        gain = frame.setup.layout.channels[frame.channel].display_unit[1]
        sizes = (np.nan_to_num(np.abs(own.replicates)).max() for own in shown.conditions.values())
        limit = round_up(1.15 * gain * float(max(sizes, default=0)))
        self._words.setFixedWidth(min(380, self.width() // 3 - 20))
        self._grid.setMinimumHeight(self._scrolled.height_for(-(-len(shown.conditions) // 2), _LOWEST_ROW))
        for at, panel in enumerate(self.panels):
            panel.widget.setVisible(at < len(shown.conditions))
        for panel, (condition, own) in zip(self.panels, shown.conditions.items(), strict=False):
            panel.draw(frame, condition, own, limit)
            yield
