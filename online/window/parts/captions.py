"""Lines of text that give way to a narrow window, and keep their whole text in their tooltips."""

from collections.abc import Iterable

from PyQt6.QtCore import QRectF, QSize, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QWidget

from .. import glossary, theme

_SWATCH = 22
_GAP = 14


class _Line(QWidget):
    """One line that asks for its whole width, and takes any."""

    def __init__(self) -> None:
        super().__init__()
        self.setFont(theme.font(12))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self._wanted = 0

    def sizeHint(self) -> QSize:
        return QSize(self._wanted, self.fontMetrics().height() + 2)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.sizeHint().height())

    def _renew(self, wanted: int, tooltip: str) -> None:
        self._wanted = wanted
        self.setToolTip(tooltip)
        self.updateGeometry()
        self.update()


class Caption(_Line):
    """Remarks on a picture. Those that do not fit are left to the tooltip, which also explains `terms`."""

    def __init__(self, *terms: str) -> None:
        super().__init__()
        self._terms = terms
        self._remarks: list[str] = []
        self.setToolTip(glossary.tip(*terms))

    def text(self) -> str:
        """Return all the remarks."""
        return _joined(self._remarks)

    def say(self, *remarks: str) -> None:
        """Show these remarks, the most needed first."""
        if (said := list(filter(None, remarks))) != self._remarks:
            self._remarks = said
            tooltip = glossary.plain(" ".join(said)) + glossary.tip(*self._terms)
            self._renew(self.fontMetrics().horizontalAdvance(self.text()) + 2, tooltip)

    def shown(self) -> str:
        """Return as many whole remarks as fit, or else the start of the first."""
        metrics = self.fontMetrics()
        fewer = (_joined([*self._remarks[:count], "…"]) for count in range(len(self._remarks) - 1, 0, -1))
        fitting = (text for text in (self.text(), *fewer) if metrics.horizontalAdvance(text) <= self.width())
        return next(fitting, metrics.elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width()))

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        """Paint what fits."""
        with QPainter(self) as painter:
            painter.setPen(QColor(theme.MUTED))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, self.shown())


class Legend(_Line):
    """Names beside their colours. The longest are shortened first."""

    def __init__(self, *terms: str) -> None:
        super().__init__()
        self._terms = terms
        self.entries: list[tuple[str, str]] = []
        """Each name, with its colour."""

    def name(self, names: Iterable[str], colours: Iterable[str]) -> None:
        """Show these names with these colours."""
        if (entries := list(zip(names, colours, strict=False))) != self.entries:
            self.entries = entries
            tooltip = glossary.plain(*(name for name, _ in entries)) + glossary.tip(*self._terms)
            self._renew(sum(self._widths()) + len(entries) * (_SWATCH + _GAP), tooltip)

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        """Paint each swatch, and as much of its name as its share of the width allows."""
        widths = self._widths()
        room = self.width() - len(widths) * (_SWATCH + _GAP)
        longest = max(widths, default=0)
        while longest > 0 and sum(min(width, longest) for width in widths) > room:
            longest -= 2
        x = 0
        with QPainter(self) as painter:
            painter.setPen(QColor(theme.TEXT))
            for (name, colour), whole in zip(self.entries, widths, strict=True):
                width = min(whole, longest)
                painter.fillRect(QRectF(x, self.height() / 2 - 2, _SWATCH - 6, 4), QColor(colour))
                text = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, width)
                painter.drawText(
                    QRectF(x + _SWATCH, 0, width, self.height()), Qt.AlignmentFlag.AlignVCenter, text
                )
                x += _SWATCH + width + _GAP

    def _widths(self) -> list[int]:
        return [self.fontMetrics().horizontalAdvance(name) + 2 for name, _ in self.entries]


class Notice(QLabel):
    """Stands in the place of a picture, and says why there is none. It is hidden while it says nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setFont(theme.font(15))
        self.setWordWrap(True)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setContentsMargins(60, 0, 60, 0)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.hide()

    def say(self, *paragraphs: str) -> None:
        """Show these paragraphs."""
        self.setText("\n\n".join(filter(None, paragraphs)))
        self.setVisible(bool(self.text()))


def footer(legend: Legend, caption: Caption) -> QHBoxLayout:
    """Return a row in which the caption gets what the legend leaves."""
    row = QHBoxLayout()
    caption.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    row.addWidget(legend)
    row.addWidget(caption, 1)
    return row


def add_control(row: QHBoxLayout, term: str, control: QWidget, stretch: int = 0) -> None:
    """Add a control to a row, after its name, and explain both."""
    for widget in (theme.label(term, "caption"), control):
        glossary.explain(widget, term)
        row.addWidget(widget, stretch if widget is control else 0)
    row.addSpacing(8)


def _joined(remarks: list[str]) -> str:
    return "   ".join(remarks)
