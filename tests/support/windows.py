"""Waiting for the monitor's window."""

from PyQt6.QtCore import QEventLoop
from PyQt6.QtWidgets import QApplication


def settle(window, live):
    assert live.wait(100) and not live.failure
    finish_drawing(window)


def finish_drawing(window):
    while not window.up_to_date:
        assert "failed" not in window.alarm.text() + "".join(window._live.state().problems)
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
