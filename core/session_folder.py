"""The files of a session folder."""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from .errors import InputError
from .files import remove
from .recording_paths import recording_at

_RECORDING = re.compile(r"recording(?:-(\d+))?\.xdf")


@dataclass(frozen=True)
class SessionFolder:
    """Knows where each file of a session lies."""

    path: Path

    @property
    def settings(self) -> Path:
        """The session's settings, with the operator's changes."""
        return self.path / "settings.toml"

    @property
    def log(self) -> Path:
        """The log that all its processes append to."""
        return self.path / "session.log"

    @property
    def notes(self) -> Path:
        """The operator's notes."""
        return self.path / "notes.tsv"

    @property
    def live(self) -> Path:
        """The folder of the monitor's results."""
        return self.path / "live"

    @property
    def results(self) -> Path:
        """The folder of the full analysis."""
        return self.path / "results"

    @property
    def stop_request(self) -> Path:
        """The recorder stops when this file appears. Unlike a signal, that works on every system."""
        return self.path / "STOP"

    @property
    def next_run_request(self) -> Path:
        """The recorder goes on in a new file when this one appears."""
        return self.path / "NEXT"

    def recordings(self) -> list[Path]:
        """Return the runs' files in their order: recording.xdf, recording-2.xdf and so on."""
        return [path for _, path in self._numbered()]

    def next_recording(self) -> Path:
        """Return the path for the next run."""
        numbered = self._numbered()
        return self.path / (f"recording-{numbered[-1][0] + 1}.xdf" if numbered else "recording.xdf")

    def require_unused(self) -> None:
        """Raise InputError if the folder holds a recording."""
        if recordings := self.recordings():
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
        sizes = [path.stat().st_size for path in self.recordings()]
        time.sleep(1.5)
        return sizes != [path.stat().st_size for path in self.recordings()]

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
    recordings = (path.is_dir() and session.recordings()) or list(filter(None, [recording_at(path)]))
    if not recordings:
        raise InputError(f"There is no recording at {path}. Give a recording's file, or a session folder.")
    belongs = recordings[0] in session.recordings() and session.settings.is_file()
    return recordings, session if belongs else None
