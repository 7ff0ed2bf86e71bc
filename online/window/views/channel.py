"""One channel in detail."""

import time
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout

from ....core.events import POOLED
from ....methods.phase.coherence import chance_level, significance_level, sure_level
from ...live.background import RunningSpectrogram
from ...live.rise_history import RiseHistory
from ...results.display.scales import PALETTE, SIGNAL_NAMES, overlaid, round_up, shortened, signal_unit
from ...results.responders import timed_condition
from ...results.sentences.phrases import RISE_AND_ONSET
from .. import theme
from ..average_plot import AveragePlot
from .view import Frame, Steps, View

_IMAGE_TRIALS = 400
_READING_S = 0.01  # in one step, as trials may have to come from the disk
_TIME = "Time (ms)"


class ChannelView(View):
    """One channel's averages, trials, conditions, spectrogram and ITC, and how its timing has settled."""

    def __init__(self) -> None:
        super().__init__()
        self.rise_history = RiseHistory()
        self.spectrogram = RunningSpectrogram()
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

    @property
    def busy(self) -> bool:
        """Whether the rise's history or the spectrogram is under way."""
        return self.rise_history.busy or self.spectrogram.busy

    def draw(self, frame: Frame) -> Steps:
        """Draw one plot at each step."""
        others = (self._draw_conditions, self._draw_itc, self._draw_history, self._draw_spectrogram)
        for draw in (*(plot.draw for plot in self.averages), *others):
            draw(frame)
            yield
        yield from self._draw_trials(frame)

    def _draw_trials(self, frame: Frame) -> Steps:
        average = frame.average
        lost = average.n_trials - int(average.counts[frame.channel]) if average else 0
        title = f"{SIGNAL_NAMES[frame.signal]}: single trials"
        theme.title(self._trials, f"{title}, {lost} left out" if lost else title)
        if average is None:
            self._image.clear()
            return
        unit, gain = signal_unit(frame.results.layout.channels[frame.channel], frame.signal)
        times = frame.results.times_ms
        epochs = average.epochs[-_IMAGE_TRIALS:]
        trials = np.empty((len(epochs), len(times)), np.float32)
        due = time.monotonic() + _READING_S
        for at, epoch in enumerate(epochs):
            trials[at] = epoch[frame.channel] * gain
            if time.monotonic() > due:
                yield
                due = time.monotonic() + _READING_S
        limit = round_up(float(np.quantile(np.abs(trials[:, ::4]), 0.99)))
        first = average.n_trials - len(trials)
        self._image.setImage(trials, autoLevels=False)
        self._image.setRect(area := QRectF(times[0], first + 0.5, np.ptp(times), len(trials)))
        self._trials.setRange(area, padding=0)
        theme.set_bar(self._bar, -limit, limit, unit)

    def _draw_spectrogram(self, frame: Frame) -> None:
        results = frame.results
        found = frame.condition in results.erps and self.spectrogram.latest(
            results, frame.condition, frame.channel
        )
        if not found:
            self.power_image.clear()
            return
        picture = np.nan_to_num(found.picture)
        times = found.transform.times_ms
        hertz = found.transform.frequencies_hz
        area = QRectF(times[0], hertz[0], np.ptp(times), np.ptp(hertz))
        self.power_image.setImage(picture, autoLevels=False)
        self.power_image.setRect(area)
        self._spectrum.setRange(area, padding=0)
        limit = round_up(max(2.0, float(np.abs(picture).max())))
        theme.set_bar(self._power_bar, -limit, limit, "dB")

    def _draw_conditions(self, frame: Frame) -> None:
        averages = frame.results.averages[frame.signal]
        times = frame.results.times_ms
        names = overlaid(frame.results, frame.signal, POOLED) if frame.average else []
        names = list(dict.fromkeys([POOLED, frame.condition])) if names == [POOLED] else names
        unit, gain = signal_unit(frame.results.layout.channels[frame.channel], frame.signal)
        for at, curve in enumerate(self._condition_curves):
            curve.setData(
                *((times, averages[names[at]].mean[frame.channel] * gain) if at < len(names) else ([], []))
            )
        theme.set_unit(self._conditions.getAxis("left"), unit)
        self._conditions.setXRange(times[0], times[-1], padding=0)
        self._legend.setText(theme.legend([shortened(name, 80 // len(names)) for name in names]))

    def _draw_itc(self, frame: Frame) -> None:
        times = frame.results.itc_times_ms
        itc = frame.results.itcs.get(frame.condition)
        self._itc.setXRange(times[0], times[-1], padding=0)
        self._itc_curve.setData(*((times, itc.coherence[frame.channel]) if itc else ([], [])))
        n_trials = max(1, int(itc.counts[frame.channel])) if itc else 1
        self._levels[0].setValue(chance_level(n_trials))
        level = significance_level(n_trials, int((times > 0).sum()))
        self._levels[1].setValue(
            min(2, sure_level(itc.mean_phasors[frame.channel], times, level) if itc else level)
        )

    def _draw_history(self, frame: Frame) -> None:
        theme.title(self._history, "The rise as trials came")
        responses = frame.responses
        history = np.empty((0, 4))
        if responses and responses.trusted[frame.channel]:
            rises = responses.rises
            latest = [each[frame.channel] for each in (rises.rise_ms, rises.low_ms, rises.high_ms)]
            condition = timed_condition(frame.results, frame.key, frame.channel)
            n_timed = frame.results.plain_averages[frame.signal][condition].n_trials
            if not frame.results.design.by_contrast:  # whose rise is that of a difference
                history = self.rise_history.history(frame.results, frame.key, frame.channel)
            history = np.vstack([history, (n_timed, *latest)])
        trials, rise_ms, low_ms, high_ms = history[np.isfinite(history[:, 1])].T
        self._points.setData(trials, rise_ms)
        self._errors.setData(x=trials, y=rise_ms, top=high_ms - rise_ms, bottom=rise_ms - low_ms)
        self._history.setXRange(0, max(20, frame.average.n_trials if frame.average else 0) * 1.05, padding=0)
        limits_ms = (
            (low_ms.min() - 10, high_ms.max() + 10) if len(trials) else (0, frame.results.times_ms[-1])
        )
        self._history.setYRange(*limits_ms, padding=0)
