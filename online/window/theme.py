"""The window's look: dark, since a bedside is dimmed while stimuli are shown."""

import html
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QFont, QPainter, QPaintEvent, QWheelEvent
from PyQt6.QtWidgets import QApplication, QComboBox, QLabel

from ..results.display.colours import PALETTE
from . import glossary
from .parts.plot_title import PlotTitle

BACKGROUND = "#14181d"
PANEL = "#1e242b"
LINE = "#36404a"
TEXT = "#e8ecef"
MUTED = "#97a3ae"
ACCENT = "#56B4E9"
CONFIRMED = "#173a4d"
CAUTION = "#E69F00"
ALARM = "#c2321c"

_STYLE = f"""
QWidget {{ background: {BACKGROUND}; color: {TEXT}; }}
QLabel {{ background: transparent; }}
QLabel[role=caption] {{ color: {MUTED}; font-size: 12px; }}
QLabel[role=value] {{ font-size: 19px; font-weight: 600; }}
#bar {{ background: {PANEL}; }}
QPushButton, QComboBox, QLineEdit {{
    background: #29313a; border: 1px solid {LINE}; border-radius: 4px; padding: 4px 9px;
}}
#bar QPushButton {{ padding: 9px 13px; font-weight: 600; }}
QPushButton:hover {{ border-color: {ACCENT}; }}
#bar QPushButton[role=primary] {{ background: #0b6aa2; border-color: #0b6aa2; color: white; }}
QPushButton:disabled, #bar QPushButton:disabled {{
    background: {PANEL}; border-color: {LINE}; color: #5d6873;
}}
QComboBox {{ combobox-popup: 0; }}
QComboBox::drop-down {{ border: 0; width: 10px; }}
QComboBox:hover, QLineEdit:focus {{ border-color: {ACCENT}; }}
QTabWidget::pane {{ border: 0; border-top: 1px solid {LINE}; }}
QTabBar::tab {{ padding: 7px 12px; color: {MUTED}; border-bottom: 3px solid transparent; }}
QTabBar::tab:selected {{ color: {TEXT}; border-bottom-color: {ACCENT}; }}
QTableView, QPlainTextEdit {{
    border: 0; alternate-background-color: {PANEL}; selection-background-color: #0b6aa2;
}}
QHeaderView::section {{
    background: {BACKGROUND}; color: {MUTED}; border: 0; border-bottom: 1px solid {LINE}; padding: 5px;
}}
QSlider::groove:horizontal {{ height: 4px; background: {LINE}; border-radius: 2px; }}
QSlider::handle:horizontal {{ background: {ACCENT}; width: 14px; margin: -6px 0; border-radius: 7px; }}
QSlider::handle:horizontal:disabled {{ background: {LINE}; }}
QMenu {{ background: #29313a; border: 1px solid {LINE}; padding: 4px; }}
QMenu::item {{ padding: 5px 22px; }}
QMenu::item:selected {{ background: #0b6aa2; }}
QMenu::item:disabled {{ color: {MUTED}; }}
QMenu::separator {{ height: 1px; background: {LINE}; margin: 4px 6px; }}
QToolTip {{ background: #29313a; color: {TEXT}; border: 1px solid {LINE}; padding: 4px; }}
QScrollBar:vertical {{ width: 12px; background: {BACKGROUND}; }}
QScrollBar::handle:vertical {{ background: #56636f; border-radius: 5px; min-height: 30px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
"""


def apply_theme(application: QApplication) -> None:
    """Give Qt and pyqtgraph the window's look."""
    application.setStyle("Fusion")
    application.setFont(font(13))
    application.setStyleSheet(_STYLE)
    pg.setConfigOptions(background=BACKGROUND, foreground=MUTED, imageAxisOrder="row-major")


def font(pixels: int, *, bold: bool = False) -> QFont:
    """Return the application's font at a size."""
    made = QFont(QApplication.font())
    made.setPixelSize(pixels)
    made.setBold(bold)
    return made


def label(text: str = "", role: str = "") -> QLabel:
    """Return a label of plain text. Qt would otherwise read one such as `<b>` as markup."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    return made


def legend(names: list[str], colours: Sequence[str] = PALETTE) -> str:
    """Rich text that pairs each name with its colour."""
    pairs = zip(names, colours, strict=False)
    return "&nbsp;&nbsp;&nbsp; ".join(f'<span style="color:{c}">━━</span> {html.escape(n)}' for n, c in pairs)


class Choice(QComboBox):
    """A combo box that paints its own arrow, which a style sheet takes away."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def wheelEvent(self, e: QWheelEvent | None) -> None:
        """Choose nothing, since a wheel is turned by accident and a choice may be saved."""
        if e:
            e.ignore()

    def paintEvent(self, e: QPaintEvent | None) -> None:
        """Paint the box, and then its arrow."""
        super().paintEvent(e)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pen(MUTED, width=1.5))
            x = self.width() - 11
            y = self.height() // 2 + 2
            for side in (-4, 4):
                painter.drawLine(x, y, x + side, y - 4)


