"""The selected channel's spectrum, beside every channel's response at one tagged rate."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QHBoxLayout

from ....core.events import POOLED
from ....core.run.signals import SIGNAL_NAMES, signal_unit
from ...live.details.frame import Frame
from ...live.details.overviews import ShownSpectrum, SpectrumDetail
from ...results.display.names import short_names
from ...results.display.scales import shortened, spectrum_top
from ...statistics.types.tagging import TaggedRate
from .. import theme
from ..parts.captions import Caption, add_control
from ..parts.curve import Curve
from ..parts.plots import Plots
from ..parts.table import Cell, ChannelTable, Column
from .view import Steps, View

_COLUMNS = (
    Column("Channel", "", 90, "Channel"),
    Column("Responds", "", 80, "Responds"),
    Column("Harmonics", ".3g", 88, "Harmonics"),
    Column("Rate alone", ".3g", 88, "Rate alone", optional=True),
    Column("SNR", ".1f", 56, "SNR"),
    Column("After (s)", ".0f", 70, "After", optional=True),
)


class SpectrumView(View):
    """An amplitude spectrum with the tagged rates marked, and a table of the channels."""

    def __init__(self) -> None:
        super().__init__()
        self.rate = theme.Choice()
        self.rate.setMinimumWidth(100)
        self.rate.activated.connect(lambda _: self.changed.emit())
        self.table = ChannelTable(_COLUMNS)
        self.table.picked.connect(self.picked)
        self.table.opened.connect(self.opened)
        plots = Plots()
        self._plot = theme.still(plots.ci.addPlot(), "Frequency (Hz)")
        self.curve = Curve(antialias=True)
        self.marks = pg.ScatterPlotItem(size=10, pen=None, brush=theme.CAUTION)
        self._others = pg.ScatterPlotItem(size=7, pen=None, brush=theme.MUTED)
        for item in (self.curve, self._others, self.marks):
            self._plot.addItem(item)
        self._caption = Caption("Rate", "Harmonics", "After")

        top = QHBoxLayout()
        add_control(top, "Rate", self.rate)
        top.addWidget(self._caption, 1)
        row = QHBoxLayout()
        row.addWidget(plots, 1)
        row.addWidget(self.table)
        column = self.column()
        column.addLayout(top)
        column.addLayout(row, 1)

    def resizeEvent(self, a0: QResizeEvent | None) -> None:
        """Leave the spectrum its room."""
        self.table.fit(self.width() / 2)

    def detail(self) -> SpectrumDetail:
        """Return what to ask the analysis for."""
        return SpectrumDetail()

    def draw(self, frame: Frame) -> Steps:
        """Draw the spectrum, and then fill the table."""
        shown: ShownSpectrum | None = frame.content
        rates = {f"{rate_hz:g} Hz": each for rate_hz, each in shown.spectrum.rates.items()} if shown else {}
        theme.offer(self.rate, [(name, name) for name in rates], self.rate.currentData() or "")
        found = rates.get(self.rate.currentData())
        if not shown or not found:
            for item in (self.curve, self.marks, self._others):
                item.setData([], [])
            self._caption.say("No rate can be tested. See Notes." if shown else "No segment is complete yet.")
            yield from self.table.fill([], [], -1)
            return
        self._draw_spectrum(frame, shown, found)
        yield
        channels = frame.setup.layout.channels
        rows = [_row(frame, shown.key[0], found, index) for index in range(len(channels))]
        colours = np.select(
            [~frame.setup.layout.good, found.responding], [theme.CAUTION, theme.TEXT], theme.MUTED
        )
        yield from self.table.fill(rows, colours.tolist(), frame.channel)

    def _draw_spectrum(self, frame: Frame, shown: ShownSpectrum, found: TaggedRate) -> None:
        signal, condition = shown.key
        spectrum = shown.spectrum
        channel = frame.setup.layout.channels[frame.channel]
        unit, gain = signal_unit(channel, signal)
        frequencies_hz = spectrum.frequencies_hz
        amplitudes = spectrum.amplitudes[frame.channel] * gain
        self.curve.setData(frequencies_hz, amplitudes, pen=theme.pen(frame.colours.of(condition)))
        every_hz = [hz for each in spectrum.rates.values() for hz in each.harmonics_hz]
        for marks, at_hz in ((self.marks, list(found.harmonics_hz)), (self._others, every_hz)):
            marks.setData(at_hz, np.interp(at_hz, frequencies_hz, amplitudes))
        top = spectrum_top(frequencies_hz, amplitudes, min(spectrum.rates))
        self._plot.setRange(xRange=(0, frequencies_hz[-1]), yRange=(0, top), padding=0)
        theme.set_unit(self._plot.getAxis("left"), unit)
        trials = "all trials" if condition == POOLED else shortened(condition, 24)
        name = short_names(frame.setup.layout.names, 20)[frame.channel]
        seconds = spectrum.duration_s[frame.channel]
        theme.title(
            self._plot, f"{name}: {SIGNAL_NAMES[signal]}, {seconds:.0f} s of {trials}", "Amplitude spectrum"
        )
        self._caption.say(
            "Orange dots: the rate and its harmonics.", f"Amplitudes are in {unit}, beyond the noise."
        )


def _row(frame: Frame, signal: str, found: TaggedRate, index: int) -> list[Cell]:
    channel = frame.setup.layout.channels[index]
    gain = signal_unit(channel, signal)[1]
    responds = bool(found.responding[index])
    return [
        channel.name,
        "yes" if responds else "no",
        found.summed_amplitude[index] * gain,
        found.amplitude[index] * gain,
        found.snr[index],
        found.confirmed_at_s[index] if responds else np.nan,
    ]
