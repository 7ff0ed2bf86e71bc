"""A curve that is as bold on a dense screen as on any other."""

from typing import Any

import pyqtgraph as pg
from PyQt6.QtGui import QPainter, QTransform

_DENSE = 1.4  # the screen's pixels to one of the window's


class Curve(pg.PlotCurveItem):
    """Qt's quick lines are one screen pixel wide, and wider ones are slow. So this draws two quick ones."""

    def paint(self, p: QPainter, opt: Any, widget: Any) -> None:
        """Paint the curve, and on a dense screen again, one pixel to the right and down."""
        super().paint(p, opt, widget)
        device = p.device()
        if device and (density := device.devicePixelRatioF()) >= _DENSE:
            p.setTransform(p.transform() * QTransform.fromTranslate(1 / density, 1 / density))
            super().paint(p, opt, widget)
