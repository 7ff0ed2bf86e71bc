"""A sortable table with a row for each channel."""

import math
import re
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

from PyQt6.QtCore import QEvent, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QHelpEvent
from PyQt6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QToolTip

from ....core.text.ordering import natural_key
from ...results.display.names import short_names
from .. import glossary
from ..views.view import Steps

_ROWS_A_STEP = 64
_SCROLL_BAR = 16
_VERDICTS = ("Advice", "Quality")

Cell = str | float
"""NaN is shown as a dash, and sorted last either way."""


class Column(NamedTuple):
    """One column of a table."""

    title: str
    number_format: str
    """Empty for text."""
    width: int
    term: str
    """What explains it in the glossary."""
    optional: bool = False
    """Whether a narrow table leaves it to the rows' tooltips."""


class ChannelTable(QTableWidget):
    """A sortable table with a row for each channel, which begins with its name.

    Qt holds the texts, since a Python model would be called for every painted cell.
    """

    picked = pyqtSignal(int, arguments=["channel"])
    opened = pyqtSignal(int, arguments=["channel"])

    def __init__(self, columns: Sequence[Column]) -> None:
        super().__init__(0, len(columns))
        self._columns = columns
        self._formats = [column.number_format for column in columns]
        self._content: tuple[Sequence[Sequence[Cell]], Sequence[str], int] = ((), (), -1)
        self._order: list[int] = []
        self._shown: dict[tuple[int, int], tuple[str, str]] = {}
        across = self.horizontalHeader()
        down = self.verticalHeader()
        assert across is not None and down is not None
        self._header = across
        down.hide()
        down.setDefaultSectionSize(23)
        across.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        across.setSortIndicatorShown(True)
        across.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        across.setStretchLastSection(True)
        across.setHighlightSections(False)
        advance = self.fontMetrics().horizontalAdvance
        self._widths = [max(column.width, advance(column.title) + 14) for column in columns]
        for at, column in enumerate(columns):
            header = self._item(at, column.title)
            header.setToolTip(glossary.tip(column.term))
            self.setHorizontalHeaderItem(at, header)
            across.resizeSection(at, self._widths[at])
        self.fit(0)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # a name's end tells it from its neighbours
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAutoScroll(False)
        self.setAlternatingRowColors(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.cellPressed.connect(lambda row, _: self.picked.emit(self._order[row]))
        self.cellDoubleClicked.connect(lambda row, _: self.opened.emit(self._order[row]))
        across.sortIndicatorChanged.connect(lambda: list(self.fill(*self._content)))

    def fit(self, room: float) -> None:
        """Take the width of all columns, or without the room for that, of those that are needed."""
        narrow = sum(self._widths) + _SCROLL_BAR > room
        shown = [not (narrow and column.optional) for column in self._columns]
        for at, is_shown in enumerate(shown):
            self.setColumnHidden(at, not is_shown)
        self.setFixedWidth(sum(compress(self._widths, shown)) + _SCROLL_BAR)

    def row_tip(self, row: int) -> str:
        """Return all of a row's cells, and the meaning of the verdicts among them."""
        texts = list(map(_text, self._content[0][self._order[row]], self._formats))
        cells = [f"{column.title}: {text}" for column, text in zip(self._columns, texts, strict=True) if text]
        verdicts = [
            text for column, text in zip(self._columns, texts, strict=True) if column.term in _VERDICTS
        ]
        words = [word for text in verdicts for word in re.split("[,:] ", text)]
        return glossary.plain("\n".join(cells)) + glossary.tip(*filter(glossary.TERMS.__contains__, words))

    def viewportEvent(self, e: QEvent | None) -> bool:
        """Show a row's tooltip, which is made only when it is asked for."""
        if isinstance(e, QHelpEvent) and (row := self.rowAt(e.pos().y())) >= 0:
            QToolTip.showText(e.globalPos(), self.row_tip(row), self)
            return True
        return super().viewportEvent(e)

    def fill(self, rows: Sequence[Sequence[Cell]], colours: Sequence[str], selected: int) -> Steps:
        """Show these rows in these colours, a few at each step."""
        moved = selected != self._content[2]
        self._content = (rows, colours, selected)
        if len(rows) != self.rowCount():
            self.setRowCount(len(rows))
            self._shown.clear()
        self._order = self._sorted(rows)
        if selected in self._order:
            self.selectRow(self._order.index(selected))
            if moved:  # and only then, or the table could not be scrolled by hand
                self.scrollTo(self.currentIndex().siblingAtColumn(0))
        names = short_names([str(row[0]) for row in rows], 10)
        top = max(0, self.rowAt(0))  # the rows in sight come first, so that a click finds what it sees
        for done, row in enumerate([*range(top, len(rows)), *range(top)], 1):
            channel = self._order[row]
            for column, cell in enumerate([names[channel], *rows[channel][1:]]):
                self._show(row, column, _text(cell, self._formats[column]), colours[channel])
            if not done % _ROWS_A_STEP:
                yield

    def _sorted(self, rows: Sequence[Sequence[Cell]]) -> list[int]:
        column = self._header.sortIndicatorSection()
        order = range(len(rows))
        if not 0 <= column < self.columnCount():
            return list(order)
        cells = [row[column] for row in rows]
        keys: list[Any] = [natural_key(cell) if isinstance(cell, str) else cell for cell in cells]
        known = [at for at in order if keys[at] == keys[at]]
        descending = self._header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        return sorted(known, key=keys.__getitem__, reverse=descending) + sorted(set(order) - set(known))

    def _show(self, row: int, column: int, text: str, colour: str) -> None:
        if self._shown.get((row, column)) != (text, colour):
            self._shown[row, column] = (text, colour)
            if (item := self.item(row, column)) is None:
                self.setItem(row, column, item := self._item(column, text))
            item.setText(text)
            item.setForeground(QColor(colour))

    def _item(self, column: int, text: str) -> QTableWidgetItem:
        item = QTableWidgetItem(text)
        flags = Qt.AlignmentFlag
        item.setTextAlignment(
            flags.AlignVCenter | (flags.AlignHCenter if self._formats[column] else flags.AlignLeft)
        )
        return item


def _text(cell: Cell, number_format: str) -> str:
    return cell if isinstance(cell, str) else "–" if math.isnan(cell) else format(cell, number_format)
