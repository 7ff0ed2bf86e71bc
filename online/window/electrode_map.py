"""The electrodes where they lie, coloured by a value."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import pyqtSignal

from ...core.channels.layout import Layout
from ..results.display.placement import FlatMap, flatten
from ..results.display.scales import shortened
from . import theme

_MOST_NAMES = 70


class ElectrodeMap(pg.GraphicsLayoutWidget):
    """The electrodes where they lie, as dots that can be clicked."""

    picked = pyqtSignal(int, arguments=["channel"])

    def __init__(self) -> None:
        super().__init__()
        self._plot = theme.still(self.ci.addPlot())
        self._plot.setAspectLocked()
        self._bar = theme.colour_bar(self._plot, "viridis")
        self._hollow = pg.mkBrush(None)
        self._outlines = (theme.pen("#66727d"), theme.pen(theme.TEXT, width=2.5))
        self._lines = pg.PlotCurveItem(pen=theme.pen(theme.LINE), antialias=True)
        self._dots = pg.ScatterPlotItem()
        self._dots.sigClicked.connect(lambda _, points: self.picked.emit(int(points[0].index())))
        self._labels: list[Any] = []
        self._pitch = 1.0  # between close neighbours, as a share of the map
        self._chosen_name = pg.TextItem(color=theme.TEXT, anchor=(0.5, -0.4), fill=theme.BACKGROUND)
        self._chosen_name.setZValue(10)
        for item in (self._lines, self._dots):
            self._plot.addItem(item)
        self._plot.addItem(self._chosen_name, ignoreBounds=True)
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
        points = self.lay_out(layout).points
        count = len(values)
        shares = ((values - levels[0]) / (levels[1] - levels[0])).clip(0, 1).round(2).tolist()
        size = float(np.clip(0.8 * self.height() * self._pitch, 8, 26))
        known = np.isfinite(values)
        self._dots.setData(
            pos=points,
            size=np.where(known, size, 0.6 * size),
            symbol=["x" if channel.bad else "o" for channel in layout.channels],
            brush=[
                theme.shade(share) if shown else self._hollow
                for share, shown in zip(shares, known, strict=True)
            ],
            pen=[self._outlines[index == selected] for index in range(count)],
        )
        self._chosen_name.setText(shortened(layout.names[selected], 16))
        self._chosen_name.setPos(*points[selected])
        theme.set_bar(self._bar, *levels, text)

    def _arrange(self, layout: Layout) -> FlatMap:
        flat = flatten(layout)
        for side, text in zip(("bottom", "left"), flat.axes or ("", ""), strict=True):
            self._plot.setLabel(side, text)
            self._plot.showAxis(side, bool(text))
        while self._labels:
            self._plot.removeItem(self._labels.pop())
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

        distances = np.linalg.norm(flat.points[:, None] - flat.points, axis=2) + np.diag(
            np.full(len(flat.points), np.inf)
        )
        nearest = distances.min(axis=1) / (np.ptp(flat.points, axis=0).max() or 1)
        self._pitch = (
            0.75 * float(np.quantile(nearest[nearest > 0].clip(max=1), 0.2)) if nearest.any() else 1.0
        )
        roomy = nearest > 0.09
        named = [
            (shortened(layout.names[i], 9), flat.points[i], (0.5, -0.5))
            for i in np.flatnonzero(roomy)[: _MOST_NAMES * (len(roomy) <= _MOST_NAMES)]
        ]
        if flat.unplaced.any():
            named.append(("no coordinates", flat.points[flat.unplaced.argmax()], (0.1, 1.4)))
        for text, point, anchor in named:
            self._labels.append(label := pg.TextItem(text, theme.MUTED, anchor=anchor))
            label.setFont(theme.font(10))
            label.setPos(*point)
            self._plot.addItem(label, ignoreBounds=True)
        everything = np.vstack([flat.points, *lines])
        low = np.nanmin(everything, axis=0)
        high = np.nanmax(everything, axis=0)
        self._plot.setRange(xRange=(low[0], high[0]), yRange=(low[1], high[1]), padding=0.08)
        return flat
