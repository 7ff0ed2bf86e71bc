"""How the monitor and the session's supervisor talk: through files, so that either can die and come back."""

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from .files import newest, remove, replacing
from .session_folder import SessionFolder

Request = Literal[
    "start",
    "pause",
    "resume",
    "blank",
    "stop",
    "end",
    "space",
    "back",  # while paused, to the trial whose number follows
    "enough",  # the advice says so
    "overrule",  # let the run go on past its minutes and that advice
    "next",  # go on to the next task, and start it
    "task",  # go to the task whose name follows
    "add",  # the preset that follows, as a further task
    "consent",  # start, although the task flashes
    "decline",  # do not
]

_STALE_S = 5.0


@dataclass(frozen=True)
class Remedy:
    """A button on an alarm. It changes settings, by dotted key, or makes a request of the supervisor."""

    label: str
    request: Request | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    tip: str = ""
    asks: bool = False
    """Whether the operator is first asked, with the tip."""


@dataclass(frozen=True)
class Alarm:
    """Something that needs the operator now."""

    text: str
    remedies: tuple[Remedy, ...] = ()
    beeps: bool = True
    """False while it only waits for the operator, who may be talking to the participant."""

    @property
    def kind(self) -> str:
        """Its first words, which stay while its numbers change."""
        return self.text[:12]


@dataclass(frozen=True)
class Status:
    """What the supervisor tells the monitor about the presenter and the tasks."""

    presenter: str = "idle"
    """`idle`, `loading`, `changing` its task, `elsewhere`, or the presenter's own state."""
    presenter_s: float = 0.0
    """How long it has been so."""
    order: int = 1
    planned: int = 0
    done: int = 0
    alarms: tuple[Alarm, ...] = ()
    task: str = ""
    """Empty in a session of one task."""
    unbegun: tuple[str, ...] = ()
    """The other tasks that have shown no trial yet, in order."""
    stops_itself: bool = False
    """Whether its minutes or the advice may end this run before its plan does."""
    ended_by: Literal["", "plan", "minutes", "enough"] = ""
    blanked: bool = False
    """Whether the operator has pressed Esc, and not gone on since."""
    attended: bool = True
    """Whether there is a window in which anybody could end a pause."""


class Control:
    """The files through which a session's monitor asks, and its supervisor answers."""

    def __init__(self, session: SessionFolder) -> None:
        self._folder = session.root.path / ".control"
        self._status = self._folder / "status.json"
        self.sprites = self._folder / "sprites.npz"
        """The presenter's stimuli in small."""
        self.thumbnail = self._folder / "screen.png"
        """The participant's screen in small, while a presenter runs."""
        self._last: Status | None = None
        self._sent = 0
        self._taken: set[Path] = set()

    def open(self) -> None:
        """Start with no request and no status, as the supervisor does."""
        self.close()
        self._folder.mkdir(exist_ok=True)
        self.take_requests()  # of an earlier session, which another program has open

    def close(self) -> None:
        """Remove the files."""
        with suppress(OSError):
            for path in self._folder.glob("*"):
                remove(path)
            self._folder.rmdir()

    def request(self, request: Request, argument: object = "") -> bool:
        """Ask the supervisor to do something. Return False if it has gone, or the disk refuses."""
        self._sent = max(self._sent + 1, time.time_ns())
        try:
            (self._folder / f"{self._sent}.{request} {argument}".strip()).touch()
        except OSError:
            return False
        return True

    def take_requests(self) -> list[str]:
        """Return the new requests in the order in which they were made, each with any argument after a space.

        One that cannot be removed yet, as while a virus scanner has it open, is not returned again.
        """
        paths = set(self._folder.glob("[0-9]*"))
        new = sorted(paths - self._taken)
        self._taken = paths
        for path in paths:
            remove(path, 0)
        return [path.suffix[1:] for path in new]

    def publish(self, status: Status) -> None:
        """Replace the status."""
        # A full disk must not end the supervisor.
        with suppress(OSError), replacing(self._status, 0) as scratch:
            scratch.write_text(json.dumps(asdict(status)), encoding="utf-8")

    def status(self) -> Status | None:
        """Return the latest status, or None if no supervisor is running."""
        try:
            path = newest(self._status)
            fresh = time.time() - path.stat().st_mtime < _STALE_S
            said = json.loads(path.read_text(encoding="utf-8"))
            self._last = _status_of(said) if fresh else None
        except (PermissionError, json.JSONDecodeError):
            pass  # Windows, in the moment of its replacement
        except (OSError, ValueError):
            self._last = None
        return self._last


def _status_of(said: dict[str, Any]) -> Status:
    alarms = [
        Alarm(**each | {"remedies": tuple(Remedy(**own) for own in each["remedies"])})
        for each in said["alarms"]
    ]
    return Status(**said | {"alarms": tuple(alarms), "unbegun": tuple(said["unbegun"])})
