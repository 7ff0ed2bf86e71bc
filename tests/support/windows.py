"""Waiting for the monitor's window."""

from PyQt6.QtCore import QEventLoop
from PyQt6.QtWidgets import QApplication


def settle(window, live):
    assert live.wait(100) and not live.failure
    window.tools.changed.emit()
    finish_drawing(window)


def finish_drawing(window):
    while window.drawing:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
