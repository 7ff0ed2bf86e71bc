"""A live analysis together with its recorder, and the rules for when both end."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event

from ...core.control import Alarm, Control
from ...core.errors import InputError
from ...core.session_folder import SessionFolder, find_recordings
from ...core.settings.file import load_settings
from ...core.settings.schema import Settings
from ..live.abandonment import Abandonment
from ..live.alarms import find_alarms
from ..live.analysis import LiveAnalysis
from ..live.operator import Operator
from ..live.state import LiveState
from ..live.warden import Warden
from ..reading.follower import Source
from .recorder_process import RecorderProcess

log = logging.getLogger(__name__)

_UPDATE_S = 0.25


class Watch:
    """Follows a session's recordings, or some others, and the task that its supervisor has come to.

    `recorder` is one that ends with the watch. A `supervised` watch is the session's own: it acts on the
    alarms, and lasts until it is stopped. `load` gives another task's settings. With `browsing`, nothing is
    saved.
    """

    def __init__(
        self,
        source: Source,
        settings: Settings,
        folder: Path | None,
        stop: Event,
        *,
        recorder: RecorderProcess | None = None,
        supervised: bool = False,
        browsing: bool = False,
        load: Callable[[SessionFolder], Settings] = lambda task: load_settings(task.settings),
        lan: bool = False,
    ) -> None:
        session = source if isinstance(source, SessionFolder) else None
        self._stop = stop
        self._recorder = recorder
        self._supervised = supervised
        self._browsing = browsing
        self._load = load
        self._saves_results = bool(session and folder == session.live)
        self._control = Control(session) if session and not browsing else None
        self._warden = Warden(self._control) if self._control and supervised else None
        self._place = source.path if isinstance(source, SessionFolder) else source[0].parent
        self._abandonment = Abandonment(source)
        self._deadline = math.inf
        self._task = session.task if session else ""
        self._raised: set[str] = set()
        self._new_alarms: list[str] = []
        self.live = LiveAnalysis(source, settings, folder, for_report=supervised, lan=lan)
        self.operator = Operator(self.live, session, saves=not browsing)

    @contextmanager
    def running(self, duration_s: float | None) -> Iterator[None]:
        """Wrap the showing of the analysis. Leaving the block ends it, and waits for its final results."""
        self._deadline = time.monotonic() + (duration_s or math.inf)
        yield
        self._stop.set()
        while not self.live.wait(0.1):
            self.tend()

    def updates(self) -> Iterator[tuple[LiveState, list[str]]]:
        """Yield the state and the alarms that are new, a few times a second, until all has ended."""
        while not self.live.wait(_UPDATE_S) or self._records_on():
            self.tend()
            new, self._new_alarms = self._new_alarms, []
            yield self.live.state(), new
            if self.live.wait(0):  # the analysis has failed, and the recording goes on
                time.sleep(_UPDATE_S)

    def raise_failure(self) -> None:
        """Raise what went wrong with the recorder or the analysis, if anything did."""
        if failure := (self._recorder and self._recorder.failure) or self.live.failure:
            raise failure

    def tend(self) -> list[Alarm]:
        """Keep the recorder going, end what is due, and return the alarms. Call it a few times a second."""
        if time.monotonic() > self._deadline:
            self._stop.set()
        status = self._control.status() if self._control else None
        if status and status.task != self._task and not self._stop.is_set():
            self.show_task(status.task)
        if self._recorder:
            if self._stop.is_set():
                self._recorder.stop()
            self._recorder.tend()
            if self._recorder.ended:
                self.live.end()
        elif self._stop.is_set() or self._browsing or self._abandonment.is_abandoned():
            self.live.end()
        state = self.live.state()
        alarms = [Alarm(self._recorder.alarm)] if self._recorder and self._recorder.alarm else []
        alarms += find_alarms(state, status, self.live.settings, self._place)
        if self._warden and status:
            alarms = self._warden.tend(state, status, alarms)
        self._keep_in_the_notes(alarms)
        return alarms

    def show_task(self, name: str) -> None:
        """Follow another of the session's tasks."""
        session = self.operator.session
        task = session and session.tasks().get(name)
        if session and task and name != session.task:
            self.operator.show_task(task, self._load(task), saves_results=self._saves_results)
            self._abandonment = Abandonment(task)
            self._warden = Warden(self._control) if self._control and self._supervised else None
        self._task = name

    def _records_on(self) -> bool:
        if self._supervised:
            return not self._stop.is_set()
        return bool(self._recorder and not self._recorder.ended)

    def _keep_in_the_notes(self, alarms: list[Alarm]) -> None:
        for alarm in alarms:
            if alarm.kind not in self._raised:
                log.info("Alarm: %s", alarm.text)
                self._new_alarms.append(alarm.text)
                if self._supervised or self._recorder:
                    with suppress(InputError):  # a full disk has its own alarm
                        self.operator.note(f"Alarm: {' '.join(alarm.text.split())}")
        self._raised = {alarm.kind for alarm in alarms}


def files_to_follow(path: Path) -> tuple[list[Path], SessionFolder | None, SessionFolder | None]:
    """Return the recordings at a path, their session, and that session again if they are all of it.

    Of several tasks, it is the one that is under way or was recorded last.
    """
    if path.is_dir() and (root := SessionFolder(path)).root is root and (tasks := root.tasks()):
        status = Control(root).status()
        task = tasks.get(status.task if status else "") or root.latest_task()
        if task.recordings():
            return task.recordings(), task, task
    recordings, session = find_recordings(path)
    if recordings[0].suffix.lower() != ".xdf":
        raise InputError(
            f"The monitor follows XDF files. Run `vepscope replay {path}`, and then `vepscope monitor`."
        )
    whole = session is not None and (path.is_dir() or len(session.recordings()) == 1)
    return recordings, session, session if whole else None
