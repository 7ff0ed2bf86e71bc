"""What the operator chooses: the condition, signal, channel and reference, bad channels, and notes."""

from functools import cache
from typing import get_args

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor, QIcon, QPixmap
from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QLineEdit, QWidget

from ....core.events import POOLED
from ....core.run.signals import SIGNAL_NAMES
from ....core.settings.schema import Reference
from ...live.details.frame import Frame
from ...results.display.scales import shortened
from .. import glossary, theme
from .widgets import button, literal


class ToolBar(QWidget):
    """The operator's choices, and the field for a note.

    It keeps the selection by name, which outlives a change of reference.
    """

    changed = pyqtSignal(arguments=[])

    def __init__(self) -> None:
        super().__init__()
        self.selected_condition = POOLED
        self.selected_signal = "erp"
        self.selected_contact = ""
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(12, 4, 10, 2)
        self._captions: list[QLabel] = []
        self.condition = self._choice("Condition", 160)
        self.markers = button("Edit", "Rename a marker, or leave it out.")
        self._row.addWidget(self.markers)
        self.signal = self._choice("Signal", 132)
        self.reference = self._choice("Reference", 100)
        self.channel = self._choice("Channel", 104)
        self.mark = button("Mark bad")
        glossary.explain(self.mark, "Mark bad")
        self.mark.setMinimumWidth(110)
        self.discard = button(
            "Discard", "Leave out a stretch of trials, or take that back. The recording keeps them."
        )
        self.note = QLineEdit()
        self.note.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        glossary.explain(self.note, "Note")
        for widget in (self.mark, self.discard):
            self._row.addWidget(widget)
        self._row.addWidget(self.note, 1)
        self.set_narrow(False)
        theme.offer(self.reference, [(kind, kind) for kind in get_args(Reference)], "")
        for box, name in ((self.condition, "condition"), (self.signal, "signal"), (self.channel, "contact")):
            box.activated.connect(lambda _, box=box, name=name: self._select(name, box.currentData()))

    def set_narrow(self, narrow: bool) -> None:
        """Leave the captions to the tooltips where there is no room for them."""
        for caption in self._captions:
            caption.setVisible(not narrow)
        self._row.setSpacing(4 if narrow else 6)
        self.note.setPlaceholderText("Note: N" if narrow else "Timed note: press N")

    def select_contact(self, contact: str) -> None:
        """Select a recorded channel by its name."""
        self._select("contact", contact)

    def step(self, box: QComboBox, by: int) -> None:
        """Move to the next or the previous entry of a box."""
        if box.count():
            box.setCurrentIndex((box.currentIndex() + by) % box.count())
            box.activated.emit(box.currentIndex())

    def follow(self, frame: Frame, reference: str) -> None:
        """Offer what a frame's results hold."""
        setup = frame.setup
        if self.selected_contact not in setup.recorded.names:
            self.selected_contact = frame.contact
        if self.selected_signal not in setup.signals:
            self.selected_signal = frame.signal
        conditions = dict.fromkeys([POOLED, *frame.conditions, self.selected_condition])
        theme.offer(
            self.condition, [(shortened(name, 60), name) for name in conditions], self.selected_condition
        )
        for at in range(self.condition.count()):
            swatch = _swatch(frame.colours.of(self.condition.itemData(at)))
            if self.condition.itemIcon(at).cacheKey() != swatch.cacheKey():
                self.condition.setItemIcon(at, swatch)
        theme.offer(self.signal, [(SIGNAL_NAMES[name], name) for name in setup.signals], self.selected_signal)
        self.reference.setCurrentText(reference)
        contacts = [channel.contact for channel in setup.layout.channels]
        index = contacts.index(self.selected_contact) if self.selected_contact in contacts else 0
        theme.offer(
            self.channel,
            [(shortened(c.name, 30), c.contact) for c in setup.layout.channels],
            contacts[index],
        )
        bad = setup.recorded.channels[setup.recorded.names.index(self.selected_contact)].bad
        self.mark.setProperty("bad", bad)
        self.mark.setText(literal(f"Mark {shortened(self.selected_contact, 9)} {'good' if bad else 'bad'}"))

    def _select(self, what: str, name: str) -> None:
        setattr(self, f"selected_{what}", name)
        self.changed.emit()

    def _choice(self, caption: str, width: int) -> QComboBox:
        box = theme.Choice()
        box.setFixedWidth(width)
        box.setMaxVisibleItems(24)
        self._captions.append(label := theme.label(caption, "caption"))
        label.setIndent(6 if len(self._captions) > 1 else 0)
        for widget in (label, box):
            glossary.explain(widget, caption)
            self._row.addWidget(widget)
        return box


@cache
def _swatch(colour: str) -> QIcon:
    square = QPixmap(10, 10)
    square.fill(QColor(colour))
    return QIcon(square)
