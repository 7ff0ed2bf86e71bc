"""Keeps a session's recorder, monitor and presenter running, and does what the operator asks."""

import json
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from queue import SimpleQueue
from threading import Event

from ..acquisition.xdf.reader import XdfReader
from ..core.control import Control, Status
from ..core.details import DETAILS_TYPE
from ..core.errors import InputError
from ..core.session import SessionFolder
from ..core.streams import StreamHeader
from ..online.presenter_log import PresenterLog
from ..stimulus.announcer import Detail
from .processes import Child
from .recording import RecorderProcess
from .terminal import say

log = logging.getLogger(__name__)

_TICK_S = 0.02
_MONITOR_RESTARTS = 5
_ALARM_S = 30.0
_UNHEARD_S = 8.0
_UNHEARD = (
    "THE RUN CANNOT BEGIN, as the recorder lacks the amplifier's samples or the presenter's markers. "
    "If the amplifier is sending, stop the run and start it again."
)
_TAIL_S = 2.0  # recorded after the last trial, for its epoch and the filters' margins


@dataclass(frozen=True)
class Mode:
    lan: bool
    presenter: tuple[str, ...] | None
    """Its extra arguments, or None if the stimuli come from elsewhere."""
    window: bool
    automatic: bool
    """Start the run at once, and end the session with it."""
    duration_s: float | None = None


class RecordedStreams:
    """What a session's newest recording holds by now."""

    def __init__(self, recordings: Callable[[], list[Path]]) -> None:
        self._recordings = recordings
        self._reader: XdfReader | None = None

    def counts(self) -> tuple[int, int]:
        """The samples of the sampled streams, and of the presenter's details."""
        if not (paths := self._recordings()):
            return 0, 0
        if self._reader is None or self._reader.path != paths[-1]:
            self.close()
            self._reader = XdfReader(paths[-1], lambda _: False)
        for _ in self._reader.read(growing=True):
            pass
        counted = [(header, self._reader.counts[number]) for number, header in self._reader.headers.items()]
        return sum(n for h, n in counted if h.rate_hz), sum(n for h, n in counted if h.type == DETAILS_TYPE)

    def close(self) -> None:
        if self._reader:
            self._reader.close()


class PresenterProcess:
    """It shows nothing until the recording holds its own words, which proves the whole path."""

    def __init__(self, settings: Path, recorded: RecordedStreams, *arguments: object) -> None:
        self._said: SimpleQueue[Detail] = SimpleQueue()
        self._recorded, self._before = recorded, recorded.counts()
        self._released = False
        self.child = Child("present", "--supervised", "--config", settings, *arguments, on_line=self._hear)
        log.info("The presenter is process %d.", self.child.pid)

    def news(self) -> list[Detail]:
        if not self._released:
            counts = self._recorded.counts()
            self._before = (
                min(self._before[0], counts[0]),
                min(self._before[1], counts[1]),
            )  # a new file starts at 0
            if counts[0] > self._before[0] and counts[1] > self._before[1]:
                self._released = True
                self.child.tell("go")
        return [self._said.get() for _ in range(self._said.qsize())]

    def _hear(self, line: str) -> None:
        with suppress(ValueError):
            if line.startswith('{"event"'):
                self._said.put(json.loads(line))


