"""The files of a session folder."""

from dataclasses import dataclass
from pathlib import Path

from .errors import InputError


@dataclass(frozen=True)
class SessionFolder:
    path: Path

    @property
    def recording(self) -> Path:
        return self.path / "recording.xdf"

    @property
    def settings(self) -> Path:
        return self.path / "settings.toml"

    @property
    def log(self) -> Path:
        return self.path / "session.log"

    @property
    def live(self) -> Path:
        return self.path / "live"

    @property
    def stop_request(self) -> Path:
        """The recorder stops when this file appears. Unlike a signal, that works on every system."""
        return self.path / "STOP"

    def require_unused(self) -> None:
        if self.recording.exists():
            raise InputError(f"{self.recording} exists, and recordings are never overwritten. Choose another --out.")


def find_recording(path: Path) -> tuple[Path, SessionFolder | None]:
    """Return the recording that a path stands for, and its session if it is part of one."""
    session = SessionFolder(path if path.is_dir() else path.parent)
    recording = session.recording if path.is_dir() else path
    if not recording.is_file():
        raise InputError(f"There is no recording at {recording}. Give an XDF file or a session folder.")
    return recording, session if recording == session.recording and session.settings.is_file() else None
