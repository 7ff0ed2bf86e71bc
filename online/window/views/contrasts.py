"""Which channels tell which stimuli apart, with the difference waves."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout

from ....core.run.signals import signal_unit
from ...live.details.contrasts import Compared, ContrastsDetail
from ...live.details.frame import Frame
from ...results.display.names import short_names
from ...results.display.scales import shortened
from ...results.sentences.phrases import CAUTION_WORDS, comparison_name, rise_text
from ...statistics.types.waves import difference_wave
from .. import theme
from ..parts.captions import Caption, Legend, add_control
from ..parts.curve import Curve
from ..parts.plots import Plots
from ..parts.wave_sheet import Cell, WaveSheet, across
from .view import Steps, View

_LOWEST_WITH_TWO_AXES = 380


class ContrastsView(View):
    """Every channel's difference waves, beside the selected channel's comparison in detail."""

    def __init__(self) -> None:
        super().__init__()
        self.comparison = theme.Choice()
        self.comparison.setFixedWidth(250)
        self.comparison.activated.connect(lambda _: self.changed.emit())
        self.sheet = WaveSheet()
        self.sheet.picked.connect(self.picked)
        self.sheet.opened.connect(self.opened)
        self._plots = plots = Plots()
        self._sides = theme.still(plots.ci.addPlot(0, 0))
        self._difference = theme.still(plots.ci.addPlot(1, 0), "Time (ms)")
        self._means = [Curve(antialias=True) for _ in range(2)]
        self._edges = [Curve(), Curve()]
        self.wave = Curve(pen=theme.pen(theme.TEXT), antialias=True)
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
        self.legend = Legend("Comparison")
        self._caption = Caption("Comparison", "Prefers")

        top = QHBoxLayout()
        add_control(top, "Comparison", self.comparison)
        top.addWidget(self._caption, 1)
        left = QVBoxLayout()
        left.addLayout(top)
        left.addWidget(self.sheet, 1)
        row = QHBoxLayout()
        row.addLayout(left, 1)
        row.addWidget(plots)
        column = self.column()
        column.addLayout(row, 1)
        column.addWidget(self.legend)

    def detail(self) -> ContrastsDetail:
        """Return what to ask the analysis for."""
        return ContrastsDetail(self.comparison.currentData() or "")

    def draw(self, frame: Frame) -> Steps:
        """Draw the sheet, and then the selected channel."""
        compared: Compared | None = frame.content
        offered = compared.offered if compared else []
        choices = [("All at a glance", ""), *((comparison_name(each), repr(each)) for each in offered)]
        theme.offer(self.comparison, choices, self.comparison.currentData() or "")
        self._plots.setFixedWidth(max(300, round(0.28 * self.width())))
        is_high = self.height() >= _LOWEST_WITH_TWO_AXES
        self._sides.showAxis("bottom", is_high)
        setup = frame.setup
        yield from self.sheet.show_cells(setup.layout, _cells(frame, compared), frame.channel, setup.times_ms)
        if not compared:
            self.sheet.show_waves(np.empty(0))
            self.legend.name([], [])
            self._caption.say("Conditions are compared from 10 trials, once there are two of them.")
            return

        colours = frame.colours.apart(each.condition for each in compared.shown)
        self.sheet.show_waves(compared.shares, colours)
        self.legend.name(map(comparison_name, compared.shown), colours)
        self._caption.say(f"{compared.scale_text}.", "Stripe: prefers.", "Shaded: differs, from that time.")
        yield
        self._draw_channel(frame, compared)

    def _draw_channel(self, frame: Frame, compared: Compared) -> None:
        times = frame.setup.times_ms
        channel = frame.setup.layout.channels[frame.channel]
        unit, gain = signal_unit(channel, frame.signal)
        comparison = compared.clearest
        found = compared.shown[comparison]
        sides = compared.sides
        colours = frame.colours.of_sides(comparison.condition, compared.second)
        for curve, side, own in zip(self._means, sides, colours, strict=True):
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
        theme.title(
            self._sides,
            f"{short_names(frame.setup.layout.names, 12)[frame.channel]}: {comparison_name(comparison)}",
            "Comparison",
        )
        theme.title(self._difference, verdict, "Difference")
        for plot in (self._sides, self._difference):
            theme.set_unit(plot.getAxis("left"), unit)
            plot.setXRange(times[0], times[-1], padding=0)


def _cells(frame: Frame, compared: Compared | None) -> list[Cell]:
    setup = frame.setup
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
        what = _in_brief(difference.subject) if prefers else difference.kind
        note = f"{what}, {rise_ms:.0f} ms" if timed and len(what) <= 8 else what
        stripe = frame.colours.of(difference.subject) if prefers else ""
        terms = ("Prefers",) if prefers else (difference.kind,)
        mark = round(across(rise_ms, setup.times_ms), 2) if timed else None
        cells.append(Cell(channel.name, note, True, False, mark, stripe, terms))
    return cells


def _in_brief(condition: str) -> str:
    """Return a condition's last tag. A bare number would read as a latency, and keeps the tag before it."""
    tags = condition.split("/")
    return shortened("/".join(tags[-2:]), 12) if tags[-1].isdigit() else shortened(tags[-1], 8)
