"""The five pages together, with the bar beneath them, and the set-up that they amount to."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QFrame, QTabWidget, QVBoxLayout, QWidget

from .....core.errors import InputError
from .....core.settings.file import said_settings
from ....session.starting.rehearsal import SIMULATED_CODE, rehearsed
from ....session.starting.setup import Setup
from ... import glossary
from ..fields import button, paragraph, row
from .check import CheckPage
from .earlier import EarlierPage
from .participant import ParticipantPage
from .room import RoomPage
from .signals import SignalsPage


class Pages(QWidget):
    """Alt with a page's number goes to it."""

    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.tabs = QTabWidget()
        self.participant = ParticipantPage()
        self.room = RoomPage()
        self.signals = SignalsPage()
        self.findings = CheckPage()
        self.earlier = EarlierPage()
        pages = (
            (self.participant, "Participant", "Who is recorded, and with which tasks."),
            (self.room, "Room", "The screen, the mains and the folders. They are remembered."),
            (
                self.signals,
                "Signals",
                "The amplifier and the photodiode, with live traces. They are remembered.",
            ),
            (self.findings, "Check", "What the check has found."),
            (self.earlier, "Earlier sessions", "Browse, analyse or resume a stored session."),
        )
        for at, (page, name, tip) in enumerate(pages):
            self.tabs.addTab(page, f"&{at + 1}  {name}")
            self.tabs.setTabToolTip(at, glossary.plain(tip))
        self.status = paragraph()
        self.check = button("&Check", "Test the signals, the screen, the timing and the disk.")
        self.start = button("&Start", "Begin to record, and open the monitor. The check comes first.")
        bar = QFrame(objectName="bar")  # type: ignore[call-overload]
        buttons = row(self.status, self.check, self.start)
        buttons.setStretch(0, 1)
        buttons.setContentsMargins(18, 8, 18, 8)
        bar.setLayout(buttons)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(bar)
        for page in (self.participant, self.room, self.signals):
            page.edited.connect(self._on_edit)
        self.tabs.currentChanged.connect(self.focus_first_field)

    def fill(self, setup: Setup) -> None:
        """Put a set-up into the fields."""
        said = dict(setup.said)
        self.participant.take(said)
        self.signals.take(said, setup.lan)
        self.room.take(said, setup.folder)
        self.participant.tasks.fill(setup.tasks)

    def setup(self) -> Setup:
        """Return what the fields say. Raises InputError for one that cannot be read."""
        fields = self.participant.said() | self.room.said() | self.signals.said()
        filled = {key: value for key, value in fields.items() if value not in ("", [], None)}
        others = self.room.others_said()
        if twice := sorted(others.keys() & filled.keys()):
            raise InputError(f"“Other settings” on page 2 repeats {twice[0]}. Remove that line.")
        said = others | said_settings(None, values=filled)
        setup = Setup(self.room.folder(), said, self.participant.tasks.entries, self.signals.lan.isChecked())
        return rehearsed(setup) if self.signals.rehearsal else setup

    def focus_first_field(self) -> None:
        """Give the keyboard to the top of the page that is shown."""
        firsts = (
            *(self.participant.code, self.room.screen_number, self.signals.amplifier),
            *(self.findings.findings, self.earlier.table),
        )
        firsts[self.tabs.currentIndex()].setFocus()

    def _on_edit(self) -> None:
        rehearsal = self.signals.rehearsal
        self.participant.show_rehearsal(rehearsal, SIMULATED_CODE)
        self.room.show_rehearsal(rehearsal)
        self.signals.lan.setEnabled(not rehearsal)
        self.edited.emit()
