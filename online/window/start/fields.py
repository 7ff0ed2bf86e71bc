"""The controls that the start window's pages are made of."""

from collections.abc import Callable, Sequence
from typing import Any

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import (
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QTreeWidget,
    QWidget,
)

from ....core.errors import InputError
from .. import glossary, theme

GOOD = "#3fbf8f"
BAD = "#ff8a75"
STYLE = f"""
QPushButton {{ padding: 6px 12px; }}
QPushButton:focus, QComboBox:focus {{ border-color: {theme.ACCENT}; }}
QPlainTextEdit:focus, QTreeWidget:focus, QCheckBox::indicator:focus {{ border-color: {theme.ACCENT}; }}
QLineEdit, QComboBox {{ padding: 6px 9px; }}
QLineEdit:disabled, QComboBox:disabled, QCheckBox:disabled, QLabel:disabled {{ color: #5d6873; }}
QPlainTextEdit, QTreeWidget, QTextBrowser {{
    background: {theme.PANEL}; border: 1px solid {theme.LINE}; border-radius: 4px;
}}
QTreeWidget {{ outline: 0; }}
QTreeWidget::item {{ padding: 4px; }}
QTreeWidget::item:selected {{ background: {theme.CONFIRMED}; color: {theme.TEXT}; }}
QHeaderView, QHeaderView::section {{ background: {theme.PANEL}; }}
QCheckBox::indicator {{ width: 14px; height: 14px; border: 1px solid {theme.MUTED}; border-radius: 3px; }}
QCheckBox::indicator:checked {{ background: {theme.ACCENT}; border-color: {theme.ACCENT}; }}
QProgressBar {{ border: 0; background: {theme.LINE}; max-height: 4px; }}
QProgressBar::chunk {{ background: {theme.ACCENT}; }}
"""

Said = dict[str, Any]
"""Settings by dotted key."""


def button(text: str, tip: str, action: Callable[[], object] | None = None, role: str = "") -> QPushButton:
    """Return a button. `&` marks the letter that presses it with Alt."""
    made = QPushButton(text)
    made.setToolTip(glossary.plain(tip))
    made.setProperty("role", role)
    made.setAutoDefault(True)  # so that Enter presses the one that has the keyboard
    if action:
        made.clicked.connect(lambda: action())
    return made


def paragraph(text: str = "", role: str = "") -> QLabel:
    """Return a label of plain text that wraps, and never widens the window."""
    made = theme.label(text, role)
    made.setWordWrap(True)
    made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return made


def line(placeholder: str) -> QLineEdit:
    """Return a field for one line, which says what leaving it empty means."""
    made = QLineEdit()
    made.setPlaceholderText(placeholder)
    return made


def table(columns: Sequence[str], tip: str, stretched: int) -> QTreeWidget:
    """Return a list with columns, of which one takes the room that is left."""
    made = QTreeWidget()
    made.setHeaderLabels(columns)
    made.setRootIsDecorated(False)
    made.setToolTip(glossary.plain(tip))
    header = made.header()
    assert header
    header.setStretchLastSection(False)
    header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    header.setSectionResizeMode(stretched, QHeaderView.ResizeMode.Stretch)
    return made


def row(*widgets: QWidget | None) -> QHBoxLayout:
    """Lay widgets out side by side. None is a gap that stretches."""
    made = QHBoxLayout()
    made.setSpacing(8)
    for widget in widgets:
        made.addWidget(widget) if widget else made.addStretch()
    return made


def typed_number(field: QLineEdit, key: str) -> float | None:
    """Return a field's number, written with a point or a comma, or None if it is empty."""
    if not (text := field.text().strip()):
        return None
    try:
        return float(text.removesuffix("cm").replace(",", "."))
    except ValueError:
        raise InputError(f"{text!r} is no number. Enter the centimetres in {key}.") from None


class Form(QFormLayout):
    """Fields with a label and a tooltip each."""

    def __init__(self) -> None:
        super().__init__()
        self.setHorizontalSpacing(12)
        self.setVerticalSpacing(8)
        self.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def add(self, text: str, field: QWidget, tip: str) -> None:
        """Add a row. `&` marks the letter that goes to the field with Alt."""
        label = theme.label(text)
        label.setBuddy(field)
        label.setMinimumHeight(30)
        for widget in (label, field):
            widget.setToolTip(glossary.plain(tip))
        self.addRow(label, field)


class Options(theme.Choice):
    """A choice between values that the keyboard can reach. It keeps a value that is not on offer."""

    def __init__(self, options: Sequence[tuple[str, Any]] = ()) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(10)
        self._options = list(options)
        self._shown: list[tuple[str, Any]] = []
        self._absent = "{}"
        self.choose(options[0][1] if options else "")

    @property
    def value(self) -> Any:
        """The value that is chosen."""
        return self._shown[self.currentIndex()][1]

    def offer(self, options: Sequence[tuple[str, Any]], absent: str = "{}") -> None:
        """Replace the texts and values. `absent` words the chosen value if it is no longer among them."""
        popup = self.view()
        if not (popup and popup.isVisible()):  # the list must not move under the pointer
            self._options = list(options)
            self._absent = absent
            self.choose(self.value)

    def choose(self, value: Any) -> None:
        """Select a value, as if it had always been."""
        listed = value in [each for _, each in self._options]
        shown = [*self._options, *([] if listed else [(self._absent.format(value), value)])]
        if shown != self._shown:
            self._shown = shown
            self.clear()
            self.addItems([text for text, _ in shown])
        self.setCurrentIndex([each for _, each in shown].index(value))


class PathField(QWidget):
    """A path that is typed or chosen. With `kinds`, such as `Tables (*.tsv)`, it is a file's."""

    edited = pyqtSignal()

    def __init__(self, placeholder: str, kinds: str = "") -> None:
        super().__init__()
        self._kinds = kinds
        self.line = line(placeholder)
        self.line.textChanged.connect(self.edited)
        choose = button("Choose…", f"Choose the {'file' if kinds else 'folder'}.", self._choose)
        layout = row(self.line, choose)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.setFocusProxy(self.line)

    @property
    def path(self) -> str:
        """The text, without the quotes in which Windows copies a path."""
        return self.line.text().strip().strip('"')

    def _choose(self) -> None:
        if self._kinds:
            chosen, _ = QFileDialog.getOpenFileName(self, "Choose a file", self.path, self._kinds)
        else:
            chosen = QFileDialog.getExistingDirectory(self, "Choose a folder", self.path)
        if chosen:
            self.line.setText(chosen)
