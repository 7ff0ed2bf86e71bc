"""Keeps a session's recorder, monitor and presenter running, and does what the operator asks."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event
from uuid import uuid4

from ...core.control import Alarm, Control, Remedy, Status
from ...core.errors import InputError
from ...core.session_folder import SessionFolder
from .child_process import ChildProcess
from .handover import ASK_FOR_REPORT, REPORT_IS_AT
from .presenter_process import PresenterProcess, RecordedStreams
from .recorder_process import RecorderProcess
from .tasks import FlashingError, Tasks

log = logging.getLogger(__name__)

_TICK_S = 0.02
_MONITOR_RESTARTS = 5
_ALARM_S = 30.0
_UNHEARD_S = 8.0
_UNHEARD = Alarm(
    "THE RUN CANNOT BEGIN, as the recorder lacks the amplifier's samples or the presenter's markers. "
    "If the amplifier is sending, stop the run and start it again.",
    (Remedy("Stop run", "stop"),),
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
    """Start each task's run at once, and end the session with the last."""
    duration_s: float | None = None
    may_flash: bool = False
    """Whether the operator has accepted stimuli that flash fast."""

    @property
    def attended(self) -> bool:
        """Whether the monitor or the presenter has a window, in which a pause can be ended."""
        return self.window or "--headless" not in (self.presenter or ())


@dataclass
class _Change:
    """A change of task that is under way."""

    name: str
    starts: bool
    n_recordings: int | None = None
    """How many that task had when the recorder was asked for another."""


