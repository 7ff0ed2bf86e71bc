"""All channels' averages, laid out by grid, lead or scalp position."""

import numpy as np
from PyQt6.QtCore import QPointF

from ...live.details.frame import Frame
from ...live.details.overviews import Waves, WavesDetail
from ...results.sentences.phrases import CAUTION_WORDS
from ..parts.captions import Caption, Legend, footer
from ..parts.wave_sheet import Cell, WaveSheet, across
from .view import Steps, View


class ResponsesView(View):
    """Every channel's average, in a cell of its own."""

    def __init__(self) -> None:
        super().__init__()
        self._sheet = WaveSheet()
        self._sheet.picked.connect(self.picked)
        self._sheet.opened.connect(self.opened)
        self.legend = Legend("Condition")
        self._caption = Caption("Rise", "ready", "confirmed", "possible", "set aside", "ref")
        column = self.column()
        column.addWidget(self._sheet, 1)
        column.addLayout(footer(self.legend, self._caption))

    def centre_of(self, channel: int) -> QPointF:
        """Return where a channel's cell is, in the pixels of the whole sheet."""
        return self._sheet.centre_of(channel)

    def detail(self) -> WavesDetail:
        """Return what to ask the analysis for."""
        return WavesDetail()

    def draw(self, frame: Frame) -> Steps:
        """Draw the cells' labels and waveforms. Both change in one step, so that they are painted once."""
        waves: Waves | None = frame.content
        layout = frame.setup.layout
        times = frame.setup.times_ms
        cells = [_cell(frame, index) for index in range(len(layout.channels))]
        yield from self._sheet.show_cells(layout, cells, frame.channel, times)
        if waves is None:
            self._sheet.show_waves(np.empty(0))
            self.legend.name([], [])
            self._caption.say("No trial has been kept yet.")
            return
        colours = frame.colours.apart(waves.conditions)
        self._sheet.show_waves(waves.shares, colours)
        self.legend.name(waves.legend, colours)
        self._caption.say(
            f"{times[0]:.0f} to {times[-1]:.0f} ms, {waves.scale_text}.",
            "Rise: ✓ ready, ~ rough.",
            "? may respond.",
            "! set aside.",
            "ref: the reference only.",
        )


def _cell(frame: Frame, index: int) -> Cell:
    channel = frame.setup.layout.channels[index]
    name = channel.name
    responses = frame.responses
    if channel.bad:
        return Cell(name, f"× {channel.status}", False, True, terms=(channel.status,))
    if not responses or not frame.advice:
        return Cell(name, "", False, False)
    stage = str(frame.advice.channels.stages[index])
    if not responses.responding[index]:
        if responses.by_reference[index]:
            return Cell(name, "ref", False, False, terms=("ref",))
        return Cell(name, "?" if stage == "possible" else "", False, False, terms=(stage,))
    if caution := responses.cautions[index]:
        words = CAUTION_WORDS[caution]
        return Cell(name, f"! {words}", False, False, terms=("set aside", words))
    rise_ms = responses.rises.latency_ms[index]
    if np.isnan(rise_ms):
        return Cell(name, "~ untimed", True, False, terms=("untimed",))
    note = f"{'✓' if stage == 'ready' else '~'} {rise_ms:.0f} ms"
    return Cell(
        name, note, True, False, round(across(rise_ms, frame.setup.times_ms), 2), terms=(stage, "Rise")
    )
