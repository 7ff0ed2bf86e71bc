"""The last seconds of every channel, with markers and the photodiode's edges, and each channel's quality."""

import time

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QHBoxLayout, QScrollBar, QVBoxLayout

from ....core.events import KEPT
from ....methods.signal.quality import Quality, channel_quality
from ...results.display.scales import round_up, shortened
from .. import theme
from ..table import ChannelTable
from .view import Frame, Steps, View

_SHOWN_S = 6.0
_QUALITY_S = 2.0
_PAGE = 24


class SignalsView(View):
    """The last seconds of the signals and of the light, beside each channel's quality."""

    scrolls = True
    contact_picked = pyqtSignal(str, arguments=["contact"])
    """A recorded channel, which under a local reference may have no average of its own."""

    def __init__(self) -> None:
        super().__init__()
        plots = pg.GraphicsLayoutWidget()
        self._traces = theme.still(plots.ci.addPlot(0, 0))
        self._light = theme.still(plots.ci.addPlot(1, 0), "Time in this run (s)")
        self._light.setFixedHeight(100)
        self._traces.hideAxis("bottom")
        self._traces.invertY()
        self._light.setYRange(-0.1, 1.5, padding=0)
        for plot in (self._traces, self._light):
            plot.getAxis("left").setWidth(78)
        self._good, self._bad, self._chosen, self._pulses = (
            pg.PlotCurveItem(pen=theme.pen(colour))
            for colour in ("#b9c4cd", "#7d6538", theme.ACCENT, theme.TEXT)
        )
        self._markers, self._rejected = (
            pg.PlotCurveItem(pen=theme.pen(colour, style))
            for colour, style in (("#35b58c", Qt.PenStyle.SolidLine), (theme.CAUTION, Qt.PenStyle.DashLine))
        )
        self._edges = pg.ScatterPlotItem(symbol="t", size=11, pen=None, brush=theme.ACCENT)
        self._names: list[pg.TextItem] = []
        for item in (self._markers, self._rejected, self._bad, self._good, self._chosen):
            self._traces.addItem(item)
        for item in (self._pulses, self._edges):
            self._light.addItem(item)

        self._scroll = QScrollBar(Qt.Orientation.Vertical)
        self._caption = theme.label(role="caption")
        self._scroll.setPageStep(_PAGE)
        self.table = ChannelTable(
            [
                ("Channel", "", 92),
                ("Quality", "", 88),
                ("RMS", ".3g", 58),
                ("Mains", ".3g", 58),
                ("Unit", "", 44),
            ]
        )
        self.table.setFixedWidth(self.table.minimumWidth())
        self._quality: tuple[Quality, float] | None = None
        self._ticks: list[tuple[int, str]] = []
        self._selected = -1
        self._contacts = list[str]()
        self.table.picked.connect(lambda index: self.contact_picked.emit(self._contacts[index]))
        row = QHBoxLayout()
        column = QVBoxLayout(self)
        row.addWidget(plots, 1)
        row.addWidget(self._scroll)
        row.addWidget(self.table)
        column.setContentsMargins(8, 4, 8, 4)
        column.addLayout(row)
        column.addWidget(self._caption)

    def draw(self, frame: Frame) -> Steps:
        """List the channels' quality, and then draw one page of traces."""
        layout = frame.results.recorded
        recent = frame.recent
        self._contacts = layout.names
        selected = layout.names.index(frame.contact)
        self._scroll.setMaximum(max(0, len(layout.channels) - _PAGE))
        self._scroll.setVisible(len(layout.channels) > _PAGE)
        if selected != self._selected and not 0 <= selected - self._scroll.value() < _PAGE:
            self._scroll.setValue(selected - _PAGE // 2)
        self._selected = selected
        now_s = recent.raw.stop / layout.rate_hz
        if recent.clean.stop < 8:
            return
        quality = self._judge(frame)
        yield
        yield from self._list(frame, quality)
        yield
        page = np.arange(len(layout.channels))[self._scroll.value() :][:_PAGE]
        times, samples = _recent_traces(frame, page)
        yield
        self._draw_traces(frame, page, quality, times, samples)
        self._draw_events(frame, len(page), now_s)
        for plot in (self._traces, self._light):
            plot.setXRange(now_s - _SHOWN_S, now_s, padding=0)

    def _judge(self, frame: Frame) -> Quality:
        layout = frame.results.recorded
        if (
            not self._quality
            or time.monotonic() > self._quality[1]
            or len(self._quality[0].faults) != len(layout.channels)
        ):
            samples = frame.recent.raw.last(round(_QUALITY_S * layout.rate_hz))
            kinds = [c.kind for c in layout.channels]
            quality = channel_quality(
                samples, layout.rate_hz, frame.results.settings.line.hz or (50, 60), kinds
            )
            self._quality = (quality, time.monotonic() + 1)
        return self._quality[0]

    def _list(self, frame: Frame, quality: Quality) -> Steps:
        layout = frame.results.recorded
        verdicts = [
            channel.status if channel.bad else fault or "good"
            for channel, fault in zip(layout.channels, quality.faults, strict=True)
        ]
        rows = [
            (
                c.name,
                verdict,
                *(round(float(level) * c.display_unit[1], 1) for level in levels),
                c.display_unit[0],
            )
            for c, verdict, *levels in zip(
                layout.channels, verdicts, quality.signal, quality.mains, strict=True
            )
        ]
        return self.table.fill(
            rows, [theme.TEXT if verdict == "good" else theme.CAUTION for verdict in verdicts], self._selected
        )

    def _draw_traces(
        self, frame: Frame, page: np.ndarray, quality: Quality, times: np.ndarray, samples: np.ndarray
    ) -> None:
        layout = frame.results.recorded
        units = np.array([c.display_unit[0] for c in layout.channels])
        spacing = np.ones(len(layout.channels))
        texts = []
        for unit in dict.fromkeys(units[page].tolist()):
            gain = layout.channels[int((units == unit).argmax())].display_unit[1]
            spacing[units == unit] = (
                apart := round_up(8 * float(np.median(quality.signal[units == unit])) * gain)
            ) / gain
            texts.append(f"{apart:g} {unit}")
        down = np.arange(len(page))[:, None] - (
            (samples - samples.mean(axis=1, keepdims=True)) / spacing[page, None]
        ).clip(-2, 2)
        chosen = page == self._selected
        good = layout.good[page]
        for curve, rows in (
            (self._chosen, chosen),
            (self._good, good & ~chosen),
            (self._bad, ~good & ~chosen),
        ):
            theme.set_curves(curve, times, down[rows])
        if (
            ticks := [(row, shortened(layout.names[index], 10)) for row, index in enumerate(page)]
        ) != self._ticks:
            self._ticks = ticks
            self._traces.getAxis("left").setTicks([ticks])
            self._traces.setYRange(-0.7 - len(page) / 22, len(page) - 0.3, padding=0)
        light = "no light" if frame.recent.light is None else "light"
        self._light.getAxis("left").setTicks([[(0.5, light)]])
        self._caption.setText(
            f"As recorded, less the mains; {', '.join(texts)} between lines.  Green: markers.  Dashed "
            "orange: rejected.  ▼ the edge that timed a trial."
        )

    def _draw_events(self, frame: Frame, rows: int, now_s: float) -> None:
        results = frame.results
        recent = frame.recent
        rate_hz = frame.results.recorded.rate_hz
        placed = [
            (e, e.position / rate_hz)
            for e in results.events[-200:]
            if e.run == len(results.runs) and e.position is not None
        ]
        events = [
            (event, zero_s - (event.lag_ms or 0) / 1e3, zero_s)
            for event, zero_s in placed
            if zero_s > now_s - _SHOWN_S
        ]
        usual = [at for event, at, _ in events if event.status in (KEPT, "excluded")] + [
            at / rate_hz for at in recent.waiting
        ]
        rejected = [at for event, at, _ in events if event.status not in (KEPT, "excluded")]
        for curve, places in ((self._markers, usual), (self._rejected, rejected)):
            theme.set_curves(curve, np.array(places)[:, None], np.tile([-0.6, rows], (len(places), 1)))
        edges = [zero_s for event, _, zero_s in events if event.lag_ms is not None]
        self._edges.setData(edges, [1.28] * len(edges))

        named = events if len(events) <= 12 else []
        while len(self._names) < len(named):
            self._names.append(pg.TextItem(color=theme.MUTED, anchor=(0, 0.85)))
            self._names[-1].setFont(theme.font(11))
            self._traces.addItem(self._names[-1])
        for at, name in enumerate(self._names):
            name.setVisible(at < len(named) and named[at][1] < now_s - 0.5)
            if at < len(named):
                room_s = (named[at + 1][1] if at + 1 < len(named) else now_s) - named[at][1]
                name.setText(
                    shortened(
                        named[at][0].condition, max(2, int(room_s / _SHOWN_S * self._traces.width() / 7.5))
                    )
                )
                name.setPos(named[at][1], -0.6)

        if (
            recent.light is not None
            and len(light := np.nan_to_num(recent.light[-round(_SHOWN_S * recent.light_hz) :])) > 1
        ):
            times, light = theme.thinned(now_s + np.arange(-len(light), 0) / recent.light_hz, light, 900)
            self._pulses.setData(times, (light - light.min()) / (np.ptp(light) or 1))


def _recent_traces(frame: Frame, page: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and the (channels, points) of one page, thinned to what the screen can show."""
    rate_hz = frame.results.recorded.rate_hz
    clean = frame.recent.clean
    samples = clean.last(round(_SHOWN_S * rate_hz), slice(page[0], page[-1] + 1))
    times = np.arange(clean.stop - len(samples), clean.stop) / rate_hz
    return theme.thinned(times, np.nan_to_num(samples.T, posinf=0, neginf=0), 450)
