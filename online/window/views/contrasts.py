"""Which channels tell which stimuli apart, with the difference waves."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout

from ....core.run.setup import Setup
from ....core.run.signals import signal_unit
from ...live.details.contrasts import Compared, ContrastsDetail
from ...live.details.frame import Frame
from ...results.display.scales import PALETTE, shortened
from ...results.sentences.phrases import CAUTION_WORDS, comparison_name, rise_text
from ...statistics.types.comparisons import Comparison
from ...statistics.types.waves import difference_wave
from .. import theme
from ..wave_sheet import Cell, WaveSheet, across
from .view import Steps, View


class ContrastsView(View):
    """Every channel's difference waves, beside the selected channel's comparison in detail."""

    def __init__(self) -> None:
        super().__init__()
        self.comparison = theme.Choice()
        self.comparison.setMinimumWidth(300)
        self.comparison.activated.connect(lambda _: self.changed.emit())
        self.sheet = WaveSheet()
        self.sheet.picked.connect(self.picked)
        self.sheet.opened.connect(self.opened)
        plots = pg.GraphicsLayoutWidget()
        plots.setFixedWidth(370)
        self._sides = theme.still(plots.ci.addPlot(0, 0))
        self._difference = theme.still(plots.ci.addPlot(1, 0), "Time (ms)")
        self._means = [pg.PlotCurveItem(antialias=True) for _ in range(2)]
        self._edges = [pg.PlotCurveItem(), pg.PlotCurveItem()]
        self.wave = pg.PlotCurveItem(pen=theme.pen(theme.TEXT), antialias=True)
        self.rise = pg.InfiniteLine(0, pen=theme.pen(theme.CAUTION, width=2))
        for plot, items in (
            (self._sides, self._means),
            (
                self._difference,
                [pg.FillBetweenItem(*self._edges, brush=theme.MUTED + "55"), self.wave, self.rise],
            ),
        ):
            plot.getAxis("left").setWidth(52)
            for item in (pg.InfiniteLine(0, pen=theme.LINE), pg.InfiniteLine(0, 0, pen=theme.LINE), *items):
                plot.addItem(item)
        self._legend = QLabel()
        self._scale = theme.label(role="caption")

        top = QHBoxLayout()
        top.addWidget(theme.label("Comparison", "caption"))
        top.addWidget(self.comparison)
        top.addStretch()
        top.addWidget(self._scale)
        row = QHBoxLayout()
        row.addWidget(self.sheet, 1)
        row.addWidget(plots)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 6, 8, 4)
        column.addLayout(top)
        column.addLayout(row, 1)
        column.addWidget(self._legend)

    def detail(self) -> ContrastsDetail:
        """Return what to ask the analysis for."""
        return ContrastsDetail(self.comparison.currentData() or "")

    def draw(self, frame: Frame) -> Steps:
        """Draw the sheet, and then the selected channel."""
        compared: Compared | None = frame.content
        offered = compared.offered if compared else []
        choices = [("All at a glance", ""), *((comparison_name(each), repr(each)) for each in offered)]
        theme.offer(self.comparison, choices, self.comparison.currentData() or "")
        colours = dict[Comparison, str](zip(compared.shown if compared else (), PALETTE, strict=False))
        setup = frame.setup
        self.sheet.show_cells(setup.layout, _cells(setup, compared, colours), frame.channel, setup.times_ms)
        if not compared:
            self.sheet.show_waves(np.empty(0))
            self._legend.setText("Conditions are compared from 10 trials, once there are two of them.")
            return

        self.sheet.show_waves(compared.shares)
        names = [shortened(comparison_name(each), 170 // len(colours)) for each in colours]
        self._legend.setText(theme.legend(names))
        self._scale.setText(
            f"Shaded: differs, from that time.   Stripe: prefers.   |   Differences, {compared.scale_text}"
        )
        yield
        self._draw_channel(frame, compared, colours[compared.clearest])

    def _draw_channel(self, frame: Frame, compared: Compared, colour: str) -> None:
        times = frame.setup.times_ms
        channel = frame.setup.layout.channels[frame.channel]
        unit, gain = signal_unit(channel, frame.signal)
        comparison = compared.clearest
        found = compared.shown[comparison]
        sides = compared.sides
        for curve, side, own in zip(self._means, sides, (colour, theme.MUTED), strict=True):
            curve.setData(times, side.mean[0] * gain, pen=theme.pen(own))
        difference = difference_wave(*sides)
        self.wave.setData(times, difference.mean[0] * gain)
        step = max(1, len(times) // 200)
        for edge, sign in zip(self._edges, (-1.96, 1.96), strict=True):
            edge.setData(times[::step], ((difference.mean[0] + sign * difference.error_of(0)) * gain)[::step])

        rises = found.differing.rises
        timed = bool(np.isfinite(rises.latency_ms[frame.channel]))
        self.rise.setVisible(timed)
        self.rise.setValue(rises.rise_ms[frame.channel] if timed else 0)
        verdict = f"No difference confirmed {compared.window_text}"
        if caution := found.differing.cautions[frame.channel]:
            verdict = f"Set aside: {CAUTION_WORDS[caution]}"
        elif found.differing.responding[frame.channel]:
            since = f" from {rise_text(rises, frame.channel)}" if timed else ""
            verdict = f"Differs{since}, by {abs(found.effect_size[frame.channel]):.1f} SD"
        theme.title(self._sides, shortened(f"{channel.name}: {comparison_name(comparison)}", 44))
        theme.title(self._difference, verdict)
        for plot in (self._sides, self._difference):
            theme.set_unit(plot.getAxis("left"), unit)
            plot.setXRange(times[0], times[-1], padding=0)


def _cells(setup: Setup, compared: Compared | None, colours: dict[Comparison, str]) -> list[Cell]:
    shown, told = (compared.shown, compared.told) if compared else ({}, {})
    cells = []
    for index, channel in enumerate(setup.layout.channels):
        difference = told.get(index)
        if difference is None:
            cells.append(Cell(channel.name, f"× {channel.status}" if channel.bad else "", False, channel.bad))
            continue
        comparison = difference.key[1]
        rise_ms = shown[comparison].differing.rises.latency_ms[index]
        timed = bool(np.isfinite(rise_ms))
        prefers = difference.kind == "prefers"
        what = shortened(difference.subject.rpartition("/")[2], 8) if prefers else difference.kind
        note = f"{what} {rise_ms:.0f} ms" if timed and len(what) <= 8 else what
        stripe = colours[comparison] if difference.subject == comparison.condition else theme.MUTED
        mark = round(across(rise_ms, setup.times_ms), 2) if timed else None
        cells.append(Cell(channel.name, note, True, False, mark, stripe if prefers else ""))
    return cells
