"""Keeps a session's recorder, monitor and presenter running, and does what the operator asks."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event
from uuid import uuid4

from ...core.control import Control, Status
from ...core.errors import InputError
from ...core.session_folder import SessionFolder
from .child_process import ChildProcess
from .handover import ASK_FOR_REPORT, REPORT_IS_AT
from .presenter_process import PresenterProcess, RecordedStreams, where_it_stopped
from .recorder_process import RecorderProcess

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
class SessionMode:
    """How a session is run."""

    lan: bool
    presenter: tuple[str, ...] | None
    """Its extra arguments, or None if the stimuli come from elsewhere."""
    window: bool
    automatic: bool
    """Start the run at once, and end the session with it."""
    duration_s: float | None = None


class Supervisor:
    """Keeps a session's recorder, monitor and presenter running, and does what the operator asks."""

    def __init__(
        self, session: SessionFolder, planned: int, mode: SessionMode, stop: Event, say: Callable[[str], None]
    ) -> None:
        self._say = say
        self.failure: InputError | None = None
        self.report_is_due = True
        """False once the monitor has written it."""
        self._finishing = False
        self._session = session
        self._mode = mode
        self._stop = stop
        self._owner = "" if mode.presenter is None else uuid4().hex
        self._control = Control(session)
        self._recorded = RecordedStreams(session.recordings)
        order, done = where_it_stopped(session)
        if done >= planned > 0:
            order += 1
            done = 0
        self._status = Status("idle" if mode.presenter is not None else "elsewhere", 0, order, planned, done)
        self._since = time.monotonic()
        self._publish_due = 0.0
        self._presenter: PresenterProcess | None = None
        self._monitor: ChildProcess | None = None
        self._monitor_starts = 0
        self._alarms: dict[str, float] = {}

    def run(self) -> None:
        """Record until the session is ended, and then end every process in order."""
        self._control.open()
        earlier = len(self._session.recordings())
        try:
            with RecorderProcess(self._session, self._mode.lan, owner=self._owner) as recorder:
                try:
                    self._supervise(recorder, earlier)
                finally:
                    if self._presenter:
                        self._presenter.child.end(10)
                self.failure = self.failure or recorder.failure
            if self._monitor:
                self._finish(self._monitor)
        finally:
            if self._monitor:
                self._monitor.end(10)
            self._recorded.close()
            self._control.close()

    def _finish(self, monitor: ChildProcess) -> None:
        """Let the monitor save its results, and go on to the report. Another Ctrl-C gives both up."""
        self._say("The recording is closed, and the cables may come off.")
        self._finishing = True
        self._stop.clear()
        if not self.failure:
            monitor.tell(ASK_FOR_REPORT)
        monitor.release()
        while not monitor.wait(0.1):
            if self._stop.is_set():
                monitor.end(0)
                self._say(f"For the report, run: vepscope analyze {self._session.path}")
                self.report_is_due = False

    def _hear_monitor(self, line: str, headless: bool) -> None:
        (self._say if headless or self._finishing else log.info)(line)
        if self._finishing and line.startswith(REPORT_IS_AT):
            self.report_is_due = False

    def _supervise(self, recorder: RecorderProcess, earlier: int) -> None:
        started = False
        deadline = float("inf")
        while not self._stop.wait(_TICK_S) and not recorder.ended and time.monotonic() < deadline:
            recorder.tend()
            if recorder.alarm:
                self._raise_alarm(recorder.alarm)
                recorder.alarm = ""
            self._publish()
            if not started:
                started = len(self._session.recordings()) > earlier and self._recorded.counts()[0] > 0
                if started:
                    self._say(f"Recording into {self._session.path}. Ctrl-C ends the session.")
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
        self._presenter = PresenterProcess(
            self._session.settings, self._recorded, self._owner, *where, *flags, *arguments
        )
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
                    self._raise_alarm(detail["text"])
        if ended:
            presenter.child.end(0)
            if presenter.child.status:
                words = presenter.child.last_words()
                log.warning("The presenter stopped. %s", words)
                self._raise_alarm(
                    f"THE PRESENTER STOPPED. {words} Recording goes on, and the run can be resumed."
                )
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
        self._monitor = ChildProcess(
            "monitor",
            self._session.path,
            "--supervised",
            headless and "--headless",
            self._mode.lan and "--lan",
            on_line=lambda line: self._hear_monitor(line, headless),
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
            self._status = replace(self._status, presenter=state)
            self._since = time.monotonic()
            self._publish_due = 0

    def _raise_alarm(self, alarm: str) -> None:
        self._alarms[alarm] = time.monotonic() + _ALARM_S

    def _publish(self) -> None:
        if (now := time.monotonic()) >= self._publish_due:
            alarms = tuple(text for text, until in self._alarms.items() if now < until)
            if self._status.presenter == "waiting" and now - self._since > _UNHEARD_S:
                alarms += (_UNHEARD,)
            self._control.publish(replace(self._status, presenter_s=now - self._since, alarms=alarms))
            self._publish_due = now + 0.5
