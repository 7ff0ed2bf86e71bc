"""The end of a supervised session, at which the monitor goes on to the report from what it already knows."""

import logging
import sys
from collections.abc import Callable
from threading import Event, Thread

from ...core.errors import InputError
from ...core.session_folder import SessionFolder
from ...core.settings.file import load_settings
from ..live.analysis import LiveAnalysis
from ..reading.fitted_settings import fitted_like
from ..results.snapshot import Results
from .child_process import follow_input

log = logging.getLogger(__name__)

ASK_FOR_REPORT = "report"
REPORT_IS_AT = "Report: "
_PATIENCE_S = 40.0  # the supervisor first waits for the recorder


class Handover:
    """The monitor's side. Its supervisor asks for the report when the recording is closed, then lets go."""

    def __init__(self, stop: Event) -> None:
        self._asked = False
        self._released = Event()
        self._announcing: Thread | None = None
        self._stop = stop
        follow_input(self._hear, self._release)

    def announce(self, live: LiveAnalysis, show: Callable[[Results], None]) -> None:
        """Have the findings shown as soon as they are final, if the report is asked for."""
        self._announcing = Thread(target=self._announce, args=(live, show), daemon=True)
        self._announcing.start()

    def results_to_report(self, live: LiveAnalysis, session: SessionFolder) -> Results | None:
        """Return the finished live results, if they are wanted and are what a fresh analysis would find."""
        if not (self._released.wait(_PATIENCE_S) and self._asked) or live.failure:
            return None
        if self._announcing:
            self._announcing.join()
        state = live.state()
        results = state.results
        if not results or state.problems or live.n_recordings != len(session.recordings()):
            return None
        saved = fitted_like(load_settings(session.settings), results.settings)
        if results.settings != saved or results.settings.events.log:
            return None
        sys.setswitchinterval(0.005)  # the usual one, as no window is left to wait for
        return results if results.events else None

    def _hear(self, line: str) -> None:
        self._asked |= line == ASK_FOR_REPORT

    def _release(self) -> None:
        self._released.set()
        self._stop.set()

    def _announce(self, live: LiveAnalysis, show: Callable[[Results], None]) -> None:
        self._released.wait()
        results = None
        finished = False
        while self._asked and not results and not finished:
            finished = live.wait(0.05)
            results = live.findings()
        try:
            if results and results.n_kept:
                show(results)
        except (InputError, OSError) as error:  # the full report will meet it again, and say so
            log.info("The first findings cannot be saved: %s", error)
