"""The widget that holds plots, and the frame in which they scroll if a window is too low for them."""

from collections.abc import Callable

import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, Qt
from PyQt6.QtGui import QHelpEvent, QWheelEvent
from PyQt6.QtWidgets import QFrame, QScrollArea, QToolTip, QWidget


class Plots(pg.GraphicsLayoutWidget):
    """Plots in a grid. `tip_at` gives the tooltip of a place in their scene, or nothing."""

    def __init__(self, tip_at: Callable[[QPointF], str] = lambda _: "") -> None:
        super().__init__()
        self.tip_at = tip_at
        self.ci.setContentsMargins(0, 0, 6, 0)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(1, 1)

    def viewportEvent(self, event: QEvent | None) -> bool:
        """Show the tooltip of the place under the pointer, or else that of the item there."""
        if isinstance(event, QHelpEvent) and (tooltip := self.tip_at(self.mapToScene(event.pos()))):
            QToolTip.showText(event.globalPos(), tooltip, self)
            return True
        return super().viewportEvent(event)

    def wheelEvent(self, ev: QWheelEvent | None) -> None:
        """Leave the wheel to whatever scrolls."""
        if ev:
            ev.ignore()


class Scrolled(QScrollArea):
    """Gives a widget all of its width, and scrolls if the widget's least height is more than its own."""

    def __init__(self, widget: QWidget) -> None:
        super().__init__()
        self.setWidget(widget)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def height_for(self, n_rows: int, lowest: int) -> int:
        """Return the height of rows that are at least `lowest` high, of which whole ones are in sight."""
        in_sight = max(1, self.height() // lowest)
        return 1 if in_sight >= n_rows else n_rows * (self.height() // in_sight)
