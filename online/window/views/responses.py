"""All channels' averages, laid out by grid, lead or scalp position."""

import numpy as np
from PyQt6.QtCore import QPointF
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout

from ...live.details.frame import Frame
from ...live.details.overviews import Waves, WavesDetail
from ...results.sentences.phrases import CAUTION_WORDS
from .. import theme
from ..wave_sheet import Cell, WaveSheet, across
from .view import View


class ResponsesView(View):
    """Every channel's average, in a cell of its own."""

    def __init__(self) -> None:
        super().__init__()
        self._sheet = WaveSheet()
        self._sheet.picked.connect(self.picked)
        self._sheet.opened.connect(self.opened)
        self._legend = QLabel()
        self._scale = theme.label(role="caption")
        footer = QHBoxLayout()
        column = QVBoxLayout(self)
        footer.addWidget(self._legend, 1)
        footer.addWidget(self._scale)
        column.setContentsMargins(8, 4, 8, 4)
        column.addWidget(self._sheet, 1)
        column.addLayout(footer)

    def centre_of(self, channel: int) -> QPointF:
        """Return where a channel's cell is, in this widget's pixels."""
        return self._sheet.centre_of(channel)

    def detail(self) -> WavesDetail:
        """Return what to ask the analysis for."""
        return WavesDetail()

    def draw(self, frame: Frame) -> None:
        """Draw the cells' labels and waveforms. Both change in one step, so that they are painted once."""
        waves: Waves | None = frame.content
        layout = frame.setup.layout
        times = frame.setup.times_ms
        cells = [_cell(frame, index) for index in range(len(layout.channels))]
        self._sheet.show_cells(layout, cells, frame.channel, times)
        if waves is None:
            self._sheet.show_waves(np.empty(0))
            self._legend.setText("No trial has been kept yet.")
            return
        self._sheet.show_waves(waves.shares)
        self._legend.setText(theme.legend(waves.legend))
        self._scale.setText(
            "Rise: ✓ ready   ~ rough   |   ? may respond   ! set aside   ref: the reference only   |   "
            f"{times[0]:.0f} to {times[-1]:.0f} ms, {waves.scale_text}"
        )


def _cell(frame: Frame, index: int) -> Cell:
    channel = frame.setup.layout.channels[index]
    responses = frame.responses
    if channel.bad or not responses or not frame.advice:
        return Cell(channel.name, f"× {channel.status}" if channel.bad else "", False, channel.bad)
    stage = frame.advice.channels.stages[index]
    if not responses.responding[index]:
        note = "ref" if responses.by_reference[index] else "?" if stage == "possible" else ""
        return Cell(channel.name, note, False, False)
    if caution := responses.cautions[index]:
        return Cell(channel.name, f"! {CAUTION_WORDS[caution]}", False, False)
    rise_ms = responses.rises.latency_ms[index]
    if np.isnan(rise_ms):
        return Cell(channel.name, "~ untimed", True, False)
    note = f"{'✓' if stage == 'ready' else '~'} {rise_ms:.0f} ms"
    return Cell(channel.name, note, True, False, round(across(rise_ms, frame.setup.times_ms), 2))
