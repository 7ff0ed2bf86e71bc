"""The last seconds of every channel, with markers and the photodiode's edges, and each channel's quality."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QHBoxLayout, QScrollBar, QVBoxLayout

from ....core.events import KEPT
from ....methods.signal.quality import Quality
from ...live.details.frame import Frame
from ...live.details.signals import PAGE, SHOWN_S, SignalsDetail, Traces
from ...results.display.scales import round_up, shortened
from .. import theme
from ..table import ChannelTable
from .view import Steps, View


class SignalsView(View):
    """The last seconds of the signals and of the light, beside each channel's quality."""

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
        self._scroll.setPageStep(PAGE)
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

    def detail(self) -> SignalsDetail:
        """Return what to ask the analysis for."""
        return SignalsDetail(self._scroll.value())

    def draw(self, frame: Frame) -> Steps:
        """List the channels' quality, and then draw one page of traces."""
        layout = frame.setup.recorded
        traces: Traces | None = frame.content
        self._contacts = layout.names
        selected = layout.names.index(frame.contact)
        self._scroll.setMaximum(max(0, len(layout.channels) - PAGE))
        self._scroll.setVisible(len(layout.channels) > PAGE)
        if selected != self._selected and not 0 <= selected - self._scroll.value() < PAGE:
            self._scroll.setValue(selected - PAGE // 2)
        self._selected = selected
        if traces is None:
            return
        yield from self._list(frame, traces.quality)
        yield
        self._draw_traces(frame, traces)
        self._draw_events(traces)
        for plot in (self._traces, self._light):
            plot.setXRange(traces.now_s - SHOWN_S, traces.now_s, padding=0)

    def _list(self, frame: Frame, quality: Quality) -> Steps:
        layout = frame.setup.recorded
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

    def _draw_traces(self, frame: Frame, traces: Traces) -> None:
        layout = frame.setup.recorded
        page = traces.page
        quality = traces.quality
        samples = traces.samples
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
            theme.set_curves(curve, traces.times_s, down[rows])
        if (
            ticks := [(row, shortened(layout.names[index], 10)) for row, index in enumerate(page)]
        ) != self._ticks:
            self._ticks = ticks
            self._traces.getAxis("left").setTicks([ticks])
            self._traces.setYRange(-0.7 - len(page) / 22, len(page) - 0.3, padding=0)
        light = "no light" if traces.light is None else "light"
        self._light.getAxis("left").setTicks([[(0.5, light)]])
        self._caption.setText(
            f"As recorded, less the mains; {', '.join(texts)} between lines.  Green: markers.  Dashed "
            "orange: rejected.  ▼ the edge that timed a trial."
        )

    def _draw_events(self, traces: Traces) -> None:
        events = traces.events
        rows = len(traces.page)
        now_s = traces.now_s
        usual = [at for event, at, _ in events if event.status in (KEPT, "excluded")] + traces.waiting_s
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
                        named[at][0].condition, max(2, int(room_s / SHOWN_S * self._traces.width() / 7.5))
                    )
                )
                name.setPos(named[at][1], -0.6)

        if traces.light and len(traces.light[1]) > 1:
            times, light = traces.light
            self._pulses.setData(times, (light - light.min()) / (np.ptp(light) or 1))
