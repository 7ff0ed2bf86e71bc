"""The monitor's end of a live analysis, which runs in a process of its own."""

import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from queue import SimpleQueue
from threading import Condition, Thread
from typing import IO, Any, Self, TypeVar

from ...core.errors import InputError
from ...core.settings.schema import Settings
from ...core.system.helper_processes import APART_FROM_CONSOLE
from ..reading.follower import Source
from .details.frame import Frame, Selection
from .messages import Call, End, Failed, Reconfigure, Returned, Task
from .state import LiveState

log = logging.getLogger(__name__)

_Value = TypeVar("_Value")
_RESTARTS = 3


class LiveAnalysis:
    """Analyses growing recordings, and saves the results in `folder`. No call here waits for its work.

    The analysis ends when the last run has been closed. Its process goes on answering until `close`. If that
    dies, another is started, which catches up from the recording.
    """

    def __init__(
        self,
        source: Source,
        settings: Settings,
        folder: Path | None,
        *,
        for_report: bool = False,
        lan: bool = False,
    ) -> None:
        self._news = Condition()
        self._calls: dict[int, Future[Any]] = {}
        self._numbers = count()
        self._begin(Task(source, settings, folder, for_report, lan, 0))

    def _begin(self, task: Task) -> None:
        self.settings = task.settings
        self.failure: Exception | None = None
        self.frame: Frame | None = None
        """The newest frame. It may be that of an earlier selection."""
        self._task = task
        self._state = LiveState(n_changes=task.n_changes)
        self._standing: dict[type, object] = {}  # the requests that a new process must hear again
        self._closed = False
        self._start()
        self._listener = Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def pid(self) -> int:
        """The id of the analysis process."""
        return self._process.pid

    def state(self) -> LiveState:
        """Return the newest state."""
        state = self._state
        if state.n_changes == self._task.n_changes:
            return state
        return replace(state, recomputing=state.tally is not None, has_findings=False, finished=False)

    def wait(self, timeout_s: float | None = None, *, for_findings: bool = False) -> bool:
        """Return True once the final results are saved, or else the findings are final."""
        with self._news:
            return self._news.wait_for(
                lambda: (now := self.state()).finished or (for_findings and now.has_findings), timeout_s
            )

    def end(self) -> None:
        """Take the recording as ended where it is now."""
        self._stand(End())

    def show(self, selection: Selection) -> None:
        """Have frames made of this selection from now on."""
        self._stand(selection)

    def reconfigure(self, settings: Settings) -> None:
        """Compute everything again from the recording."""
        with self._news:
            if self._closed:
                raise InputError("The analysis has stopped. Close this window, and open the monitor again.")
            self.settings = settings
            self.failure = None
            self._task = replace(self._task, settings=settings, n_changes=self._task.n_changes + 1)
            self._outbox.put(Reconfigure(settings))

    def switch(self, source: Source, settings: Settings, folder: Path | None) -> None:
        """Leave this analysis as it is, and begin that of other recordings."""
        self.close()
        self._begin(replace(self._task, source=source, settings=settings, folder=folder))

    def call(self, function: Callable[..., _Value], *arguments: object) -> Future[_Value]:
        """Have the analysis process call a module's function, with its results and these arguments."""
        outcome = Future[_Value]()
        with self._news:
            self._calls[number := next(self._numbers)] = outcome
            self._outbox.put(Call(number, function, arguments))
            if self._closed:
                self._refuse_calls()
        return outcome

    def close(self) -> None:
        """End the process, whatever it is doing."""
        with self._news:
            self._closed = True
            self._process.kill()
        self._listener.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _stand(self, request: object) -> None:
        with self._news:
            if self._standing.get(type(request)) != request:
                self._standing[type(request)] = request
                self._outbox.put(request)

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__.rpartition(".")[0]],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            **APART_FROM_CONSOLE,
        )
        log.info("The analysis is process %d.", self.pid)
        self._outbox: SimpleQueue[object] = SimpleQueue()
        for request in (self._task, *self._standing.values()):
            self._outbox.put(request)
        Thread(target=_write, args=(self._outbox, self._process.stdin), daemon=True).start()

    def _listen(self) -> None:
        for restarts_left in reversed(range(_RESTARTS + 1)):
            assert self._process.stdout
            with self._process.stdout as pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
                while True:
                    self._hear(pickle.load(pipe))
            self._process.kill()
            status = self._process.wait()
            with self._news:
                self._outbox.put(None)
                self._refuse_calls()
                if self._closed:
                    return
                log.warning("The analysis process ended with status %d. Nothing is lost.", status)
                if restarts_left:
                    self._state = replace(self._state, recomputing=True, has_findings=False, finished=False)
                    self._start()
                else:
                    self._give_up(status)

    def _give_up(self, status: int) -> None:
        text = (
            f"The analysis has stopped; the recording does not depend on it. Its process ended with {status}."
        )
        self._closed = True
        self.failure = OSError(text)
        self._hear(LiveState(problems=(text,), ended=True, finished=True, n_changes=self._task.n_changes))

    def _hear(self, message: object) -> None:
        with self._news:
            if isinstance(message, LiveState):
                self._state = message
                self._news.notify_all()
            elif isinstance(message, Frame):
                self.frame = message.sharing_with(self.frame)
            elif isinstance(message, Failed):
                self.failure = message.error
            elif isinstance(message, Returned) and message.error:
                self._calls.pop(message.number).set_exception(message.error)
            elif isinstance(message, Returned):
                self._calls.pop(message.number).set_result(message.value)
            elif isinstance(message, logging.LogRecord):
                logging.getLogger(message.name).handle(message)

    def _refuse_calls(self) -> None:
        while self._calls:
            self._calls.popitem()[1].set_exception(OSError("The analysis process has ended."))


def _write(outbox: SimpleQueue[object], pipe: IO[bytes]) -> None:
    """From a thread, since a process that is still starting or has hung would block the pipe."""
    with suppress(OSError), pipe:
        for request in iter(outbox.get, None):
            pickle.dump(request, pipe)
            pipe.flush()
