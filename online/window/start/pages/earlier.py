"""The page of the earlier sessions."""

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QFileDialog, QTreeWidgetItem, QVBoxLayout, QWidget

from ....session.starting.earlier import StoredSession
from ... import glossary
from ..fields import button, row, table
from ..results_buttons import ResultsButtons


class EarlierPage(QWidget):
    """A list of sessions, and what can be done with the selected one."""

    folder_chosen = pyqtSignal(Path)

    def __init__(self) -> None:
        super().__init__()
        self._sessions: Sequence[StoredSession] = ()
        self.table = table(
            ("Participant", "Begun", "Tasks", "State"),
            "The sessions in the folder of page 2, and those that you have opened from elsewhere.",
            stretched=2,
        )
        self.browse = button("&Browse", "Look through its responses in the monitor. Nothing is changed.")
        self.results = ResultsButtons()
        self.analyse = button(
            "&Analyse again", "Replace its results by a new analysis. The recording stays as it is."
        )
        self.resume = button(
            "Res&ume", "Go on recording this participant, where the session was interrupted."
        )
        other = button("&Other folder…", "Add a session from another folder to the list.", self._choose)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(18, 16, 18, 12)
        layout.setSpacing(10)
        layout.addWidget(self.table, 1)
        layout.addLayout(row(self.browse, self.results, self.analyse, self.resume, None, other))
        self.table.currentItemChanged.connect(self._offer)
        self.table.itemDoubleClicked.connect(self.browse.click)
        self._offer()

    @property
    def selected(self) -> StoredSession | None:
        """The session that the buttons act on."""
        at = self.table.currentIndex().row()
        return self._sessions[at] if 0 <= at < len(self._sessions) else None

    def fill(self, sessions: Sequence[StoredSession], select: Path | None = None) -> None:
        """List sessions, and select one, or else the one that was."""
        select = select or (self.selected.folder.path if self.selected else None)
        self.table.clear()
        self._sessions = sessions
        for session in sessions:
            tasks = ", ".join(filter(None, session.tasks)) or "another program's stimuli"
            cells = [
                session.participant or "no code",
                f"{session.begun:%Y-%m-%d %H:%M}",
                tasks,
                _state(session),
            ]
            item = QTreeWidgetItem(self.table, cells)
            for column in range(len(cells)):
                item.setToolTip(column, glossary.plain(str(session.folder.path)))
        paths = [session.folder.path for session in sessions]
        self.table.setCurrentItem(self.table.topLevelItem(paths.index(select) if select in paths else 0))
        self._offer()

    def _offer(self) -> None:
        session = self.selected
        self.browse.setEnabled(session is not None)
        self.results.point_to(session.folder if session else None)
        for each in (self.analyse, self.resume):
            each.setEnabled(session is not None and not session.under_way)

    def _choose(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "Choose a session's folder"):
            self.folder_chosen.emit(Path(chosen))


def _state(session: StoredSession) -> str:
    if session.under_way:
        return "Being recorded"
    return "Analysed" if session.analysed else "Interrupted, or not analysed"
