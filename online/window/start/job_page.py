"""The page that follows a session or an analysis to its results."""

import re

from PyQt6.QtWidgets import QFrame, QPlainTextEdit, QProgressBar, QVBoxLayout, QWidget

from ...session.starting.desk import Started
from ...session.starting.earlier import has_recording
from ...session.starting.wording import in_window_words, without_options
from .. import glossary, theme
from ..bars.widgets import show_text
from .fields import BAD, GOOD, button, paragraph, row
from .results_buttons import ResultsButtons

_STAGE = re.compile(r".{1,80}: \d+%")
_MOST_LINES = 200


class JobPage(QWidget):
    """What the command says, and at its end the buttons for its results."""

    def __init__(self) -> None:
        super().__init__()
        self.heading = paragraph(role="value")
        self.detail = paragraph()
        self.busy = QProgressBar()
        self.busy.setRange(0, 0)
        self.said = QPlainTextEdit()
        self.said.setReadOnly(True)
        self.said.setToolTip(glossary.plain("What vepscope has done and found so far."))
        self.results = ResultsButtons()
        self.end = button("&End the recording", "End the session from here, should the monitor be gone.")
        self.back = button("&Back", "Return to the set-up, with the same participant.")
        self.next = button("&Next participant", "Keep the ward's set-up, and clear all of this participant.")
        self.results.summary.setProperty("role", "primary")
        bar = QFrame(objectName="bar")  # type: ignore[call-overload]
        buttons = row(self.results, None, self.end, self.back, self.next)
        buttons.setContentsMargins(18, 8, 18, 8)
        bar.setLayout(buttons)
        body = QVBoxLayout()
        body.setContentsMargins(18, 16, 18, 12)
        body.setSpacing(8)
        for widget in (self.heading, self.detail, self.busy, self.said):
            body.addWidget(widget, widget is self.said)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(body, 1)
        layout.addWidget(bar)
        self.results.failed.connect(lambda text: show_text(self.detail, text, BAD))

    def show_preparing(self, heading: str) -> None:
        """Show that a command is about to run."""
        self._show(heading, "", running=True)
        self.said.clear()
        self.end.hide()

    def show_job(self, started: Started, heading: str) -> None:
        """Show how far the command has come."""
        job = started.job
        lines = [started.warning, *(_worded(line, started) for line in job.progress[-_MOST_LINES:])]
        text = "\n".join(line for line in lines if line and not _STAGE.fullmatch(line))
        if text != self.said.toPlainText():
            self.said.setPlainText(text)
            if scroll := self.said.verticalScrollBar():
                scroll.setValue(scroll.maximum())
        self.end.setVisible(job.recording or job.left_its_recorder)
        if job.recording:
            self._show(
                heading, "Run the session in the monitor. Closing this window does not end it.", running=True
            )
        elif job.status is None:
            self._show(heading, lines[-1] if _STAGE.fullmatch(lines[-1]) else "", running=True)
        else:
            self._show_end(started, heading)

    def show_recorder_stopped(self) -> None:
        """Say that a recorder which was left alone has been asked to stop."""
        self.end.hide()
        show_text(self.detail, "The recording is being closed. To analyse it, go back to page 5.", theme.TEXT)

    def _show_end(self, started: Started, heading: str) -> None:
        recorded = has_recording(started.folder)
        if failure := started.job.failure:
            self._show(heading, "", running=False, colour=BAD)
            kept = "The recording is kept. To resume or analyse it, go back to page 5."
            if started.job.left_its_recorder:
                kept = "The recorder goes on alone. End the recording, or go back to page 5 and resume it."
            show_text(self.detail, kept if recorded else "Nothing was recorded.", theme.TEXT)
            self.said.appendPlainText(f"\n{_worded(failure, started)}")
        else:
            where = f"Everything is in {started.folder.path}." if recorded else "Nothing was recorded."
            self._show(heading, where, running=False, colour=GOOD)
        self.results.point_to(started.folder if recorded else None)
        offered = (self.results.summary, self.results.report, self.back)
        next(each for each in offered if each.isEnabled()).setFocus()

    def _show(self, heading: str, detail: str, *, running: bool, colour: str = theme.TEXT) -> None:
        show_text(self.heading, heading, colour)
        show_text(self.detail, detail, theme.TEXT)
        self.busy.setVisible(running and not self.end.isVisible())
        self.back.setEnabled(not running)
        self.next.setEnabled(not running)
        self.results.point_to(None)


def _worded(text: str, started: Started) -> str:
    return in_window_words(text) if started.is_new else without_options(text)
