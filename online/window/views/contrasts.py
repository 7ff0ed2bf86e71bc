"""Which channels tell which stimuli apart, with the difference waves."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout

from ...results.comparisons import Comparison, both_sides, less, mean_difference, one_channel
from ...results.display.scales import PALETTE, common_scales, shortened, signal_unit
from ...results.selectivity import differences, selective, stimulus_contrasts
from ...results.sentences.phrases import CAUTION_WORDS, comparison_name, rise_text, window_text
from ...results.snapshot import Contrast
from .. import theme
from ..wave_sheet import Cell, WaveSheet, across
from .view import Frame, Steps, View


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

    def draw(self, frame: Frame) -> Steps:
        """Draw the sheet, and then the selected channel."""
        results = frame.results
        tested = stimulus_contrasts(results, frame.signal)
        choices = [("All at a glance", ""), *((comparison_name(each), repr(each)) for each in tested)]
        theme.offer(self.comparison, choices, self.comparison.currentData() or "")
        chosen = {
            each: found for each, found in tested.items() if repr(each) == self.comparison.currentData()
        }
        by_count = sorted(tested, key=lambda each: -selective(results, tested[each]).sum())
        shown = chosen or {each: tested[each] for each in tested if each in by_count[: len(PALETTE)]}
        colours = dict[Comparison, str](zip(shown, PALETTE, strict=False))
        self.sheet.show_cells(results.layout, _cells(frame, colours), frame.channel, results.times_ms)
        if not shown:
            self.sheet.show_waves(np.empty(0))
            self._legend.setText("Conditions are compared from 10 trials, once there are two of them.")
            return

        waves = []
        for comparison in shown:
            waves.append(mean_difference(results.plain_averages[frame.signal], comparison))
            yield
        scales, scale_text = common_scales(results, frame.signal, np.array(waves))
        self.sheet.show_waves((np.array(waves) / scales[:, None]).astype(np.float32))
        self._legend.setText(
            theme.legend([shortened(comparison_name(each), 170 // len(shown)) for each in shown])
        )
        self._scale.setText(
            f"Shaded: differs, from that time.   Stripe: prefers.   |   Differences, {scale_text}"
        )
        yield
        clearest = max(shown, key=lambda each: _clarity(shown[each], frame.channel))
        self._draw_channel(frame, clearest, shown[clearest], colours[clearest])

    def _draw_channel(self, frame: Frame, comparison: Comparison, found: Contrast, colour: str) -> None:
        results = frame.results
        times = results.times_ms
        channel = results.layout.channels[frame.channel]
        unit, gain = signal_unit(channel, frame.signal)
        sides = both_sides(one_channel(results.plain_averages[frame.signal], frame.channel), comparison)
        for curve, side, own in zip(self._means, sides, (colour, theme.MUTED), strict=True):
            curve.setData(times, side.mean[0] * gain, pen=theme.pen(own))
        difference = less(*sides)
        self.wave.setData(times, difference.mean[0] * gain)
        step = max(1, len(times) // 200)
        for edge, sign in zip(self._edges, (-1.96, 1.96), strict=True):
            edge.setData(times[::step], ((difference.mean[0] + sign * difference.error_of(0)) * gain)[::step])

        rises = found.differing.rises
        timed = bool(np.isfinite(rises.latency_ms[frame.channel]))
        self.rise.setVisible(timed)
        self.rise.setValue(rises.rise_ms[frame.channel] if timed else 0)
        verdict = f"No difference confirmed {window_text(results)}"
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


def _clarity(found: Contrast, channel: int) -> tuple[bool, float]:
    """A preference goes before being below the rest."""
    prefers = found.differing.trusted[channel] and found.larger[channel] > 0
    return bool(prefers), float(found.differing.log_evidence[channel])


def _cells(frame: Frame, colours: dict[Comparison, str]) -> list[Cell]:
    results = frame.results
    shown = {each: results.contrasts[frame.signal, each] for each in colours}
    told = {channel: each for each in differences(results, frame.signal, shown) for channel in each.channels}
    cells = []
    for index, channel in enumerate(results.layout.channels):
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
        mark = round(across(rise_ms, results.times_ms), 2) if timed else None
        cells.append(Cell(channel.name, note, True, False, mark, stripe if prefers else ""))
    return cells
