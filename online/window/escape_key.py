"""Esc, the key for a seizure, which no list, menu or dialog may keep for itself."""

from PyQt6.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication


class EscapeKey(QObject):
    """Sees the application's events before any widget does. A shortcut would not fire under an open list.

    Qt discards the keys of a window that a modal dialog blocks, so the application must open none.
    """

    pressed = pyqtSignal(arguments=[])

    def listen(self) -> None:
        """Take every Esc from now on, whatever other keys are held."""
        if application := QApplication.instance():
            application.installEventFilter(self)

    def release(self) -> None:
        """Leave Esc to the widgets again."""
        if application := QApplication.instance():
            application.removeEventFilter(self)

    def eventFilter(self, a0: QObject | None, a1: QEvent | None) -> bool:
        """Announce a press of Esc, and then close the list or menu that is open."""
        if not isinstance(a1, QKeyEvent) or a1.key() != Qt.Key.Key_Escape:
            return False
        a1.accept()
        if a1.type() == QEvent.Type.KeyPress:
            self.pressed.emit()
            if popup := QApplication.activePopupWidget():
                popup.close()
        return True