def offer(box: QComboBox, choices: Sequence[tuple[str, str]], current: str) -> None:
    """Fill a box with texts and their names, and select the name `current`, or else the first."""
    popup = box.view()
    if popup is not None and popup.isVisible():
        return  # the list must not move under the pointer
    if box.property("offered") != repr(choices):
        box.setProperty("offered", repr(choices))
        box.clear()
        for text, name in choices:
            box.addItem(text, name)
        glossary.explain_choices(box)
        if popup is not None:
            popup.setMinimumWidth(popup.sizeHintForColumn(0) + 24)
    box.setCurrentIndex(max(0, box.findData(current)))


def still(plot: Any, bottom: str = "", left: str = "") -> Any:
    """Set up a PlotItem that a stray touch of the mouse cannot zoom away."""
    plot.setMouseEnabled(False, False)
    plot.setMenuEnabled(False)
    plot.hideButtons()
    plot.layout.setContentsMargins(1, 6, 1, 1)  # room for the upper half of the top tick's number
    for side, text in (("bottom", bottom), ("left", left)):
        plot.getAxis(side).enableAutoSIPrefix(False)
        plot.getAxis(side).setStyle(tickFont=font(11), maxTextLevel=1, maxTickLevel=1)
        plot.setLabel(side, html.escape(text))
    return plot


def title(plot: Any, text: str, *terms: str) -> None:
    """Set a plot's title, whose tooltip has all of it and explains these terms."""
    if not isinstance(plot.titleLabel, PlotTitle):
        plot.layout.setContentsMargins(1, 0, 1, 1)
        PlotTitle(plot, (font(13), font(12), font(11)), TEXT)
    if plot.titleLabel.text != text:
        plot.titleLabel.text = text
        plot.titleLabel.setToolTip(glossary.plain(text) + glossary.tip(*terms))
        plot.titleLabel.update()


def set_unit(axis: Any, text: str) -> None:
    """Set an axis's label."""
    if axis.labelText != (text := html.escape(text)):
        axis.setLabel(text)


def pen(colour: str, style: Qt.PenStyle = Qt.PenStyle.SolidLine, width: float = 1) -> Any:
    """Return a pen of pyqtgraph's."""
    return pg.mkPen(colour, width=width, style=style)


def colours(name: str) -> Any:
    """Return a colour map: `viridis`, `diverging` with a dark middle, or `signed` with a white one."""
    if name == "diverging":
        return pg.ColorMap([0, 0.25, 0.5, 0.75, 1], ["#bfe4fa", "#2b83ba", BACKGROUND, "#c97a10", "#ffe0a3"])
    if name == "signed":
        return pg.ColorMap([0, 0.25, 0.5, 0.75, 1], ["#0b4f9e", "#56B4E9", "#f2f2f2", "#f0a22e", "#b3300a"])
    return pg.colormap.get(name)


@cache
def shade(share: float, name: str = "viridis") -> Any:
    """Return the brush at a rounded share of a colour map. pyqtgraph redraws a dot for each new brush."""
    return pg.mkBrush(colours(name).map(share, "qcolor"))


@cache
def brush(colour: str) -> Any:
    """Return the one brush of a colour, for the same reason."""
    return pg.mkBrush(colour)


def ink_on(fill: Any) -> str:
    """Return the colour of text that can be read on a brush."""
    colour = fill.color()
    return "black" if 0.3 * colour.red() + 0.59 * colour.green() + 0.11 * colour.blue() > 125 else "white"


def colour_bar(plot: Any, name: str) -> Any:
    """Add a colour bar to a plot, and return it."""
    bar = pg.ColorBarItem(colorMap=colours(name), interactive=False, width=12, colorMapMenu=False)
    bar.axis.setStyle(tickFont=font(11), maxTextLevel=1, maxTickLevel=1)
    bar.axis.enableAutoSIPrefix(False)
    bar.axis.setWidth(50)
    plot.layout.addItem(bar, 2, 5)
    plot.layout.setColumnFixedWidth(4, 6)
    plot.layout.setRowMinimumHeight(3, 7)  # for the lower half of its lowest number
    return bar


def set_bar(bar: Any, low: float, high: float, text: str) -> None:
    """Set a colour bar's limits and label."""
    if bar.levels() != (low, high):
        bar.setLevels((low, high))
    set_unit(bar.axis, text)


def set_curves(curve: Any, x: np.ndarray, y: np.ndarray) -> None:
    """Give one curve item many lines, (lines, points), which is far quicker than an item for each."""
    connect = np.ones(y.shape, bool)
    connect[:, -1:] = False
    curve.setData(
        np.broadcast_to(x, y.shape).ravel(),
        np.nan_to_num(y).ravel(),
        connect=connect.ravel(),
        skipFiniteCheck=True,
    )
