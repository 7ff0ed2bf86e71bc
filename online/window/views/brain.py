"""The channels on the brain or on the head, at a time that the operator chooses."""

from typing import Any, get_args

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QHBoxLayout, QSlider, QWidget

from ...live.details.brain import BrainDetail, Coloured, Painting
from ...live.details.frame import Frame
from ...results.brain.backdrop import Backdrop
from ...results.brain.colouring import Colour, Colouring
from ...results.brain.scene import Scene, rgba, side_by_side
from ...results.display.names import short_names
from ...results.display.scales import shortened
from .. import glossary, theme
from ..parts.captions import Caption, Legend, Notice, add_control, footer
from ..parts.name_tags import NameTags, Tag
from ..parts.plots import Plots
from .view import Steps, View

_FIRST_TIME_MS = 150
_LONGEST_BAR_LABEL = 20
_IN_THE_START_WINDOW = {
    "electrodes": "In the start window, choose the file of their coordinates under Electrodes.",
    "space": "In the start window, choose it under Space.",
    "fit": "In the start window, check Electrodes and Space.",
}


class BrainView(View):
    """Contacts on the cortex, or sensors with their topography."""

    def __init__(self) -> None:
        super().__init__()
        self._painting: Painting | None = None
        self.colour = theme.Choice()
        self.colour.addItems(get_args(Colour))
        glossary.explain_choices(self.colour)
        self.colour.setMinimumWidth(110)
        self.panel = theme.Choice()
        self.panel.setFixedWidth(220)
        self.time = QSlider(Qt.Orientation.Horizontal)
        self.time.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.time.setRange(0, 10_000)
        self.time.setValue(10_000)  # at the end, where every rise is shown
        self._clock = theme.label(role="caption")
        self._clock.setMinimumWidth(110)
        self.caption = Caption("Rise", "Selectivity", "ITC")
        self.legend = Legend("Prefers")
        self._controls = QWidget()
        self.notice = Notice()
        self.why_empty = theme.label()
        self.why_empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.why_empty.setStyleSheet(f"color: {theme.CAUTION};")
        self.why_empty.hide()
        self._tips: list[str] = []

        self._plots = Plots(self._tip_at)
        self._plot = theme.still(self._plots.ci.addPlot())
        self._plot.setAspectLocked()
        self._plot.invertY()
        self._plot.hideAxis("left")
        self._plot.hideAxis("bottom")
        self._bar = theme.colour_bar(self._plot, "viridis")
        self._map_name = "viridis"
        self.dots = pg.ScatterPlotItem(pxMode=False, antialias=True)
        self._ring = pg.ScatterPlotItem(pxMode=False, antialias=True, brush=None)
        self._ring_pens = [theme.pen("black", width=4), theme.pen("white", width=2)]  # to show on any ground
        self._hollow = pg.mkBrush(theme.BACKGROUND)
        self.tags = NameTags(self._plot, 11)
        self._outlines = (theme.pen(theme.MUTED), theme.pen("black"))
        for item in (self._ring, self.dots):
            item.setZValue(5)
            self._plot.addItem(item, ignoreBounds=True)
        self._backdrop_items: list[Any] = []
        self._topographies: list[Any] = []
        self._laid_out: tuple[tuple[Backdrop, str, float], Scene] | None = None
        self._assemble()

    def detail(self) -> BrainDetail:
        """Return what to ask the analysis for."""
        colour: Any = self.colour.currentText()
        return BrainDetail(colour, self.time.value(), self._painting.token if self._painting else "")

    def draw(self, frame: Frame) -> Steps:
        """Lay out the backdrop if it is new, and colour the channels."""
        coloured: Coloured | None = frame.content
        self._painting = (coloured and coloured.painting) or self._painting
        painting = coloured and self._painting
        for widget in (self._controls, self._plots):
            widget.setVisible(bool(painting and painting.backdrop.panels))
        if not coloured or not painting or not painting.backdrop.panels:
            self._say_what_lacks(painting.backdrop if painting else None)
            return
        self.notice.say()
        self.why_empty.setText(coloured.why_empty)
        self.why_empty.setVisible(bool(coloured.why_empty))
        backdrop = painting.backdrop
        areas = painting.areas
        scene = self._scene(backdrop)
        yield

        setup = frame.setup
        colour = self.colour.currentText()
        self.time.setMaximum(round((setup.itc_times_ms if colour == "ITC" else setup.times_ms)[-1]))
        self.time.setEnabled(colour != "selectivity")
        time_ms = coloured.time_ms
        self._clock.setText(
            {"rise": f"risen by {time_ms} ms", "selectivity": ""}.get(colour, f"at {time_ms} ms")
        )
        colours = coloured.colours
        self._draw_scale(colours)
        self._draw_topographies(backdrop, scene, colours)
        yield
        self._draw_dots(frame, scene, colours, plain=bool(backdrop.heads) and colours.everywhere is not None)
        name = short_names(setup.layout.names, 30)[frame.channel]
        area = f", {shortened(areas[frame.channel], 40)}" if areas[frame.channel] else ""
        self.caption.say(
            f"Ring: {name}{area}.",
            f"Colour: {colours.label}." * (_on_the_bar(colours.label) != colours.label),
            backdrop.caption,
            "White: responds, but has no latency."
            * (colours.untimed is not None and bool(colours.untimed.any())),
            "Small and dark: none confirmed.",
            "× bad.",
        )
        self._tips = [_described(frame, colours, areas, channel) for channel in scene.channels.tolist()]

    def _say_what_lacks(self, backdrop: Backdrop | None) -> None:
        self.why_empty.hide()
        self.caption.say()
        if backdrop:
            self.notice.say(backdrop.caption, _IN_THE_START_WINDOW.get(backdrop.lacks, ""))
        else:
            self.notice.say("Drawing the brain.")

    def _tip_at(self, in_scene: QPointF) -> str:
        at = self.tags.point_at(in_scene)
        return "" if at is None else glossary.plain(self._tips[at])

    def _assemble(self) -> None:
        self.colour.activated.connect(self._colour_chosen)
        self.panel.activated.connect(lambda _: self.changed.emit())
        self.time.actionTriggered.connect(self._slid)
        self.dots.sigClicked.connect(lambda _, points: self.picked.emit(int(points[0].data())))
        top = QHBoxLayout(self._controls)
        top.setContentsMargins(0, 0, 0, 0)
        for caption, widget in (("Colour by", self.colour), ("View", self.panel), ("Time", self.time)):
            add_control(top, caption, widget, widget is self.time)
        top.addWidget(self._clock)
        column = self.column()
        column.addWidget(self._controls)
        column.addWidget(self.why_empty)
        column.addWidget(self._plots, 1)
        column.addWidget(self.notice, 1)
        column.addLayout(footer(self.legend, self.caption))

    def _colour_chosen(self) -> None:
        if self.colour.currentText() == "rise":
            self.time.setValue(self.time.maximum())
        elif self.time.value() == self.time.maximum():
            self.time.setValue(_FIRST_TIME_MS)
        self.changed.emit()

    def _slid(self) -> None:
        self.time.setValue(self.time.sliderPosition())  # which Qt would do only after this signal
        self.changed.emit()

    def _scene(self, backdrop: Backdrop) -> Scene:
        titles = [panel.title for panel in backdrop.panels]
        theme.offer(
            self.panel, [("All", ""), *zip(titles, titles, strict=True)], self.panel.currentData() or ""
        )
        wanted = (backdrop, self.panel.currentData(), round(self.width() / max(1, self.height() - 70), 1))
        if self._laid_out and self._laid_out[0] == wanted:
            return self._laid_out[1]
        scene = side_by_side([each for each in backdrop.panels if wanted[1] in ("", each.title)], wanted[2])
        self._laid_out = (wanted, scene)
        for item in (*self._backdrop_items, *self._topographies):
            self._plot.removeItem(item)
        self._backdrop_items = []
        self._topographies = [pg.ImageItem() for _ in scene.panels]
        for panel, corner, topography in zip(scene.panels, scene.corners, self._topographies, strict=True):
            image = pg.ImageItem(
                rgba(panel, on_dark=True), levels=(0, 255), rect=QRectF(*corner, *panel.size)
            )
            self._backdrop_items.append(image)
            for item in (topography, image):
                self._plot.addItem(item, ignoreBounds=True)
        self._plots.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self._plot.setRange(QRectF(0, 0, *scene.size), padding=0.02)
        return scene

    def _draw_scale(self, colours: Colouring) -> None:
        name = "signed" if colours.signed else "viridis"
        if name != self._map_name:
            self._map_name = name
            self._bar.setColorMap(theme.colours(name))
        theme.set_bar(self._bar, *colours.limits, _on_the_bar(colours.label))
        self._bar.setVisible(not colours.by_category)
        self.legend.name([f"prefers {name}" for name in colours.names], colours.palette)

    def _draw_topographies(self, backdrop: Backdrop, scene: Scene, colours: Colouring) -> None:
        heads = {head.panel: head for head in backdrop.heads}
        for panel, corner, item in zip(scene.panels, scene.corners, self._topographies, strict=True):
            values = colours.everywhere
            picture = (
                heads[panel].topography(values, fine=True) if panel in heads and values is not None else None
            )
            item.setVisible(picture is not None)
            if picture is not None:
                lut = theme.colours(self._map_name).getLookupTable(nPts=256)
                item.setImage(picture, levels=colours.limits, lut=lut, rect=QRectF(*corner, *panel.size))

    def _draw_dots(self, frame: Frame, scene: Scene, colours: Colouring, *, plain: bool) -> None:
        """Over a topography the dots are `plain`, and only tell who responds."""
        channels = scene.channels
        values = colours.values[channels]
        known = np.isfinite(values)
        low, high = colours.limits
        shares: list[float] = np.ravel((values - low) / (high - low)).clip(0, 1).round(2).tolist()
        brushes = [self._hollow] * len(channels)
        for at in np.flatnonzero(known).tolist():
            if colours.by_category:
                brushes[at] = theme.brush(colours.palette[int(values[at])])
            else:
                brushes[at] = theme.shade(0.5, "signed") if plain else theme.shade(shares[at], self._map_name)
        if colours.untimed is not None:
            for at in np.flatnonzero(colours.untimed[channels]).tolist():
                brushes[at] = theme.brush("white")
        full = scene.dot_size * (0.6 if plain else 1)
        bad = ~frame.setup.layout.good[channels]
        marked = colours.marked[channels]
        sizes = full * np.where(marked, np.broadcast_to(colours.sizes, len(colours.values))[channels], 0.45)
        self.dots.setData(
            pos=scene.places,
            size=np.where(bad, 0.8 * full, sizes),
            symbol=np.where(bad, "x", "o").tolist(),
            brush=brushes,
            pen=[self._outlines[shown] for shown in marked.tolist()],
            data=channels,
        )
        self._name_dots(frame, scene, colours, sizes / 2, brushes)
        rings = np.repeat(scene.places[channels == frame.channel], 2, axis=0)
        self._ring.setData(pos=rings, size=1.5 * scene.dot_size, pen=self._ring_pens * (len(rings) // 2))

    def _name_dots(
        self, frame: Frame, scene: Scene, colours: Colouring, radii: np.ndarray, brushes: list[Any]
    ) -> None:
        """The selected channel comes first, then the responders, and all the others."""
        names = short_names(frame.setup.layout.names, 10)
        channels = scene.channels
        marked = colours.marked[channels]
        values = colours.values[channels]
        telling = values if colours.label.startswith("Rise") else -np.abs(values)
        order = np.lexsort((telling, ~marked, channels != frame.channel)).tolist()
        urgent = (marked | (channels == frame.channel)).tolist()
        tags = [
            Tag(
                names[channels[at]],
                at,
                theme.TEXT if urgent[at] else theme.MUTED,
                urgent[at],
                within=theme.ink_on(brushes[at]) if marked[at] and channels[at] != frame.channel else "",
            )
            for at in order
        ]
        radii = np.where(channels == frame.channel, 0.75 * scene.dot_size, radii)
        tops = scene.corners + [(panel.size[0] / 2, 0) for panel in scene.panels]
        self.tags.head(
            [panel.title for panel in scene.panels], tops, [panel.size[0] for panel in scene.panels]
        )
        self.tags.name(tags, scene.places, radii, marked, in_pixels=False)


def _on_the_bar(label: str) -> str:
    """The scales of several kinds of sensor are too long for the bar, and stand in the caption."""
    return label if len(label) <= _LONGEST_BAR_LABEL else label.partition(" (")[0]


def _described(frame: Frame, colours: Colouring, areas: tuple[str, ...], index: int) -> str:
    channel = frame.setup.layout.channels[index]
    value = colours.values[index]
    if channel.bad:
        found = f"Marked {channel.status}"
    elif np.isnan(value):
        found = "Responds, but is not timed" if colours.marked[index] else ""
    elif colours.by_category:
        found = f"Prefers {colours.names[int(value)]}"
    else:
        found = f"{colours.label}: {value:.3g}"
    return "\n".join(filter(None, [channel.name, areas[index], found]))
