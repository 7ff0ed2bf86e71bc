"""The sessions that are stored already."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ....core.control import Control
from ....core.errors import InputError
from ....core.session_folder import SessionFolder
from ....core.settings.file import load_settings
from ....core.settings.schema import Settings

_MOST_LISTED = 100
_COPYING_S = 60  # the files of a copied folder have new times, in any order


@dataclass(frozen=True)
class StoredSession:
    """What tells one session from another."""

    folder: SessionFolder
    tasks: dict[str, Settings]
    begun: datetime
    analysed: bool
    """Whether it has a report that is no older than its recording."""
    under_way: bool

    @property
    def participant(self) -> str:
        """The participant's code, if one was given."""
        return next(iter(self.tasks.values())).participant


def report_of(folder: SessionFolder) -> Path:
    """Return where a session's full report is once it has been analysed."""
    return folder.joint_results / "report.html"


def summary_of(folder: SessionFolder) -> Path:
    """Return where its page to hand over is."""
    return folder.joint_results / "summary.pdf"


def stored_session(path: Path) -> StoredSession:
    """Read the session in a folder, and change nothing. Raises InputError if there is none."""
    folder = SessionFolder(path.absolute()).root
    recordings = _recordings(folder)
    if not recordings:
        raise InputError(f"{path} holds no session. Choose a folder with a recording.xdf or a tasks.txt.")
    tasks = {name: load_settings(own.settings) for name, own in folder.tasks().items()}
    if not tasks:
        settings = load_settings(folder.settings) if folder.settings.is_file() else Settings()
        tasks = {settings.stimulus.paradigm: settings}
    written_s = max(each.stat().st_mtime for each in recordings)
    report = report_of(folder)
    analysed = report.is_file() and report.stat().st_mtime >= written_s - _COPYING_S
    begun = _first_logged(folder) or datetime.fromtimestamp(written_s)
    return StoredSession(folder, tasks, begun, analysed, Control(folder).status() is not None)


def recent_sessions(folder: Path, others: Iterable[Path]) -> list[StoredSession]:
    """Return the sessions in a folder and some others, the latest first."""
    paths = set(others)
    with suppress(OSError):
        paths |= set(sorted(folder.absolute().glob("*/"), key=lambda p: -p.stat().st_mtime)[:_MOST_LISTED])
    sessions = []
    for path in paths:
        with suppress(InputError, OSError):  # choosing such a folder by hand says what is wrong with it
            sessions.append(stored_session(path))
    return sorted(sessions, key=lambda session: session.begun, reverse=True)


def has_recording(folder: SessionFolder) -> bool:
    """Say whether any of a session's tasks has been recorded."""
    return bool(_recordings(folder))


def _recordings(folder: SessionFolder) -> list[Path]:
    return [path for own in folder.tasks().values() or [folder] for path in own.recordings()]


def _first_logged(folder: SessionFolder) -> datetime | None:
    """The log's own date outlives copying, unlike those of the files."""
    with suppress(OSError, ValueError), folder.log.open(encoding="utf-8", errors="replace") as log:
        return datetime.strptime(log.read(19), "%Y-%m-%d %H:%M:%S")
    return None
