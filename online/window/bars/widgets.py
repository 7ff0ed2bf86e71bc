"""The small widgets that the bars share."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QLabel, QMenu, QPushButton, QWidget

from ...results.display.scales import shortened
from .. import glossary


def button(text: str = "", tip: str = "") -> QPushButton:
    """Return a button that takes no focus, or the participant's space bar would press it."""
    made = QPushButton(literal(text))
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setToolTip(glossary.plain(tip))
    return made


def literal(text: str) -> str:
    """Return text for a button or a menu, where an ampersand would mark a shortcut."""
    return text.replace("&", "&&")


def attach_menu(owner: QPushButton, fill: Callable[[QMenu], None]) -> QMenu:
    """Have a button open a menu that is filled afresh each time."""
    menu = QMenu(owner)
    menu.setToolTipsVisible(True)

    def open_menu() -> None:
        menu.clear()
        fill(menu)
        menu.popup(owner.mapToGlobal(owner.rect().bottomLeft()))

    owner.clicked.connect(open_menu)
    return menu


def offer(menu: QMenu, text: str, act: Callable[[], object] | None, tip: str = "") -> QAction:
    """Add an entry to a menu. Without `act` it cannot be chosen."""
    action = QAction(literal(shortened(text, 70)), menu)
    action.setEnabled(act is not None)
    action.setToolTip(glossary.plain(tip))
    if act:
        action.triggered.connect(lambda: act())
    menu.addAction(action)
    return action


def show_text(label: QLabel, text: str, colour: str = "") -> None:
    """Set a label's text and colour. A style sheet is slow to set, so that is done only if it changes."""
    label.setText(text)
    set_style(label, f"color: {colour};" if colour else "")


def set_style(widget: QWidget, style: str) -> None:
    """Set a style sheet if it is another."""
    if widget.styleSheet() != style:
        widget.setStyleSheet(style)
