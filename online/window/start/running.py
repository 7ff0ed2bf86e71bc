"""Follows a session or an analysis, and keeps the start window out of the monitor's way."""

import time
from collections.abc import Callable

from PyQt6.QtWidgets import QWidget

from ....core.control import Control
from ...session.starting.desk import Started
from ..escape_key import EscapeKey
from .job_page import JobPage

_MONITOR_OPENS_S = 5.0


class Running:
    """One command from its start to its end. `on_state` hears each state's name, for the window's title."""

    def __init__(
        self,
        window: QWidget,
        page: JobPage,
        started: Started,
        on_state: Callable[[str], None],
        *,
        records: bool,
    ) -> None:
        self.started = started
        self._window = window
        self._control = Control(started.folder)
        self._page = page
        self._on_state = on_state
        self._has_recorded = not records
        self._recording_since: float | None = None
        self._stepped_aside = False
        self._escape = EscapeKey()
        self._escape.pressed.connect(lambda: self._control.request("blank"))

    @property
    def ended(self) -> bool:
        """Whether `tend` has shown the command's end."""
        return self.started.job.status is not None

    def end_recording(self) -> None:
        """End the session as its monitor does, or else the recorder that it has left."""
        if not self.ended:
            self._control.request("end")
        elif self.started.job.left_its_recorder:
            self.started.folder.request_stop()
            self._page.show_recorder_stopped()

    def tend(self) -> None:
        """Show the command's progress."""
        job = self.started.job
        job.poll()
        if job.recording:
            self._step_aside()
        elif self._recording_since is not None:
            self._come_back()
        state, heading = self._state()
        self._page.show_job(self.started, heading)
        self._on_state(state)

    def let_go(self) -> None:
        """Leave the command to itself."""
        self._escape.release()
        self.started.job.let_go()

    def _state(self) -> tuple[str, str]:
        job = self.started.job
        if job.status is not None:
            return ("failed", "vepscope could not go on") if job.status else ("done", "Done")
        if job.recording:
            return "recording", "Recording"
        return (
            ("analysing", "Writing the report…")
            if self._has_recorded
            else ("starting", "Starting the session…")
        )

    def _step_aside(self) -> None:
        """Stay until the monitor has the keyboard, or Windows would not let it come to the front.

        Whenever this window has the keyboard, Esc blanks the participant's screen from here too.
        """
        if self._recording_since is None:
            self._recording_since = time.monotonic()
            self._has_recorded = True
            self._escape.listen()
        overdue = time.monotonic() - self._recording_since > _MONITOR_OPENS_S
        if not self._stepped_aside and (overdue or not self._window.isActiveWindow()):
            self._stepped_aside = True
            self._window.lower()
            self._window.showMinimized()

    def _come_back(self) -> None:
        self._recording_since = None
        self._stepped_aside = False
        self._escape.release()
        self._window.showNormal()
        self._window.raise_()
        self._window.activateWindow()
