"""What every view of the window has."""

from collections.abc import Iterator
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from ...live.details.frame import Detail, Frame

Steps = Iterator[None]
"""Work that yields wherever the window may answer the operator, and paint what is done."""


class View(QWidget):
    """One tab of the window."""

    picked = pyqtSignal(int, arguments=["channel"])
    """A click on a channel."""
    opened = pyqtSignal(int, arguments=["channel"])
    """A double click."""
    changed = pyqtSignal(arguments=[])
    """One of its own controls was moved, so it needs a frame."""

    def __init__(self) -> None:
        super().__init__()
        # Without this, the sizes that suit a large window would keep it from being made small again.
        self.setMinimumSize(640, 200)

    def column(self) -> QVBoxLayout:
        """Give the view a layout from top to bottom, with the margins that all views have."""
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 4, 8, 3)
        column.setSpacing(3)
        return column

    def detail(self) -> Detail[Any]:
        """Return what to ask the analysis for. Its answer is the `content` of a frame."""
        raise NotImplementedError

    def draw(self, frame: Frame) -> Steps | None:
        """Show this frame, at once or in steps. Those that are left are dropped for a newer frame."""
