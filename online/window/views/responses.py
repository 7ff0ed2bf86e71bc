"""All channels' averages, laid out by grid, lead or scalp position."""

import numpy as np
from PyQt6.QtCore import QPointF
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout

from ...results.display.scales import common_scales, overlaid, shortened
from ...results.responders import correction
from ...results.sentences.phrases import CAUTION_WORDS
from .. import theme
from ..wave_sheet import Cell, WaveSheet, across
from .view import Frame, Steps, View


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

    def draw(self, frame: Frame) -> Steps:
        """Draw the cells' labels and waveforms. Both change in one step, so that they are painted once."""
        results = frame.results
        times = results.times_ms
        cells = [_cell(frame, index) for index in range(len(results.layout.channels))]
        if not frame.average:
            self._sheet.show_cells(results.layout, cells, frame.channel, times)
            self._sheet.show_waves(np.empty(0))
            self._legend.setText("No trial has been kept yet.")
            return

        averages = results.averages[frame.signal]
        names = overlaid(results, frame.signal, frame.condition)
        waves = np.array([averages[name].mean for name in names], np.float32)
        scales, scale_text = common_scales(results, frame.signal, waves)
        waves /= scales[:, None].astype(np.float32)
        yield
        self._sheet.show_cells(results.layout, cells, frame.channel, times)
        self._sheet.show_waves(waves)
        entries = [f"{shortened(name, 60 // len(names) + 4)} ({averages[name].n_trials})" for name in names]
        entries[-1] += correction(results, names[-1])
        self._legend.setText(theme.legend(entries))
        self._scale.setText(
            "Rise: ✓ ready   ~ rough   |   ? may respond   ! set aside   ref: the reference only   |   "
            f"{times[0]:.0f} to {times[-1]:.0f} ms, {scale_text}"
        )


def _cell(frame: Frame, index: int) -> Cell:
    channel = frame.results.layout.channels[index]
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
    return Cell(channel.name, note, True, False, round(across(rise_ms, frame.results.times_ms), 2))
