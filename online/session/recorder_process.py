"""Keeps a session's recorder running, in a process of its own."""

import logging
import re
import time
from collections.abc import Callable
from threading import Event
from typing import Self

from ...core.errors import InputError
from ...core.files import remove, write_text
from ...core.session_folder import SessionFolder
from .child_process import ChildProcess

log = logging.getLogger(__name__)

_RESTARTS = 5
_RESTART_EVERY_S = 5.0
_WARNING = re.compile(r"^\S+ \S+ recorder WARNING (.*)", re.MULTILINE)


class RecorderProcess:
    """A session's recorder, in a process of its own.

    Leaving the `with` block ends the recording, and waits until its file is closed. With an `owner`, it takes
    up only the presenters that were given the same token.
    """

    def __init__(
        self, session: SessionFolder, lan: bool, duration_s: float | None = None, *, owner: str = ""
    ) -> None:
        self.alarm = ""
        self.failure: InputError | None = None
        self._session = session
        self._lan = lan
        self._owner = owner
        self._deadline = time.monotonic() + duration_s if duration_s else None
        self._restarts = 0
        self._restart_due = 0.0
        self._stopping = False
        session.clear_requests()
        self._child = self._start(duration_s)

    @property
    def ended(self) -> bool:
        """Whether it has stopped, and will not be started again."""
        return not self._child.running and (
            self._child.status == 0 or self._stopping or self._restarts >= _RESTARTS
        )

    @property
    def how_to_stop(self) -> str:
        """What to tell a user who is left with it."""
        stop = self._session.stop_request
        return (
            f"Watch and stop it with `vepscope monitor {self._session.root.path}`, or make the file {stop}."
        )

    def tend(self) -> None:
        """Start the recorder again, into a new file, if it has died."""
        if self._child.running or self._child.status == 0 or time.monotonic() < self._restart_due:
            return
        words = self._child.last_words()
        self.failure = InputError(words) if self._child.status == 2 else None
        self.alarm = f"THE RECORDER STOPPED. {words}"
        if not self.ended:
            log.warning("The recorder stopped, and is started again. %s", words)
            self._restarts = self._restarts + 1
            self._restart_due = time.monotonic() + _RESTART_EVERY_S
            self._child = self._start(self._deadline and max(0.1, self._deadline - time.monotonic()))
            self.alarm += " It was started again, but the samples in between are lost."

    def go_on_in(self, task: SessionFolder) -> None:
        """Have it begin the next recording of this task, with no sample lost. Raises OSError if it cannot."""
        write_text(task.next_run_request, task.task)
        self._session = task

    def stop(self) -> None:
        """Ask it to stop."""
        self._stopping = True
        try:
            if self._child.running:
                self._session.stop_request.touch()
        except OSError:  # the disk is full or gone
            self._child.end(0)

    def close(self) -> None:
        """End the recording, and wait until its file is closed."""
        self.stop()
        self._child.end(30)
        remove(self._session.stop_request)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(self, duration_s: float | None) -> ChildProcess:
        timed = ("--duration", duration_s) if duration_s else ()
        arguments = (
            "--config",
            self._session.settings,
            "--out",
            self._session.path,
            self._lan and "--lan",
            self._owner and f"--owner={self._owner}",
            *timed,
        )
        child = ChildProcess("record", "--supervised", *arguments)
        log.info("The recorder is process %d.", child.pid)
        return child


def record_apart(
    session: SessionFolder, lan: bool, duration_s: float | None, stop: Event, warn: Callable[[str], None]
) -> None:
    """Record into a prepared folder from a process of its own, which outlives this one's console.

    That process prints nothing, so its warnings are taken from the session's log.
    """
    with (
        session.log.open("a+", encoding="utf-8", errors="replace") as logged,
        RecorderProcess(session, lan, duration_s) as recorder,
    ):
        while not stop.wait(0.1) and not recorder.ended:
            for text in _WARNING.findall(logged.read()):
                warn(text)
            recorder.tend()
            if recorder.alarm:
                warn(recorder.alarm)
                recorder.alarm = ""
    if recorder.failure:
        raise recorder.failure
