"""The last seconds of every channel, the EOG and the photodiode, and each channel's quality."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, Qt, pyqtSignal
from PyQt6.QtGui import QResizeEvent, QWheelEvent
from PyQt6.QtWidgets import QHBoxLayout, QScrollBar

from ....methods.signal.quality import Quality
from ...live.details.frame import Frame
from ...live.details.signals import SignalsDetail, Traces
from ...results.display.names import short_names
from ...results.display.scales import round_up
from .. import glossary, theme
from ..parts.captions import Caption, add_control
from ..parts.curve import Curve
from ..parts.marker_lines import MarkerLines
from ..parts.plots import Plots
from ..parts.table import ChannelTable, Column
from .view import Steps, View

_COLUMNS = (
    Column("Channel", "", 88, "Channel"),
    Column("Quality", "", 72, "Quality"),
    Column("RMS", ".3g", 58, "RMS"),
    Column("Mains", ".3g", 58, "Mains", optional=True),
    Column("Unit", "", 52, "Unit", optional=True),
)
_GAINS = {"× ¼": 0.25, "× ½": 0.5, "× 1": 1, "× 2": 2, "× 4": 4, "× 8": 8}
_TIME_BASES_S = (1, 3, 6, 10)
_EOG_APART_UV = 300.0  # about a blink
_EOG_COLOUR = "#7fd6c2"
_MOST_EOGS = 4
_ROW_PIXELS = 15
_MOST_ROWS = 32


class SignalsView(View):
    """The last seconds of the signals, the eyes and the light, beside each channel's quality."""

    contact_picked = pyqtSignal(str, arguments=["contact"])
    """A recorded channel, which under a local reference may have no average of its own."""

    def __init__(self) -> None:
        super().__init__()
        self._plots = Plots(self._tip_at)
        self._plots.ci.setSpacing(0)
        self._traces = theme.still(self._plots.ci.addPlot(0, 0))
        self._light = theme.still(self._plots.ci.addPlot(1, 0))
        self._traces.hideAxis("bottom")
        self._traces.invertY()
        self._light.setYRange(-0.1, 1.6, padding=0)
        for plot in (self._traces, self._light):
            plot.getAxis("left").setWidth(78)
        self._good, self._bad, self._chosen, self.eog, self._pulses = (
            Curve(pen=theme.pen(colour))
            for colour in ("#a4b0ba", "#7d6538", "white", _EOG_COLOUR, theme.TEXT)
        )
        self.markers = MarkerLines(self._traces)
        self._edges = pg.ScatterPlotItem(symbol="t", size=9, pen=None, brush=theme.ACCENT)
        for item in (self._bad, self._good, self._chosen, self.eog):
            self._traces.addItem(item)
        for item in (self._pulses, self._edges):
            self._light.addItem(item)

        self.gain = self._choice(list(_GAINS), "× 1")
        self.time_base = self._choice([f"{each} s" for each in _TIME_BASES_S], "6 s")
        self._scroll = QScrollBar(Qt.Orientation.Vertical)
        self._caption = Caption("Markers", "EOG", "Light")
        self.table = ChannelTable(_COLUMNS)
        self._rows: list[str] = []
        self._ticks: list[str] = []
        self._n_eogs = 0
        self._selected = -1
        self._contacts = list[str]()
        self.table.picked.connect(lambda index: self.contact_picked.emit(self._contacts[index]))
        self._assemble()

    def resizeEvent(self, a0: QResizeEvent | None) -> None:
        """Leave the traces their room."""
        self.table.fit(self.width() / 3)
        self._light.setFixedHeight(min(90, self.height() // 5))

    def wheelEvent(self, a0: QWheelEvent | None) -> None:
        """Scroll through the channels."""
        self._scroll.wheelEvent(a0)

    def detail(self) -> SignalsDetail:
        """Return what to ask the analysis for."""
        return SignalsDetail(
            self._scroll.value(), self._n_rows(), _TIME_BASES_S[self.time_base.currentIndex()]
        )

    def draw(self, frame: Frame) -> Steps:
        """List the channels' quality, and then draw one page of traces."""
        layout = frame.setup.recorded
        traces: Traces | None = frame.content
        self._contacts = layout.names
        self._n_eogs = min(len(layout.eog), _MOST_EOGS)
        n_rows = self._n_rows()
        selected = layout.names.index(frame.contact)
        self._scroll.setPageStep(n_rows)
        self._scroll.setMaximum(max(0, len(layout.channels) - n_rows))
        self._scroll.setVisible(len(layout.channels) > n_rows)
        if selected != self._selected and not 0 <= selected - self._scroll.value() < n_rows:
            self._scroll.setValue(selected - n_rows // 2)
        self._selected = selected
        if traces is None:
            self._caption.say("No samples have come yet.")
            return
        yield from self._list(frame, traces.quality)
        yield
        for plot in (self._traces, self._light):
            plot.setXRange(traces.now_s - traces.shown_s, traces.now_s, padding=0)
        self._draw_traces(frame, traces)
        self.markers.draw(traces, frame.colours, len(self._rows))
        self._draw_light(traces)

    def _choice(self, texts: list[str], first: str) -> theme.Choice:
        box = theme.Choice()
        box.addItems(texts)
        box.setCurrentText(first)
        box.setFixedWidth(68)
        box.activated.connect(lambda _: self.changed.emit())
        return box

    def _assemble(self) -> None:
        controls = QHBoxLayout()
        add_control(controls, "Gain", self.gain)
        add_control(controls, "Time base", self.time_base)
        controls.addWidget(self._caption, 1)
        row = QHBoxLayout()
        row.addWidget(self._plots, 1)
        row.addWidget(self._scroll)
        row.addWidget(self.table)
        column = self.column()
        column.addLayout(row, 1)
        column.addLayout(controls)

    def _n_rows(self) -> int:
        """As many channels as can be named, above the EOG."""
        room = self.height() - min(90, self.height() // 5) - 64
        return int(np.clip(room // _ROW_PIXELS - self._n_eogs, 4, _MOST_ROWS))

    def _tip_at(self, in_scene: QPointF) -> str:
        if self._light.sceneBoundingRect().contains(in_scene):
            return glossary.tip("Light")
        row = round(self._traces.vb.mapSceneToView(in_scene).y())
        if not 0 <= row < len(self._rows):
            return glossary.tip("Markers")
        is_eog = row >= len(self._rows) - self._n_eogs
        return glossary.plain(self._rows[row]) + glossary.tip("EOG") * is_eog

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
        enlarged = _GAINS[self.gain.currentText()]
        texts = []
        for unit in dict.fromkeys(units[page].tolist()):
            gain = layout.channels[int((units == unit).argmax())].display_unit[1]
            apart = round_up(8 * float(np.median(quality.signal[units == unit])) * gain) / enlarged
            spacing[units == unit] = apart / gain
            texts.append(f"{apart:g} {unit}")
        down = _stacked(samples / spacing[page, None], 0)
        chosen = page == self._selected
        good = layout.good[page]
        for curve, rows in (
            (self._chosen, chosen),
            (self._good, good & ~chosen),
            (self._bad, ~good & ~chosen),
        ):
            theme.set_curves(curve, traces.times_s, down[rows])

        times_s, eog = traces.eog
        eog_apart_uv = _EOG_APART_UV / enlarged
        theme.set_curves(self.eog, times_s, _stacked(eog[: self._n_eogs] * 1e6 / eog_apart_uv, len(page)))
        eyes = [layout.eyes[at].name for at in layout.eog[: self._n_eogs]]
        short = short_names(layout.names, 10)
        self._rows = [*(layout.names[index] for index in page), *eyes]
        self._name_rows([*(short[index] for index in page), *short_names(eyes, 10)])
        self._caption.say(
            f"{', '.join(texts)} between lines" + (f", EOG {eog_apart_uv:g} µV." if eyes else ". No EOG."),
            "Seconds of this run.",
            "Dashed red: rejected.",
            "▼ timed a trial.",
            "The channels are as recorded, less the mains.",
        )

    def _name_rows(self, names: list[str]) -> None:
        if names != self._ticks:
            self._ticks = names
            self._traces.getAxis("left").setTicks([list(enumerate(names))])
        for_markers = 16 * len(names) / max(60, self._traces.height() - 30)
        self._traces.setYRange(-0.7 - for_markers, len(names) - 0.3, padding=0)

    def _draw_light(self, traces: Traces) -> None:
        self._light.getAxis("left").setTicks([[(0.6, "no sensor" if traces.light is None else "light")]])
        edges = [zero_s for event, _, zero_s in traces.events if event.lag_ms is not None]
        self._edges.setData(edges, [1.3] * len(edges))
        if traces.light and len(traces.light[1]) > 1:
            times, light = traces.light
            self._pulses.setData(times, (light - light.min()) / (np.ptp(light) or 1))


def _stacked(shares: np.ndarray, first_row: int) -> np.ndarray:
    """Return (channels, points) about their rows, with positive upwards. 1 is the distance between rows."""
    rows = first_row + np.arange(len(shares))[:, None]
    return rows - (shares - shares.mean(axis=1, keepdims=True)).clip(-2, 2)
