"""The red bar: each alarm, with its remedies as buttons."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from ....core.control import Alarm, Remedy
from ...results.display.scales import shortened
from .. import theme
from .widgets import button, set_style

_MOST_BUTTONS = 3
_STYLE = f"""
QWidget {{ background: {theme.ALARM}; }}
QLabel {{ color: white; font-size: %dpx; font-weight: 700; }}
QPushButton {{ background: white; color: #7a1c0e; border: 0; font-weight: 600; padding: 5px 10px; }}
QPushButton:hover {{ background: #ffe3dd; }}
QToolTip {{ background: {theme.PANEL}; color: {theme.TEXT}; font-size: 13px; font-weight: 400; }}
"""


class AlarmBar(QFrame):
    """A row stays in place while only its numbers change, so that its buttons can be clicked."""

    chosen = pyqtSignal(object, arguments=["remedy"])

    def __init__(self) -> None:
        super().__init__()
        self.is_narrow = False
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(12, 5, 10, 5)
        self._column.setSpacing(4)
        self._rows: list[tuple[QWidget, QLabel]] = []
        self._alarms: list[Alarm] = []
        self.hide()

    def text(self) -> str:
        """Return all that it says."""
        return "\n".join(alarm.text for alarm in self._alarms)

    def show_alarms(self, alarms: list[Alarm]) -> None:
        """Show these, and no others."""
        set_style(self, _STYLE % (13 if self.is_narrow else 16))
        if _labels(alarms) != _labels(self._alarms):
            for row, _ in self._rows:
                row.hide()
                row.deleteLater()
            self._rows = [self._row(at, alarm) for at, alarm in enumerate(alarms)]
        self._alarms = alarms
        for (_, label), alarm in zip(self._rows, alarms, strict=True):
            label.setText(f"▲ {' '.join(alarm.text.split())}")
        self.setVisible(bool(alarms))

    def _row(self, at: int, alarm: Alarm) -> tuple[QWidget, QLabel]:
        row = QWidget()
        line = QHBoxLayout(row)
        line.setContentsMargins(0, 0, 0, 0)
        label = theme.label()
        label.setWordWrap(True)
        line.addWidget(label, 1)
        for place, remedy in enumerate(alarm.remedies[:_MOST_BUTTONS]):
            made = button(shortened(remedy.label, 30), remedy.tip)
            made.clicked.connect(lambda _, place=place: self.chosen.emit(self._remedy(at, place)))
            line.addWidget(made)
        self._column.addWidget(row)
        return row, label

    def _remedy(self, at: int, place: int) -> Remedy:
        return self._alarms[at].remedies[place]


def _labels(alarms: list[Alarm]) -> list[list[str]]:
    return [[remedy.label for remedy in alarm.remedies] for alarm in alarms]
