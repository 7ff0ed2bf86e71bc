"""One channel in detail."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout

from ....core.events import POOLED
from ....core.run.signals import SIGNAL_NAMES, signal_unit
from ....methods.phase.coherence import chance_level, significance_level, sure_level
from ...live.details.channel import ChannelDetail, Close
from ...live.details.frame import Frame
from ...results.display.scales import PALETTE, round_up, shortened
from ...results.sentences.phrases import RISE_AND_ONSET
from .. import theme
from ..average_plot import AveragePlot
from .view import Steps, View

_TIME = "Time (ms)"


class ChannelView(View):
    """One channel's averages, trials, conditions, spectrogram and ITC, and how its timing has settled."""

    def __init__(self) -> None:
        super().__init__()
        plots = pg.GraphicsLayoutWidget()
        cells: Any = plots.ci.layout
        cells.setHorizontalSpacing(20)  # an axis label must lie nearest to its own plot
        grid = [plots.ci.addPlot(row, column) for row in range(2) for column in range(4)]
        self.averages = [
            AveragePlot(grid[0], "erp"),
            AveragePlot(grid[4], "gamma"),
            AveragePlot(grid[5], "broadband"),
        ]
        self._conditions = theme.still(grid[1], _TIME)
        self._trials = theme.still(grid[2], _TIME, "Trial")
        self._history = theme.still(grid[3], "Trials", "Rise (ms)")
        self._spectrum = theme.still(grid[6], _TIME, "Frequency (Hz)")
        self._itc = theme.still(grid[7], _TIME, "ITC")
        for plot in grid:  # or a new scale or the first title would lay out all of them again
            plot.getAxis("left").setWidth(48)
            theme.title(plot, " ")
        for column, width in enumerate((340, 330, 370, 260)):
            cells.setColumnStretchFactor(column, width)
            cells.setColumnPreferredWidth(column, width)

        self.power_image = pg.ImageItem()
        self._power_bar = theme.colour_bar(self._spectrum, "diverging")
        self._spectrum.addItem(self.power_image)
        self._power_bar.setImageItem(self.power_image)
        self._image = pg.ImageItem()
        self._bar = theme.colour_bar(self._trials, "diverging")
        self._trials.addItem(self._image)
        self._bar.setImageItem(self._image)
        self._condition_curves = [
            pg.PlotCurveItem(pen=theme.pen(colour), antialias=True) for colour in PALETTE
        ]
        self._legend = QLabel(theme.legend([POOLED]))
        self._itc_curve = pg.PlotCurveItem(pen=theme.pen(theme.ACCENT), antialias=True)
        styles = (Qt.PenStyle.DotLine, Qt.PenStyle.DashLine)
        self._levels = [pg.InfiniteLine(0, 0, theme.pen(theme.MUTED, style)) for style in styles]
        self._errors = pg.ErrorBarItem(pen=theme.pen(theme.CAUTION))
        self._points = pg.ScatterPlotItem(size=7, pen=None, brush=theme.CAUTION)
        for plot, items in (
            (self._conditions, [pg.InfiniteLine(0, pen=theme.LINE), *self._condition_curves]),
            (self._itc, [pg.InfiniteLine(0, pen=theme.LINE), *self._levels, self._itc_curve]),
            (self._history, [self._errors, self._points]),
        ):
            for item in items:
                plot.addItem(item)
        self._itc.setYRange(0, 1, padding=0.02)
        for plot, text in (
            (self._conditions, "Conditions"),
            (self._itc, "ITC, chance and p < 0.01"),
            (self._spectrum, "Power, from the baseline"),
        ):
            theme.title(plot, text)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 0, 8, 4)
        column.addWidget(plots)
        footer = QHBoxLayout()
        footer.addWidget(
            theme.label(
                "Band: 95% confidence.  Orange: the rise and its interval.  Dotted and dashed: the Regev "
                "onset and thresholds.",
                "caption",
            )
        )
        footer.addStretch()
        footer.addWidget(self._legend)
        column.addLayout(footer)
        column.addWidget(theme.label(RISE_AND_ONSET, "caption"))

    def detail(self) -> ChannelDetail:
        """Return what to ask the analysis for."""
        return ChannelDetail()

    def draw(self, frame: Frame) -> Steps:
        """Draw one plot at each step."""
        close: Close = frame.content
        for plot in self.averages:
            plot.draw(frame, close)
            yield
        others = (self._draw_conditions, self._draw_itc, self._draw_history, self._draw_spectrogram)
        for draw in (*others, self._draw_trials):
            draw(frame, close)
            yield

    def _draw_trials(self, frame: Frame, close: Close) -> None:
        lost = close.n_trials - int(frame.counts[frame.channel])
        title = f"{SIGNAL_NAMES[frame.signal]}: single trials"
        theme.title(self._trials, f"{title}, {lost} left out" if lost else title)
        if not close.n_trials:
            self._image.clear()
            return
        unit, gain = signal_unit(frame.setup.layout.channels[frame.channel], frame.signal)
        times = frame.setup.times_ms
        trials = close.latest_trials * np.float32(gain)
        limit = round_up(float(np.quantile(np.abs(trials[:, ::4]), 0.99)))
        first = close.n_trials - len(trials)
        self._image.setImage(trials, autoLevels=False)
        self._image.setRect(area := QRectF(times[0], first + 0.5, np.ptp(times), len(trials)))
        self._trials.setRange(area, padding=0)
        theme.set_bar(self._bar, -limit, limit, unit)

    def _draw_spectrogram(self, frame: Frame, close: Close) -> None:
        if close.spectrogram is None:
            self.power_image.clear()
            return
        picture = np.nan_to_num(close.spectrogram.decibels)
        times = close.spectrogram.times_ms
        hertz = close.spectrogram.frequencies_hz
        area = QRectF(times[0], hertz[0], np.ptp(times), np.ptp(hertz))
        self.power_image.setImage(picture, autoLevels=False)
        self.power_image.setRect(area)
        self._spectrum.setRange(area, padding=0)
        limit = round_up(max(2.0, float(np.abs(picture).max())))
        theme.set_bar(self._power_bar, -limit, limit, "dB")

    def _draw_conditions(self, frame: Frame, close: Close) -> None:
        times = frame.setup.times_ms
        names = list(close.conditions)
        unit, gain = signal_unit(frame.setup.layout.channels[frame.channel], frame.signal)
        for at, curve in enumerate(self._condition_curves):
            curve.setData(*((times, close.conditions[names[at]] * gain) if at < len(names) else ([], [])))
        theme.set_unit(self._conditions.getAxis("left"), unit)
        self._conditions.setXRange(times[0], times[-1], padding=0)
        self._legend.setText(theme.legend([shortened(name, 80 // len(names)) for name in names]))

    def _draw_itc(self, frame: Frame, close: Close) -> None:
        times = frame.setup.itc_times_ms
        itc = close.itc
        self._itc.setXRange(times[0], times[-1], padding=0)
        self._itc_curve.setData(*((times, itc.coherence[0]) if itc else ([], [])))
        n_trials = max(1, int(itc.counts[0])) if itc else 1
        self._levels[0].setValue(chance_level(n_trials))
        level = significance_level(n_trials, int((times > 0).sum()))
        self._levels[1].setValue(min(2, sure_level(itc.mean_phasors[0], times, level) if itc else level))

    def _draw_history(self, frame: Frame, close: Close) -> None:
        theme.title(self._history, "The rise as trials came")
        trials, rise_ms, low_ms, high_ms = close.history[np.isfinite(close.history[:, 1])].T
        self._points.setData(trials, rise_ms)
        self._errors.setData(x=trials, y=rise_ms, top=high_ms - rise_ms, bottom=rise_ms - low_ms)
        self._history.setXRange(0, max(20, close.n_trials) * 1.05, padding=0)
        limits_ms = (low_ms.min() - 10, high_ms.max() + 10) if len(trials) else (0, frame.setup.times_ms[-1])
        self._history.setYRange(*limits_ms, padding=0)
