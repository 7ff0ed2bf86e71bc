"""The buttons that open what a session has left."""

from pathlib import Path

from PyQt6.QtCore import QUrl, pyqtSignal
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QWidget

from ....core.files import newest
from ....core.session_folder import SessionFolder
from ...session.starting.earlier import report_of, summary_of
from .fields import button, row


class ResultsButtons(QWidget):
    """Each hands its file to the desktop's own program."""

    failed = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._paths: list[Path] = []
        self.summary = button("Summary (&PDF)", "Open the one page to hand over.", lambda: self._open(0))
        self.report = button(
            "Full &report", "Open the whole report in the web browser.", lambda: self._open(1)
        )
        self.folder = button(
            "&Folder", "Open the folder with the recording and the tables.", lambda: self._open(2)
        )
        layout = row(self.summary, self.report, self.folder)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.setStyleSheet("ResultsButtons { background: transparent; }")
        self.point_to(None)

    def point_to(self, session: SessionFolder | None) -> None:
        """Offer those of a session's files that exist."""
        self._paths = (
            [newest(summary_of(session)), newest(report_of(session)), session.path] if session else []
        )
        for at, each in enumerate((self.summary, self.report, self.folder)):
            each.setEnabled(bool(self._paths) and self._paths[at].exists())

    def _open(self, at: int) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._paths[at]))):
            self.failed.emit(f"This computer has no program to open {self._paths[at]}.")
