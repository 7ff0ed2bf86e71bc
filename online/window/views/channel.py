"""One channel in detail."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt

from ....core.run.signals import SIGNAL_NAMES, signal_unit
from ....methods.phase.coherence import chance_level, significance_level, sure_level
from ...live.details.channel import ChannelDetail, Close
from ...live.details.frame import Frame
from ...results.display.colours import PALETTE
from ...results.display.scales import round_up, shortened
from .. import theme
from ..parts.average_plot import AveragePlot
from ..parts.captions import Caption, Legend, footer
from ..parts.curve import Curve
from ..parts.plots import Plots, Scrolled
from .view import Steps, View

_TIME = "Time (ms)"
_FOUR_COLUMNS = (340, 330, 370, 290)
_THREE_COLUMNS = (290, 270, 320)
_NARROWEST_FOR_FOUR = 1150
_LOWEST_ROW = 170


class ChannelView(View):
    """One channel's averages, trials, conditions, spectrogram and ITC, and how its timing has settled."""

    def __init__(self) -> None:
        super().__init__()
        self._plots = plots = Plots()
        self._scrolled = Scrolled(plots)
        cells: Any = plots.ci.layout
        cells.setHorizontalSpacing(20)  # an axis label must lie nearest to its own plot
        self._grid = grid = [plots.ci.addPlot(row, column) for row in range(2) for column in range(4)]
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
        self._widths: tuple[int, ...] = ()

        self.power_image = pg.ImageItem()
        self._power_bar = theme.colour_bar(self._spectrum, "diverging")
        self._spectrum.addItem(self.power_image)
        self._power_bar.setImageItem(self.power_image)
        self._image = pg.ImageItem()
        self._bar = theme.colour_bar(self._trials, "diverging")
        self._trials.addItem(self._image)
        self._bar.setImageItem(self._image)
        self._condition_curves = [Curve(antialias=True) for _ in PALETTE]
        self.legend = Legend("Condition")
        self._itc_curve = Curve(antialias=True)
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
        theme.title(self._conditions, "Conditions", "Conditions")
        theme.title(self._spectrum, "Power, from the baseline", "Power")
        caption = Caption("Band", "Rise", "Regev onset")
        caption.say(
            "Orange upright: the rise and its interval.",
            "Band: 95% confidence.",
            "Dotted and dashed: the Regev onset and its thresholds.",
        )
        column = self.column()
        column.addWidget(self._scrolled, 1)
        column.addLayout(footer(self.legend, caption))

    def detail(self) -> ChannelDetail:
        """Return what to ask the analysis for."""
        return ChannelDetail()

    def draw(self, frame: Frame) -> Steps:
        """Draw one plot at each step."""
        close: Close = frame.content
        self._arrange()
        for plot in self.averages:
            plot.draw(frame, close)
            yield
        others = (self._draw_conditions, self._draw_itc, self._draw_history, self._draw_spectrogram)
        for draw in (*others, self._draw_trials):
            draw(frame, close)
            yield

    def _arrange(self) -> None:
        """Two rows of four plots, or in a narrow window three rows of three, of which some may scroll."""
        wide = self.width() >= _NARROWEST_FOR_FOUR
        widths = _FOUR_COLUMNS if wide else _THREE_COLUMNS
        self._plots.setMinimumHeight(self._scrolled.height_for(2 if wide else 3, _LOWEST_ROW))
        if widths == self._widths:
            return
        self._widths = widths
        cells: Any = self._plots.ci.layout
        order = range(8) if wide else (0, 1, 2, 4, 5, 6, 7, 3)
        for plot in self._grid:
            cells.removeItem(plot)
        for place, at in enumerate(order):
            cells.addItem(self._grid[at], *divmod(place, len(widths)))
        for column, width in enumerate((*widths, 0)[:4]):
            cells.setColumnStretchFactor(column, width)
            cells.setColumnPreferredWidth(column, width)

    def _draw_trials(self, frame: Frame, close: Close) -> None:
        lost = close.n_trials - int(frame.counts[frame.channel])
        title = f"{SIGNAL_NAMES[frame.signal]}: single trials"
        theme.title(self._trials, f"{title}, {lost} left out" if lost else title, "Single trials")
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
        colours = frame.colours.apart(names)
        for curve, name, colour in zip(self._condition_curves, names, colours, strict=False):
            curve.setData(times, close.conditions[name] * gain, pen=theme.pen(colour))
        for curve in self._condition_curves[len(names) :]:
            curve.setData([], [])
        theme.set_unit(self._conditions.getAxis("left"), unit)
        self._conditions.setXRange(times[0], times[-1], padding=0)
        self.legend.name([shortened(name, 60) for name in names], colours)

    def _draw_itc(self, frame: Frame, close: Close) -> None:
        times = frame.setup.itc_times_ms
        itc = close.itc
        title = "ITC, chance and p < 0.01" if frame.setup.settings.phase.enabled else "ITC: not analysed"
        theme.title(self._itc, title, "ITC", "Chance")
        self._itc.setXRange(times[0], times[-1], padding=0)
        self._itc_curve.setData(
            *((times, itc.coherence[0]) if itc else ([], [])), pen=theme.pen(frame.colour)
        )
        n_trials = max(1, int(itc.counts[0])) if itc else 1
        self._levels[0].setValue(chance_level(n_trials))
        level = significance_level(n_trials, int((times > 0).sum()))
        self._levels[1].setValue(min(2, sure_level(itc.mean_phasors[0], times, level) if itc else level))

    def _draw_history(self, frame: Frame, close: Close) -> None:
        theme.title(self._history, "The rise as trials came", "Settling", "Rise")
        trials, rise_ms, low_ms, high_ms = close.history[np.isfinite(close.history[:, 1])].T
        self._points.setData(trials, rise_ms)
        self._errors.setData(x=trials, y=rise_ms, top=high_ms - rise_ms, bottom=rise_ms - low_ms)
        self._history.setXRange(0, max(20, close.n_trials) * 1.05, padding=0)
        limits_ms = (low_ms.min() - 10, high_ms.max() + 10) if len(trials) else (0, frame.setup.times_ms[-1])
        self._history.setYRange(*limits_ms, padding=0)