class Supervisor:
    def __init__(self, session: SessionFolder, planned: int, mode: Mode, stop: Event) -> None:
        self.failure: InputError | None = None
        self._session, self._mode, self._stop = session, mode, stop
        self._control, self._recorded = Control(session), RecordedStreams(session.recordings)
        order, done = _where_it_stopped(session)
        order, done = (order + 1, 0) if done >= planned > 0 else (order, done)
        self._status = Status("idle" if mode.presenter is not None else "elsewhere", 0, order, planned, done)
        self._since, self._publish_due = time.monotonic(), 0.0
        self._presenter: PresenterProcess | None = None
        self._monitor: Child | None = None
        self._monitor_starts = 0
        self._alarms: dict[str, float] = {}

    def run(self) -> None:
        self._control.open()
        earlier = len(self._session.recordings())
        try:
            with RecorderProcess(self._session, self._mode.lan) as recorder:
                try:
                    self._supervise(recorder, earlier)
                finally:
                    if self._presenter:
                        self._presenter.child.end(10)
                self.failure = self.failure or recorder.failure
            if self._monitor:
                say("Saving the live results.")
                self._monitor.end(600)
        finally:
            if self._monitor:
                self._monitor.end(10)
            self._recorded.close()
            self._control.close()

    def _supervise(self, recorder: RecorderProcess, earlier: int) -> None:
        started, deadline = False, float("inf")
        while not self._stop.wait(_TICK_S) and not recorder.ended and time.monotonic() < deadline:
            recorder.tend()
            if recorder.alarm:
                self._raise(recorder.alarm)
                recorder.alarm = ""
            self._publish()
            if not started:
                if started := len(self._session.recordings()) > earlier and self._recorded.counts()[0] > 0:
                    say(f"Recording into {self._session.path}. Ctrl-C ends the session.")
                    if self._mode.automatic:
                        self._obey("start")
                continue
            self._tend_monitor()
            for request in self._control.take_requests():
                self._obey(request)
            if self._tend_presenter() and self._mode.automatic:
                deadline = min(deadline, time.monotonic() + _TAIL_S)
            if self._mode.duration_s and self._status.presenter in ("practice", "running", "elsewhere"):
                deadline = min(deadline, time.monotonic() + self._mode.duration_s)

    def _obey(self, request: str) -> None:
        if request != "space":
            log.info("Asked to %s.", request)
        if request == "end":
            self._stop.set()
        elif request == "start" and self._presenter is None and self._mode.presenter is not None:
            self._start_presenter(self._mode.presenter)
        elif request != "start" and self._presenter:
            self._presenter.child.tell("key space" if request == "space" else request)

    def _start_presenter(self, arguments: tuple[str, ...]) -> None:
        if self._status.done >= self._status.planned:
            self._session.next_run_request.touch()
            self._status = replace(self._status, order=self._status.order + 1, done=0)
        where = ("--run", self._status.order, "--from-trial", self._status.done + 1)
        flags = (self._mode.lan and "--lan", self._mode.automatic and "--no-wait")
        self._presenter = PresenterProcess(self._session.settings, self._recorded, *where, *flags, *arguments)
        self._alarms.clear()
        self._enter("loading")

    def _tend_presenter(self) -> bool:
        """Return True when it has ended."""
        if (presenter := self._presenter) is None:
            return False
        ended = not presenter.child.running and presenter.child.wait(1)
        for detail in presenter.news():
            if detail["event"] == "state":
                self._status = replace(self._status, done=detail["done"])
                self._enter(detail["state"])
            elif detail["event"] == "trial" and detail["trial"]:
                self._status = replace(self._status, done=detail["trial"])
            elif detail["event"] == "warning":
                log.warning("%s", detail["text"])
                if "trigger port" in detail["text"]:
                    self._raise(detail["text"])
        if ended:
            presenter.child.end(0)
            if presenter.child.status:
                words = presenter.child.last_words()
                log.warning("The presenter stopped. %s", words)
                self._raise(f"THE PRESENTER STOPPED. {words} Recording goes on, and the run can be resumed.")
                self.failure = InputError(f"The presenter stopped. {words}") if self._mode.automatic else None
            self._presenter = None
            self._enter("idle")
        return ended

    def _tend_monitor(self) -> None:
        if self._monitor and (self._monitor.running or self._monitor_starts > 2 * _MONITOR_RESTARTS):
            return
        if self._monitor:
            self._monitor.end(0)
            log.warning(
                "The monitor stopped, and is opened again. Nothing is lost. %s", self._monitor.last_words()
            )
        self._monitor_starts += 1
        headless = not self._mode.window or self._monitor_starts > _MONITOR_RESTARTS
        self._monitor = Child(
            "monitor",
            self._session.path,
            "--supervised",
            headless and "--headless",
            on_line=say if headless else log.info,
        )
        log.info("The monitor is process %d.", self._monitor.pid)

    def _enter(self, state: str) -> None:
        if state != self._status.presenter:
            log.info(
                "The presenter is %s, after trial %d of order %d.",
                state,
                self._status.done,
                self._status.order,
            )
            self._status, self._since, self._publish_due = (
                replace(self._status, presenter=state),
                time.monotonic(),
                0,
            )

    def _raise(self, alarm: str) -> None:
        self._alarms[alarm] = time.monotonic() + _ALARM_S

    def _publish(self) -> None:
        if (now := time.monotonic()) >= self._publish_due:
            alarms = tuple(text for text, until in self._alarms.items() if now < until)
            if self._status.presenter == "waiting" and now - self._since > _UNHEARD_S:
                alarms += (_UNHEARD,)
            self._control.publish(replace(self._status, presenter_s=now - self._since, alarms=alarms))
            self._publish_due = now + 0.5


def _where_it_stopped(session: SessionFolder) -> tuple[int, int]:
    """The order that was being shown, and its last trial, by the session's own recordings."""
    for path in reversed(session.recordings()):
        said = PresenterLog()
        with XdfReader(path, lambda header: header.type == DETAILS_TYPE) as reader:
            for record in reader.read():
                if not isinstance(record, StreamHeader):
                    said.push(record)
        said.finish()
        if said.presentation.state:
            return said.presentation.order, said.presentation.done
    return 1, 0
