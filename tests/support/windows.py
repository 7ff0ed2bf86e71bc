"""Waiting for the monitor's window, and measuring its views."""

from itertools import combinations

import pyqtgraph as pg
from PyQt6.QtCore import QEventLoop, QRectF
from PyQt6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QGraphicsView,
    QLabel,
    QTableView,
    QWidget,
)

SMALLEST = (890, 270)


def settle(window, live):
    assert live.wait(100) and not live.failure
    finish_drawing(window)


def finish_drawing(window):
    while not window.up_to_date:
        assert "failed" not in window.alarm.text() + "".join(window._live.state().problems)
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def assert_fits(window, view):
    """In what is left of 1366 by 768 at a scale of 1.5, after having been large."""
    window.tabs.setCurrentWidget(view)
    assert view.minimumWidth() <= SMALLEST[0] and view.minimumHeight() <= SMALLEST[1], view
    for size in ((1900, 850), SMALLEST):
        view.setFixedSize(*size)
        window.tools.changed.emit()
        finish_drawing(window)
        view.grab()
        QApplication.processEvents()
    least = view.layout().minimumSize()
    assert least.width() <= SMALLEST[0] and least.height() <= SMALLEST[1], view

    parts = [child for child in view.children() if isinstance(child, QWidget) and child.isVisible()]
    assert all(view.rect().contains(part.geometry()) for part in parts), view
    assert not any(one.geometry().intersects(other.geometry()) for one, other in combinations(parts, 2)), view
    for part in view.findChildren((QLabel, QAbstractButton, QComboBox)):
        if part.isVisible():
            assert not _is_clipped(part), (view, part)
    for table in view.findChildren(QTableView):
        assert table.horizontalHeader().length() <= table.viewport().width(), view
    for plots in filter(QWidget.isVisible, view.findChildren(QGraphicsView)):
        shown = [item for item in plots.scene().items() if type(item) is pg.PlotItem]  # and no colour bar
        places = [plot.sceneBoundingRect() for plot in shown]
        assert all(QRectF(plots.rect()).contains(place.adjusted(1, 1, -1, -1)) for place in places), view
        assert not any(one.adjusted(1, 1, -1, -1).intersects(other) for one, other in combinations(places, 2))
        assert all(plot.vb.width() > 100 and plot.vb.height() > 20 for plot in shown), view


def _is_clipped(part):
    if isinstance(part, QComboBox):
        return part.fontMetrics().horizontalAdvance(part.currentText()) > part.width() - 24
    if isinstance(part, QLabel) and part.wordWrap():
        return part.heightForWidth(part.width()) > part.height()
    return part.sizeHint().width() > part.width() or part.sizeHint().height() > part.height()
