"""One channel's average, with its rise and its Regev onset."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from scipy import special

from ....core.run.signals import SIGNAL_NAMES, signal_unit
from ...live.details.channel import Close
from ...live.details.frame import Frame
from ...results.display.scales import shortened
from ...results.sentences.phrases import CAUTION_WORDS, rise_text
from ...statistics.types.responses import Responses
from .. import theme
from .curve import Curve


class AveragePlot:
    """A mean with its 95% band, its rise with that one's interval, and Regev's thresholds and onset."""

    def __init__(self, plot: Any, signal: str) -> None:
        self._plot = theme.still(plot, "Time (ms)")
        self._signal = signal
        self._edges = [Curve(), Curve()]
        self._limits = Curve(pen=theme.pen("#66727d", Qt.PenStyle.DashLine))
        self._mean = Curve(antialias=True)
        self._band = pg.FillBetweenItem(self._edges[0], self._edges[1])
        self._interval = pg.LinearRegionItem(movable=False, brush=theme.CAUTION + "45", pen=pg.mkPen(None))
        self.rise = pg.InfiniteLine(0, pen=theme.pen(theme.CAUTION, width=2))
        self._onset = pg.InfiniteLine(0, pen=theme.pen(theme.TEXT, Qt.PenStyle.DotLine))
        axes = (pg.InfiniteLine(0, pen=theme.LINE), pg.InfiniteLine(0, 0, pen=theme.LINE))
        for item in (*axes, self._interval, self.rise, self._onset):
            plot.addItem(item, ignoreBounds=True)
        for item in (self._band, self._limits, self._mean):
            plot.addItem(item)

    def draw(self, frame: Frame, close: Close) -> None:
        """Draw the selected channel and condition."""
        setup = frame.setup
        index = frame.channel
        times = setup.times_ms
        unit, gain = signal_unit(setup.layout.channels[index], self._signal)
        theme.set_unit(self._plot.getAxis("left"), unit)
        self._plot.setXRange(times[0], times[-1], padding=0)
        for item in (self._interval, self.rise, self._onset):
            item.hide()
        self._limits.setData([], [])

        average = close.averages.get(self._signal)
        if average is None:
            lacking = f"not computed (see {self._signal}.enabled)"
            self._say("no trial yet" if self._signal in setup.signals else lacking)
            for curve in (self._mean, *self._edges):
                curve.setData([], [])
            return
        mean = average.wave.mean[0] * gain
        error = average.wave.standard_error[0] * gain
        colour = frame.colour
        self._mean.setData(times, mean, pen=theme.pen(colour))
        self._band.setBrush(colour + "45")
        step = max(1, len(times) // 200)
        width = special.stdtrit(max(1, average.wave.counts[0] - 1), 0.975) * error
        for edge, sign in zip(self._edges, (-1, 1), strict=True):
            edge.setData(times[::step], (mean + sign * width)[::step])

        if onsets := average.onsets:
            levels = np.array([[onsets.thresholds.low[index]], [onsets.thresholds.high[index]]])
            theme.set_curves(self._limits, times[::step], (levels * error)[:, ::step])
            if np.isfinite(onsets.onset_ms[index]):
                self._onset.setValue(onsets.onset_ms[index])
                self._onset.show()
        self._mark_rise(average.responses, index)

    def _mark_rise(self, responses: Responses | None, index: int) -> None:
        if responses is None:
            self._say("not tested yet")
        elif responses.by_reference[index]:
            self._say("the reference only", "the reference only")
        elif not responses.responding[index]:
            self._say("none confirmed")
        elif caution := responses.cautions[index]:
            self._say(f"set aside, {CAUTION_WORDS[caution]}", "set aside", CAUTION_WORDS[caution])
        elif np.isnan(responses.rises.latency_ms[index]):
            self._say("responds, but is not timed", "untimed")
        else:
            rises = responses.rises
            self._interval.setRegion((rises.low_ms[index], rises.high_ms[index]))
            self.rise.setValue(rises.rise_ms[index])
            self._interval.show()
            self.rise.show()
            condition = responses.timed_in[index]
            which = f" in {shortened(condition, 12)}" if condition else ""
            self._say(
                f"{'' if which else 'rises at '}{rise_text(rises, index)}{which}", "Rise", "95% interval"
            )

    def _say(self, text: str, *terms: str) -> None:
        name = SIGNAL_NAMES[self._signal]
        theme.title(self._plot, f"{name.removesuffix(' power')}: {text}", name, *terms)
