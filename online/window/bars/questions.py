"""Small questions beside the monitor. None is modal, so Esc, the alarms and the plots go on behind them."""

from collections.abc import Callable

from PyQt6.QtCore import QTime
from PyQt6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QMessageBox,
    QSpinBox,
    QTimeEdit,
    QWidget,
)

from ....core.events import Stretch
from .. import theme

_MIDNIGHT = QTime(0, 0)


def ask_whether(parent: QWidget, text: str, then: Callable[[], object]) -> QDialog:
    """Ask for a yes."""
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.NoIcon, "vepscope", text, parent=parent)
    box.setStandardButtons(buttons.Yes | buttons.Cancel)
    box.setDefaultButton(buttons.Cancel)
    box.setModal(False)
    box.accepted.connect(then)
    return box


def ask_for_name(parent: QWidget, condition: str, then: Callable[[str], object]) -> QDialog:
    """Ask for a condition's new name."""
    name = QLineEdit(condition)
    name.selectAll()
    about = "To join two conditions, give both one name. To undo a renaming, leave the field empty."
    return _form(parent, about, {"New name": name}, lambda: then(name.text().strip()))


def ask_for_stretch(parent: QWidget, now: tuple[int, float], then: Callable[[Stretch], object]) -> QDialog:
    """Ask for a stretch of a run, which `now` is the latest of."""
    run = QSpinBox()
    run.setRange(1, now[0])
    run.setValue(now[0])
    start, end = (QTimeEdit(_MIDNIGHT.addSecs(round(max(0, each)))) for each in (now[1] - 30, now[1]))
    for field in (start, end):
        field.setDisplayFormat("H:mm:ss")
    return _form(
        parent,
        "Discard the trials between these times of the recording.",
        {"From": start, "To": end, "Run": run},
        lambda: then((run.value(), _MIDNIGHT.secsTo(start.time()), _MIDNIGHT.secsTo(end.time()))),
    )


def _form(parent: QWidget, about: str, fields: dict[str, QWidget], then: Callable[[], object]) -> QDialog:
    dialog = QDialog(parent)
    dialog.setWindowTitle("vepscope")
    form = QFormLayout(dialog)
    form.addRow(theme.label(about))
    for name, field in fields.items():
        form.addRow(name, field)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    form.addRow(buttons)
    dialog.accepted.connect(then)
    return dialog
