"""The stimuli among the raw traces, as upright lines with their names."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt

from ....core.events import KEPT, LEFT_OUT
from ...live.details.signals import Traces
from ...results.display.colours import OTHER, PALETTE, ConditionColours
from ...results.display.scales import shortened
from .. import theme
from .curve import Curve

_REJECTED = "#ff6b5a"
_TOP = -0.6
_LETTER_PIXELS = 7.5
_FEWEST_LETTERS = 5


class MarkerLines:
    """A kept stimulus has its condition's colour, and a rejected one is dashed. Any other is grey."""

    def __init__(self, plot: Any) -> None:
        self._plot = plot
        self.curves = {colour: Curve(pen=theme.pen(colour)) for colour in (*PALETTE, OTHER)}
        self.curves[_REJECTED] = Curve(pen=theme.pen(_REJECTED, Qt.PenStyle.DashLine))
        for curve in self.curves.values():
            plot.addItem(curve)
        self._names: list[pg.TextItem] = []

    def draw(self, traces: Traces, colours: ConditionColours, n_rows: int) -> None:
        """Draw the lines down all rows, and name those that have the room."""
        times_s = defaultdict(list, {OTHER: list(traces.waiting_s)})
        per_second = self._plot.vb.width() / traces.shown_s / _LETTER_PIXELS
        ends_s = [*(marker_s for _, marker_s, _ in traces.events[1:]), traces.now_s]
        named = []
        for (event, marker_s, _), end_s in zip(traces.events, ends_s, strict=False):
            colour = OTHER if event.status in LEFT_OUT else _REJECTED
            if event.status == KEPT:
                colour = colours.of(event.condition)
            times_s[colour if colour in self.curves else OTHER].append(marker_s)
            if (letters := int((end_s - marker_s) * per_second)) >= _FEWEST_LETTERS:
                name = (
                    event.condition if len(event.condition) <= letters else event.condition.rpartition("/")[2]
                )
                named.append((shortened(name, letters), marker_s, colour))
        for colour, curve in self.curves.items():
            own = np.array(times_s[colour])[:, None]
            theme.set_curves(curve, own, np.tile([_TOP, n_rows], (len(own), 1)))
        self._write(named)

    def _write(self, named: list[tuple[str, float, str]]) -> None:
        while len(self._names) < len(named):
            self._names.append(pg.TextItem(anchor=(0, 0.85)))
            self._names[-1].setFont(theme.font(11))
            self._plot.addItem(self._names[-1])
        for at, item in enumerate(self._names):
            item.setVisible(at < len(named))
        for item, (text, marker_s, colour) in zip(self._names, named, strict=False):
            item.setText(text, colour)
            item.setPos(marker_s, _TOP)
