"""Does the start window's slow work beside it, so that the window never waits."""

import json
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

from ....core.control import Control
from ....core.errors import InputError
from ....core.files import write_text
from ....core.session_folder import SessionFolder, new_session_folder
from ....core.settings.file import said_text, settings_of
from ..child_process import ChildProcess
from ..findings import Finding
from .earlier import StoredSession, recent_sessions, stored_session
from .job import Job
from .rehearsal import SIMULATED_STREAM, Rehearsal
from .scope import Scope
from .setup import PlannedTask, Setup
from .ward import Ward

_RECORDER_PATIENCE_S = 30.0
_FLASH_PATIENCE_S = 90.0
_SMALL_WINDOW = {"display.size_px": [280, 200], "display.width_cm": 10}  # leaves the traces in view
_STOPPED = Finding("fail", "Check", "It was stopped, so nothing has been tested.", "Run it again.")


@dataclass(frozen=True)
class Started:
    """A command that works on a session's folder."""

    job: Job
    folder: SessionFolder
    warning: str = ""
    is_new: bool = False
    """Whether its settings are those in the window's fields."""


class Desk:
    """Each method returns at once. A future's InputError is meant for the operator."""

    def __init__(self, ward: Ward, *, can_show_stimuli: bool) -> None:
        self.ward = ward
        self.scope = Scope()
        self._can_show_stimuli = can_show_stimuli
        self._temporary = TemporaryDirectory(prefix="vepscope-start-", ignore_cleanup_errors=True)
        self._scratch = Path(self._temporary.name)
        self._rehearsal = Rehearsal(self._scratch)
        self._reading = ThreadPoolExecutor(1, "reading")
        self._acting = ThreadPoolExecutor(
            1, "acting"
        )  # one thing at a time may use the screen or the patient
        self._stop = Event()
        self._session: Job | None = None

    def plan(self, setup: Setup) -> Future[list[PlannedTask]]:
        """Work out each task's minutes."""
        return self._reading.submit(setup.planned)

    def approve(self, setup: Setup) -> Future[list[PlannedTask]]:
        """Plan the tasks, but fail if anything is missing that a session needs."""

        def approved() -> list[PlannedTask]:
            setup.require_complete()
            return setup.planned()

        return self._reading.submit(approved)

    def recent(self, folder: Path) -> Future[list[StoredSession]]:
        """List the earlier sessions."""
        return self._reading.submit(recent_sessions, folder, self.ward.opened())

    def stored(self, path: Path) -> Future[StoredSession]:
        """Read one earlier session."""
        return self._reading.submit(stored_session, path)

    def provide_amplifier(self, setup: Setup) -> Future[Setup]:
        """Publish the simulated patient if the set-up asks for it, and otherwise take it away."""
        return self._acting.submit(self._provided, setup, self._scratch)

    def flash(self, setup: Setup, *, simulated: bool) -> Future[None]:
        """Flash the patch on the participant's screen."""
        return self._acting.submit(self._flash, setup, simulated, self._fresh_stop())

    def check(self, setup: Setup) -> Future[list[Finding]]:
        """Run the check."""
        return self._acting.submit(self._check, setup, self._fresh_stop())

    def stop(self) -> None:
        """Cut the flashes or the check short."""
        self._stop.set()

    def record(
        self, chosen: Setup, left_out: list[str], findings: list[Finding], *, consent: bool, simulated: bool
    ) -> Future[Started]:
        """Remember the ward's set-up, and start a session of its tasks but those that are left out."""

        def record() -> Started:
            warning = ""
            try:
                self.ward.remember(chosen, simulated=simulated)
            except (InputError, OSError):
                warning = f"The set-up cannot be remembered, as {self.ward.settings} cannot be written."
            setup = replace(chosen, tasks=tuple(task for task in chosen.tasks if task not in left_out))
            name = new_session_folder(None, setup.said["participant"]).path
            folder = SessionFolder(setup.folder.absolute() / name)
            config = self._provided(setup, folder.path).write(folder.path)
            _log_start(folder, findings, left_out, consent)
            job = self._start_session(folder, ("--config", config), setup.lan, consent)
            return Started(job, folder, warning, is_new=True)

        return self._acting.submit(record)

    def resume(self, session: StoredSession, *, lan: bool) -> Future[Started]:
        """Go on with an interrupted session."""

        def resume() -> Started:
            folder = session.folder
            _stop_orphaned_recorder(folder)
            first = next(iter(session.tasks.values()))
            if first.streams.amplifier == SIMULATED_STREAM and (folder.path / "truth.json").is_file():
                self._rehearsal.publish(first, None)
            else:
                self._rehearsal.end()
            return Started(self._start_session(folder, ("--resume",), lan, consent=False), folder)

        return self._acting.submit(resume)

    def browse(self, folder: SessionFolder) -> Started:
        """Open a session in the monitor, which is to change nothing."""
        return Started(Job("monitor", folder.path, "--browse"), folder)

    def analyse(self, folder: SessionFolder) -> Started:
        """Analyse a session again."""
        return Started(Job("analyze", folder.path, log=folder.log), folder)

    def close(self) -> None:
        """End all but a session. One with our simulated patient needs this process, and is waited for."""
        self.stop()
        self.scope.close()
        self._reading.shutdown(cancel_futures=True)
        self._acting.shutdown(cancel_futures=True)
        if self._session and self._rehearsal.running:
            self._session.wait()
        self._rehearsal.end()
        self._temporary.cleanup()

    def _fresh_stop(self) -> Event:
        self._stop.set()
        self._stop = Event()
        return self._stop

    def _provided(self, setup: Setup, folder: Path) -> Setup:
        if setup.rehearsal:
            return self._rehearsal.take_up(setup, folder)
        self._rehearsal.end()
        return setup

    def _flash(self, setup: Setup, simulated: bool, stop: Event) -> None:
        keys = ("display.", "photodiode.", "streams.peers")
        said = {key: value for key, value in setup.said.items() if key.startswith(keys)}
        if not settings_of(said).display.fullscreen:
            said |= _SMALL_WINDOW
        config = self._scratch / "flash.toml"
        write_text(config, said_text(said, self._scratch))
        unseen = simulated and not self._can_show_stimuli
        flags = (setup.lan and "--lan", unseen and "--headless")
        child = ChildProcess("present", "--test", "--supervised", "--config", config, *flags)
        child.tell("go")
        deadline = time.monotonic() + _FLASH_PATIENCE_S
        _see_through(child, lambda: stop.is_set() or time.monotonic() > deadline)
        if child.status and not stop.is_set():
            raise InputError(child.last_words())

    def _check(self, setup: Setup, stop: Event) -> list[Finding]:
        config = self._provided(setup, self._scratch).write(self._scratch)
        lines: list[str] = []
        arguments = ("--config", config, "--out", setup.folder, setup.lan and "--lan")
        child = ChildProcess("check-setup", *arguments, on_line=lines.append)
        _see_through(child, stop.is_set)
        if stop.is_set():
            return [_STOPPED]
        if child.status:
            return [Finding("fail", "Set-up", child.last_words())]
        return [Finding(**json.loads(line)) for line in lines if line.startswith('{"grade"')] or [_STOPPED]

    def _start_session(
        self, folder: SessionFolder, source: tuple[object, ...], lan: bool, consent: bool
    ) -> Job:
        flags = ("--no-check", lan and "--lan", consent and "--accept-flashing")
        self._session = Job("session", *source, "--out", folder.path, *flags, log=folder.log)
        return self._session


