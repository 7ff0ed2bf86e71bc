"""The files of a session folder."""

import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

from .errors import InputError
from .files import newest, read_text, remove, write_text
from .recording_paths import recording_at

_RECORDING = re.compile(r"recording(?:-(\d+))?\.xdf")
_TASKS = "tasks"
_TASK_LIST = "tasks.txt"
_TASK_NAME = re.compile(r"[\w-]+")


@dataclass(frozen=True)
class SessionFolder:
    """Knows where each file of a session lies.

    In a session of several tasks, each task has a folder like that of a whole session, under `tasks`. They
    share the log, the notes, the requests and `results` of their `root`. A session that began with one task
    leaves that one in the root.
    """

    path: Path

    @cached_property
    def root(self) -> "SessionFolder":
        """The whole session, which is this folder unless it is one of the tasks."""
        path = self.path if self.path.parent.name == _TASKS else Path(os.path.abspath(self.path))
        is_task = path.parent.name == _TASKS and (path.parent.parent / _TASK_LIST).is_file()
        return SessionFolder(path.parent.parent) if is_task else self

    def tasks(self) -> dict[str, "SessionFolder"]:
        """Return the whole session's tasks by name, in order. A session of one task lists none."""
        root = self.root
        listed = newest(root.path / _TASK_LIST)
        names = [line.strip() for line in read_text(listed).splitlines()] if listed.is_file() else []
        folders = {name: root.path / _TASKS / name for name in names if _TASK_NAME.fullmatch(name)}
        if not folders:
            return {}
        first = next(iter(folders))
        tasks = {name: SessionFolder(path) for name, path in folders.items()}
        return tasks | ({first: root} if root.recordings() else {})

    def list_tasks(self, names: Sequence[str]) -> None:
        """Save the names of the whole session's tasks."""
        write_text(self.root.path / _TASK_LIST, "".join(f"{name}\n" for name in names))

    def folder_for(self, task: str) -> "SessionFolder":
        """Return the folder of a task that is still to be listed."""
        return SessionFolder(self.root.path / _TASKS / task)

    @property
    def task(self) -> str:
        """This folder's name among several tasks, or nothing."""
        here = os.path.abspath(self.path)
        return next((name for name, own in self.tasks().items() if os.path.abspath(own.path) == here), "")

    def latest_task(self) -> "SessionFolder":
        """Return the task that was recorded last, or else the first. It is this folder if there is one."""
        tasks = list(self.tasks().values()) or [self]
        return max(
            tasks, key=lambda own: max((path.stat().st_mtime_ns for path in own.recordings()), default=0)
        )

    @property
    def settings(self) -> Path:
        """The session's settings, with the operator's changes."""
        return self.path / "settings.toml"

    @property
    def log(self) -> Path:
        """The log that all its processes append to."""
        return self.root.path / "session.log"

    @property
    def notes(self) -> Path:
        """The operator's notes."""
        return self.root.path / "notes.tsv"

    @property
    def live(self) -> Path:
        """The folder of the monitor's results."""
        return self.path / "live"

    @property
    def results(self) -> Path:
        """The folder of this task's full analysis."""
        return self.joint_results / self.task

    @property
    def joint_results(self) -> Path:
        """The folder of the report on all tasks, and of the page to hand over."""
        return self.root.path / "results"

    @property
    def stop_request(self) -> Path:
        """The recorder stops when this file appears. Unlike a signal, that works on every system."""
        return self.root.path / "STOP"

    @property
    def next_run_request(self) -> Path:
        """The recorder goes on in a new file when this one appears: of the task that it names, if any."""
        return self.root.path / "NEXT"

    def recordings(self) -> list[Path]:
        """Return the runs' files in their order: recording.xdf, recording-2.xdf and so on."""
        return [path for _, path in self._numbered()]

    def next_recording(self) -> Path:
        """Return the path for the next run."""
        numbered = self._numbered()
        return self.path / (f"recording-{numbered[-1][0] + 1}.xdf" if numbered else "recording.xdf")

    def require_unused(self) -> None:
        """Raise InputError if the folder holds a recording."""
        if recordings := self.latest_task().recordings():
            raise InputError(
                f"{recordings[0]} exists, and recordings are never overwritten. Choose another --out."
            )

    def request_stop(self) -> None:
        """Ask the recorder to stop."""
        try:
            self.stop_request.touch()
        except OSError as error:
            raise InputError(
                f"The recorder cannot be asked to stop: {error.strerror}. Press Ctrl-C in its terminal."
            ) from None

    def clear_requests(self) -> None:
        """Remove what an earlier recorder was asked, which a new one would obey."""
        for path in (self.stop_request, self.next_run_request):
            if not remove(path, 5):
                raise InputError(f"{path} is open in another program, and would stop the recorder. Close it.")

    def being_recorded(self) -> bool:
        """Say whether a recorder is still writing here.

        A recorder writes twice a second, even if no sample comes. This takes a moment to tell.
        """
        sizes = [path.stat().st_size for path in self.latest_task().recordings()]
        time.sleep(1.5)
        return sizes != [path.stat().st_size for path in self.latest_task().recordings()]

    def _numbered(self) -> list[tuple[int, Path]]:
        names = ((_RECORDING.fullmatch(path.name), path) for path in self.path.glob("recording*.xdf"))
        return sorted((int(name[1] or 1), path) for name, path in names if name)


def is_run_of_session(path: Path) -> bool:
    """Say whether a file is named as a session's recorder names them."""
    return bool(_RECORDING.fullmatch(path.name))


def new_session_folder(out: Path | None, participant: str) -> SessionFolder:
    """Return the folder `out`, or else one named after the participant, the date and the time."""
    return SessionFolder(out or Path(f"{participant or 'session'}-{datetime.now():%Y%m%d-%H%M%S}"))


def gather_recordings(paths: Sequence[Path]) -> tuple[list[Path], SessionFolder | None, SessionFolder | None]:
    """Return one participant's runs, the first's session, and that session again if they are all of it."""
    found = [find_recordings(path) for path in paths]
    recordings = [path for listed, _ in found for path in listed]
    session = found[0][1]
    return recordings, session, session if session and recordings == session.recordings() else None


def find_recordings(path: Path) -> tuple[list[Path], SessionFolder | None]:
    """Return the recordings that a path stands for, and their session if they are part of one."""
    session = SessionFolder(path if path.is_dir() else path.parent)
    if path.is_dir() and session.root is session and (tasks := session.tasks()):
        places = [
            own.recordings()[0] if own == session else own.path for own in tasks.values() if own.recordings()
        ]
        if places:
            raise InputError(f"{path} holds several tasks. Name one: {', '.join(map(str, places))}")
    recordings = (path.is_dir() and session.recordings()) or list(filter(None, [recording_at(path)]))
    if not recordings:
        raise InputError(f"There is no recording at {path}. Give a recording's file, or a session folder.")
    belongs = recordings[0] in session.recordings() and session.settings.is_file()
    return recordings, session if belongs else None
