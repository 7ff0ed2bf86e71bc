"""The electrodes where they lie, coloured by a value."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, pyqtSignal

from ....core.channels.layout import Layout
from ...results.display.names import short_names
from ...results.display.placement import FlatMap, flatten
from .. import glossary, theme
from .curve import Curve
from .name_tags import NameTags, Tag
from .plots import Plots

_SMALLEST_WITH_AXES = (420, 300)


class ElectrodeMap(Plots):
    """The electrodes where they lie, as dots that can be clicked."""

    picked = pyqtSignal(int, arguments=["channel"])

    def __init__(self) -> None:
        super().__init__()
        self.tip_at = self._tip_at
        self._plot = theme.still(self.ci.addPlot())
        self._plot.setAspectLocked()
        self._bar = theme.colour_bar(self._plot, "viridis")
        self._hollow = pg.mkBrush(None)
        self._outlines = (theme.pen("#66727d"), theme.pen(theme.TEXT, width=2.5))
        self._lines = Curve(pen=theme.pen(theme.LINE), antialias=True)
        self._dots = pg.ScatterPlotItem()
        self._dots.sigClicked.connect(lambda _, points: self.picked.emit(int(points[0].index())))
        self._tags = NameTags(self._plot, 10)
        self._tips: list[str] = []
        self._pitch = 1.0  # between close neighbours, as a share of the map
        self._unplaced = pg.TextItem("no coordinates", theme.MUTED, anchor=(0.1, 1.4))
        self._unplaced.setFont(theme.font(10))
        self._unplaced.hide()
        for item in (self._lines, self._dots):
            self._plot.addItem(item)
        self._plot.addItem(self._unplaced, ignoreBounds=True)
        self._laid_out: tuple[Layout, FlatMap] | None = None

    def lay_out(self, layout: Layout) -> FlatMap:
        """Place the electrodes, unless they are placed already."""
        if not self._laid_out or self._laid_out[0] is not layout:
            self._laid_out = (layout, self._arrange(layout))
        return self._laid_out[1]

    def draw(
        self, layout: Layout, values: np.ndarray, levels: tuple[float, float], text: str, selected: int
    ) -> None:
        """Colour the electrodes. One whose value is NaN is drawn hollow."""
        flat = self.lay_out(layout)
        points = flat.points
        roomy = self.width() >= _SMALLEST_WITH_AXES[0] and self.height() >= _SMALLEST_WITH_AXES[1]
        for side in ("bottom", "left"):
            self._plot.showAxis(side, roomy and bool(flat.axes))
        count = len(values)
        shares = ((values - levels[0]) / (levels[1] - levels[0])).clip(0, 1).round(2).tolist()
        size = float(np.clip(0.8 * min(self.height(), self.width() - 60) * self._pitch, 7, 34))
        known = np.isfinite(values)
        brushes = [
            theme.shade(share) if shown else self._hollow for share, shown in zip(shares, known, strict=True)
        ]
        self._dots.setData(
            pos=points,
            size=np.where(known, size, 0.6 * size),
            symbol=["x" if channel.bad else "o" for channel in layout.channels],
            brush=brushes,
            pen=[self._outlines[index == selected] for index in range(count)],
        )
        theme.set_bar(self._bar, *levels, text)
        names = layout.names
        short = short_names(names, 10)
        order = dict.fromkeys([selected, *np.argsort(values, kind="stable").tolist()])
        tags = [
            Tag(
                short[at],
                at,
                theme.TEXT if at == selected else theme.MUTED,
                at == selected,
                within=theme.ink_on(brushes[at]) if known[at] else "",
            )
            for at in order
        ]
        self._tags.name(tags, points, np.where(known, size, 0.6 * size) / 2)
        self._tips = [
            f"{name}\n{text}: {value:.3g}" if shown else name
            for name, value, shown in zip(names, values, known, strict=True)
        ]

    def _tip_at(self, in_scene: QPointF) -> str:
        at = self._tags.point_at(in_scene)
        return "" if at is None else glossary.plain(self._tips[at])

    def _arrange(self, layout: Layout) -> FlatMap:
        flat = flatten(layout)
        for side, text in zip(("bottom", "left"), flat.axes or ("", ""), strict=True):
            self._plot.setLabel(side, text)
        lines = [np.full((1, 2), np.nan)]
        if flat.scalp:
            angles = np.linspace(0, 2 * np.pi, 90)
            lines += [
                np.column_stack([np.cos(angles), np.sin(angles)]),
                lines[0],
                np.array([(-0.1, 0.995), (0, 1.12), (0.1, 0.995)]),
                lines[0],
            ]
        for row in (
            row for group in layout.groups if group.kind not in ("scalp", "loose") for row in group.cells
        ):
            lines += [
                flat.points[[cell for cell in row if cell is not None and not flat.unplaced[cell]]],
                lines[0],
            ]
        self._lines.setData(*np.vstack(lines).T, connect="finite")

        places = np.unique(flat.points.round(3), axis=0)  # a helmet has up to three sensors in one place
        distances = np.linalg.norm(places[:, None] - places, axis=2) + np.diag(np.full(len(places), np.inf))
        nearest = distances.min(axis=1) / (np.ptp(places, axis=0).max() or 1)
        self._pitch = 0.75 * float(np.quantile(nearest.clip(max=1), 0.2))
        self._unplaced.setVisible(bool(flat.unplaced.any()))
        self._unplaced.setPos(*flat.points[flat.unplaced.argmax()])
        everything = np.vstack([flat.points, *lines])
        low = np.nanmin(everything, axis=0)
        high = np.nanmax(everything, axis=0)
        self._plot.setRange(xRange=(low[0], high[0]), yRange=(low[1], high[1]), padding=0.08)
        return flat