def _see_through(child: ChildProcess, stopped: Callable[[], bool]) -> None:
    while not child.wait(0.1) and not stopped():
        pass
    child.end(45)  # the check must get to end its own recorder


def _log_start(folder: SessionFolder, findings: list[Finding], left_out: list[str], consent: bool) -> None:
    lines = [f"Check, {each.topic}, {each.grade}: {' '.join(each.text.split())}" for each in findings]
    if any(each.grade == "fail" for each in findings):
        lines.append("The operator overruled the failed check.")
    if consent:
        lines.append("The operator confirmed that flashing is safe for this participant.")
    if left_out:
        lines.append(f"Left out for their flashing: {', '.join(left_out)}.")
    now = datetime.now().isoformat(" ", "milliseconds").replace(".", ",")
    with folder.log.open("a", encoding="utf-8") as log:
        log.writelines(f"{now} start INFO {line}\n" for line in lines)


def _stop_orphaned_recorder(folder: SessionFolder) -> None:
    """A recorder outlives a session that has crashed, and only one may write to a folder."""
    if Control(folder).status():
        raise InputError("This session is still under way. Go on with it in its monitor.")
    deadline = time.monotonic() + _RECORDER_PATIENCE_S
    while folder.being_recorded() and time.monotonic() < deadline:
        folder.request_stop()
