"""The onset table, beside the electrode map."""

import math

import numpy as np
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout

from ...live.details.frame import Frame
from ...live.details.overviews import OnsetsDetail, Timings
from ...results.brain.colouring import by_latency
from ...results.sentences.phrases import CAUTION_WORDS
from .. import glossary, theme
from ..parts.captions import Caption, add_control
from ..parts.electrode_map import ElectrodeMap
from ..parts.table import ChannelTable, Column
from .view import Steps, View

_COLUMNS = [
    Column("Channel", "", 88, "Channel"),
    Column("Rise (ms)", ".0f", 80, "Rise"),
    Column("95% interval", "", 96, "95% interval"),
    Column("Foot", ".0f", 54, "Foot", optional=True),
    Column("Regev onset", ".0f", 100, "Regev onset", optional=True),
    Column("Trials", ".0f", 58, "Trials", optional=True),
    Column("Peak ITC", ".2f", 78, "Peak ITC", optional=True),
    Column("Advice", "", 204, "Advice"),
]
_NARROWEST_MAP = 340


class OnsetsView(View):
    """A table of every channel's timing, beside a map of the electrodes."""

    def __init__(self) -> None:
        super().__init__()
        self.table = ChannelTable(_COLUMNS)
        self._map = ElectrodeMap()
        self.colouring = theme.Choice()
        self.colouring.addItems(["rise", "peak ITC"])
        glossary.explain_choices(self.colouring)
        self.colouring.activated.connect(lambda _: self.changed.emit())
        for source, target in (
            (self.table.picked, self.picked),
            (self.table.opened, self.opened),
            (self._map.picked, self.picked),
        ):
            source.connect(target)
        choice = QHBoxLayout()
        add_control(choice, "Colour by", self.colouring)
        choice.addStretch()
        right = QVBoxLayout()
        right.addLayout(choice)
        right.addWidget(self._map, 1)
        row = QHBoxLayout()
        row.addWidget(self.table)
        row.addLayout(right, 1)
        caption = Caption("Rise", "Regev onset")
        caption.say(
            "The rise is when a response's first wave reaches a third of its peak.",
            "Hollow: no value.",
            "× bad.",
            "Point at a row for all of its values.",
        )
        column = self.column()
        column.addLayout(row, 1)
        column.addWidget(caption)

    def resizeEvent(self, a0: QResizeEvent | None) -> None:
        """Leave the map its room."""
        self.table.fit(self.width() - _NARROWEST_MAP)

    def detail(self) -> OnsetsDetail:
        """Return what to ask the analysis for."""
        return OnsetsDetail()

    def draw(self, frame: Frame) -> Steps:
        """Fill the table, and then colour the map."""
        timings: Timings = frame.content
        layout = frame.setup.layout
        channels = layout.channels
        peaks = timings.peak_itcs
        found = timings.responding
        rows = [_row(frame, index, float(peaks[index])) for index in range(len(channels))]
        colours = np.select([~layout.good, found], [theme.CAUTION, theme.TEXT], theme.MUTED).tolist()
        yield from self.table.fill(rows, colours, frame.channel)
        yield
        self._map.lay_out(layout)
        yield
        if self.colouring.currentIndex():
            self._map.draw(layout, peaks, (0, 1), "Peak ITC", frame.channel)
            return
        shown = timings.latencies_ms
        self._map.draw(layout, shown, by_latency(shown, "").limits, "Rise (ms)", frame.channel)


def _row(frame: Frame, index: int, peak_itc: float) -> tuple[str | float, ...]:
    channel = frame.setup.layout.channels[index]
    timing: tuple[str | float, ...] = (math.nan, math.nan, math.nan)
    advice = ""
    if (responses := frame.responses) and frame.advice:
        rises = responses.rises
        if np.isfinite(rises.rise_ms[index]):
            interval = f"{rises.low_ms[index]:.0f} to {rises.high_ms[index]:.0f}"
            timed = np.isfinite(rises.latency_ms[index])
            timing = (
                float(rises.latency_ms[index]),
                interval,
                float(rises.foot_ms[index]) if timed else math.nan,
            )
        channels = frame.advice.channels
        advice = str(channels.stages[index]) if frame.ended else channels.words(index)
        if responses.by_reference[index]:
            advice = "the reference only"
        elif caution := responses.cautions[index]:
            advice = f"set aside: {CAUTION_WORDS[caution]}"
        elif responses.faded[index] or responses.shared[index]:
            advice += ", faded" if responses.faded[index] else ", shared"
    onset_ms = float(frame.onsets.onset_ms[index]) if frame.onsets else math.nan
    trials = float(frame.counts[index])
    return channel.name, *timing, onset_ms, trials, peak_itc, channel.status if channel.bad else advice