class Supervisor:
    """Keeps a session's recorder, monitor and presenter running, and does what the operator asks."""

    def __init__(
        self, task: SessionFolder, mode: SessionMode, stop: Event, say: Callable[[str], None]
    ) -> None:
        self._say = say
        self.failure: InputError | None = None
        self.tasks = Tasks(task, presents=mode.presenter is not None, may_flash=mode.may_flash)
        self.has_report = False
        """Whether the monitor has written that of the last task."""
        self.gave_up_report = False
        self._finishing = False
        self._session = task.root
        self._mode = mode
        self._stop = stop
        self._owner = "" if mode.presenter is None else uuid4().hex
        self._control = Control(task)
        self._recorded = RecordedStreams(lambda: self.tasks.folder.recordings())
        self._state = "idle" if mode.presenter is not None else "elsewhere"
        self._change: _Change | None = None
        self._held = False  # after its presenter has ended, for trials that are to be shown again
        self._file_has_trials = False
        self._blanked = False
        self._since = time.monotonic()
        self._publish_due = 0.0
        self._presenter: PresenterProcess | None = None
        self._monitor: ChildProcess | None = None
        self._monitor_starts = 0
        self._alarms: dict[str, tuple[Alarm, float]] = {}

    def run(self) -> None:
        """Record until the session is ended, and then end every process in order."""
        self._control.open()
        earlier = len(self.tasks.folder.recordings())
        try:
            with RecorderProcess(self.tasks.folder, self._mode.lan, owner=self._owner) as recorder:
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
                self.gave_up_report = True

    def _hear_monitor(self, line: str, headless: bool) -> None:
        (self._say if headless or self._finishing else log.info)(line)
        if self._finishing and line.startswith(REPORT_IS_AT):
            self.has_report = True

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
                started = len(self.tasks.folder.recordings()) > earlier and self._recorded.counts()[0] > 0
                if started:
                    self._say(f"Recording into {self._session.path}. Ctrl-C ends the session.")
                    if self._mode.automatic:
                        self._obey("next" if self.tasks.progress.ended_by and self.tasks.unbegun else "start")
                continue
            self._tend_monitor()
            for request in self._control.take_requests():
                self._obey(request)
            self._tend_presenter()
            if self._change:
                self._change_task(self._change, recorder)
            elif self._mode.automatic and self._is_quiet and self._state == "idle" and not self._held:
                self._obey("next" if self.tasks.progress.ended_by and self.tasks.unbegun else "end")
            if self._mode.duration_s and self._state in ("practice", "running", "elsewhere"):
                deadline = min(deadline, time.monotonic() + self._mode.duration_s)

    @property
    def _is_quiet(self) -> bool:
        """Whether no presenter of ours runs, and the last one's last trial has been recorded."""
        return self._presenter is None and time.monotonic() > self._since + _TAIL_S

    def _obey(self, line: str) -> None:
        request, _, argument = line.partition(" ")
        if request != "space":
            log.info("Asked to %s.", line)
        self._publish_due = 0
        try:
            self._carry_out(request, argument)
        except FlashingError as error:
            remedy = Remedy("It is safe: start", "consent", tip="Only if the responsible clinician agrees.")
            self._raise_alarm(
                f"FLASHING. {error} Is that safe for this participant?", Remedy("No", "decline"), remedy
            )
        except (InputError, OSError) as error:
            self._raise_alarm(f"THAT CANNOT BE DONE. {error}")

    def _carry_out(self, request: str, argument: str) -> None:
        tasks = self.tasks
        progress = tasks.progress
        match request:
            case "end":
                self._stop.set()
            case "consent":
                tasks.accept_flashing()
                self._start_presenter()
            case "start":
                self._start_presenter()
            case "resume" if self._held:
                self._start_presenter()
            case "next" if tasks.unbegun:
                self._begin_change(tasks.unbegun[0], starts=True)
            case "task" if argument != tasks.name and tasks.folder_of(argument):
                self._begin_change(argument, starts=False)
            case "add" if not self._change:
                self._begin_change(tasks.add(argument), starts=False)
            case "enough" if progress.heeds_advice and not progress.overruled:
                progress.has_enough = True
                self._tell("stop")
            case "overrule":
                progress.overruled = True
                self._tell(request)
            case "back" if argument.isdecimal() and self._state in ("idle", "done", "stopped"):
                self._go_back_later(int(argument))
            case "back" if argument.isdecimal():
                self._tell(f"back {argument}")
            case "decline":
                self._alarms.clear()
            case "blank":
                self._blanked = True
                self._tell(request)
            case "pause" | "resume" | "stop":
                self._tell(request)
            case "space":
                self._tell("key space")

    def _tell(self, command: str) -> None:
        if self._presenter:
            self._presenter.child.tell(command)

    def _go_back_later(self, trial: int) -> None:
        """The run has ended before the alarm could pause it."""
        progress = self.tasks.progress
        can_start = self._mode.window or not self._mode.attended
        if can_start and self._file_has_trials and trial <= progress.done and progress.ended_by != "enough":
            self._held = bool(progress.ended_by) or self._held
            progress.done = trial - 1

    def _begin_change(self, name: str, *, starts: bool) -> None:
        if self._change is None:
            self._change = _Change(name, starts or self._mode.automatic)
            self._tell("stop")

    def _change_task(self, change: _Change, recorder: RecorderProcess) -> None:
        """The monitor learns of the new task only once its recording is there, or would take it as ended."""
        folder = self.tasks.folder_of(change.name)
        assert folder
        if change.n_recordings is None and self._is_quiet:
            change.n_recordings = len(folder.recordings())
            try:
                recorder.go_on_in(folder)
            except OSError as error:
                self._raise_alarm(f"THE TASK CANNOT BE CHANGED: {error.strerror}. Free some space.")
                self._change = None
        elif change.n_recordings is not None and len(folder.recordings()) > change.n_recordings:
            self._say(f"The task is now {change.name}.")
            log.info("The task is now %s.", change.name)
            self.tasks.name = change.name
            self._change = None
            self._held = self._file_has_trials = False
            self._publish_due = 0
            if change.starts:
                self._obey("start")

    def _start_presenter(self) -> None:
        if self._presenter or self._change or self._mode.presenter is None:
            return
        self.tasks.require_consent()
        progress = self.tasks.progress
        if progress.go_on() and self._file_has_trials:
            self._session.next_run_request.touch()
        where = ("--run", progress.order, "--from-trial", progress.done + 1)
        flags = (self._mode.lan and "--lan", self._mode.automatic and "--no-wait", *self._mode.presenter)
        self._presenter = PresenterProcess(
            self.tasks.folder.settings,
            self._recorded,
            self._owner,
            *where,
            *flags,
            thumbnail=self._control if self._mode.window else None,
        )
        if progress.overruled:
            self._tell("overrule")
        self._held = False
        self._alarms.clear()
        self._enter("loading")

    def _tend_presenter(self) -> None:
        if (presenter := self._presenter) is None:
            return
        ended = not presenter.child.running and presenter.child.wait(1)
        for detail in presenter.news():
            if detail["event"] == "state":
                self.tasks.progress.done = detail["done"]
                self._enter(detail["state"])
            elif detail["event"] == "trial" and detail["trial"]:
                self.tasks.progress.done = detail["trial"]
                self._file_has_trials = True
            elif detail["event"] == "warning":
                log.warning("%s", detail["text"])
                if detail.get("is_alarm") or "trigger port" in detail["text"]:
                    self._raise_alarm(detail["text"])
        if ended:
            presenter.child.end(0)
            if presenter.child.status:
                words = presenter.child.last_words()
                log.warning("The presenter stopped. %s", words)
                self._raise_alarm(
                    f"THE PRESENTER STOPPED. {words} Recording goes on, and the run can be resumed.",
                    Remedy("Resume run", "start"),
                )
                self.failure = InputError(f"The presenter stopped. {words}") if self._mode.automatic else None
            self._presenter = None
            self._enter("idle")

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
        if state != self._state:
            progress = self.tasks.progress
            log.info("The presenter is %s, after trial %d of order %d.", state, progress.done, progress.order)
            self._state = state
            self._blanked &= state not in ("loading", "practice", "running")
            self._since = time.monotonic()
            self._publish_due = 0

    def _raise_alarm(self, text: str, *remedies: Remedy) -> None:
        self._alarms[text] = (Alarm(text, remedies), time.monotonic() + _ALARM_S)

    def _publish(self) -> None:
        if (now := time.monotonic()) < self._publish_due:
            return
        self._publish_due = now + 0.5
        alarms = tuple(alarm for alarm, until in self._alarms.values() if now < until)
        if self._state == "waiting" and now - self._since > _UNHEARD_S:
            alarms += (_UNHEARD,)
        progress = self.tasks.progress
        status = Status(
            presenter="changing" if self._change else self._state,
            presenter_s=now - self._since,
            order=progress.order,
            planned=progress.planned,
            done=progress.done,
            alarms=alarms,
            task=self.tasks.name,
            unbegun=self.tasks.unbegun,
            stops_itself=progress.stops_itself,
            ended_by=progress.ended_by,
            blanked=self._blanked,
            attended=self._mode.attended,
        )
        self._control.publish(status)
