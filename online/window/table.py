"""A sortable table with a row for each channel."""

import math
from collections.abc import Sequence
from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QHeaderView, QTableView

from ...core.ordering import natural_key
from . import theme

Cell = str | float
"""NaN is shown as a dash, and sorted last either way."""


class _Model(QAbstractTableModel):
    def __init__(self, columns: Sequence[tuple[str, str]]) -> None:
        super().__init__()
        self.columns = list(columns)
        self.rows: Sequence[Sequence[Cell]] = ()
        self.colours: Sequence[str] = ()
        self.order: list[int] = []
        self._sorting = (-1, False)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.order)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return None
        return (
            self.columns[section][0]
            if role == Qt.ItemDataRole.DisplayRole
            else self._alignment(section, role)
        )

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        channel = self.order[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            cell = self.rows[channel][index.column()]
            return (
                cell
                if isinstance(cell, str)
                else "–"
                if math.isnan(cell)
                else format(cell, self.columns[index.column()][1])
            )
        return (
            QColor(self.colours[channel])
            if role == Qt.ItemDataRole.ForegroundRole
            else self._alignment(index.column(), role)
        )

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = (column, order == Qt.SortOrder.DescendingOrder)
        self.replace(self.rows, self.colours)

    def replace(self, rows: Sequence[Sequence[Cell]], colours: Sequence[str]) -> None:
        column, descending = self._sorting
        order = list(range(len(rows)))
        if column >= 0:
            cells = [row[column] for row in rows]
            keys: list[Any] = [natural_key(cell) if isinstance(cell, str) else cell for cell in cells]
            known = [at for at in order if keys[at] == keys[at]]
            order = sorted(known, key=keys.__getitem__, reverse=descending) + sorted(set(order) - set(known))
        if resized := len(rows) != len(self.rows):
            self.beginResetModel()
        self.rows, self.colours, self.order = rows, colours, order
        if resized:
            self.endResetModel()
        self.dataChanged.emit(self.index(0, 0), self.index(len(rows) - 1, len(self.columns) - 1))

    def _alignment(self, column: int, role: int) -> Qt.AlignmentFlag | None:
        side = Qt.AlignmentFlag.AlignHCenter if self.columns[column][1] else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter if role == Qt.ItemDataRole.TextAlignmentRole else None


class ChannelTable(QTableView):
    """`columns` holds each one's title, number format (empty for text) and width in pixels."""

    picked = pyqtSignal(int, arguments=["channel"])
    opened = pyqtSignal(int, arguments=["channel"])

    def __init__(self, columns: Sequence[tuple[str, str, int]]) -> None:
        super().__init__()
        self._model, self._selected = _Model([column[:2] for column in columns]), -1
        self.setModel(self._model)
        across, down = self.horizontalHeader(), self.verticalHeader()
        assert across is not None and down is not None
        down.hide()
        down.setDefaultSectionSize(23)
        across.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        across.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        across.setStretchLastSection(True)
        across.setHighlightSections(False)
        for at, column in enumerate(columns):
            across.resizeSection(at, column[2])
        self.setMinimumWidth(sum(column[2] for column in columns) + 16)
        self.setSortingEnabled(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.pressed.connect(lambda index: self.picked.emit(self._model.order[index.row()]))
        self.doubleClicked.connect(lambda index: self.opened.emit(self._model.order[index.row()]))
        across.sortIndicatorChanged.connect(lambda: self._select(self._selected))

    def fill(self, rows: Sequence[Sequence[Cell]], colours: Sequence[str], selected: int) -> None:
        self._model.replace(rows, colours or [theme.TEXT] * len(rows))
        self._select(selected)

    def _select(self, channel: int) -> None:
        # Follow the selection only when it moves, or the table could not be scrolled by hand.
        self.setAutoScroll(channel != self._selected)
        self._selected = channel
        if channel in self._model.order:
            self.selectRow(self._model.order.index(channel))
