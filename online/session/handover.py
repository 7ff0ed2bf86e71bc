"""The end of a supervised session, at which the monitor goes on to the report from what it already knows."""

import logging
from collections.abc import Callable
from threading import Event, Thread

from ...core.errors import InputError
from ...core.session_folder import SessionFolder
from ...core.settings.file import load_settings
from ..reading.fitted_settings import fitted_like
from ..results.snapshot import Results
from .child_process import follow_input
from .watch import Watch

log = logging.getLogger(__name__)

ASK_FOR_REPORT = "report"
REPORT_IS_AT = "Report: "
_PATIENCE_S = 40.0  # the supervisor first waits for the recorder

Reporter = Callable[[Results, SessionFolder], None]
"""A module's function. It is called in the analysis process, which has the trials."""


class Handover:
    """The monitor's side. Its supervisor asks for the report when the recording is closed, then lets go."""

    def __init__(self, stop: Event) -> None:
        self._asked = False
        self._released = Event()
        self._announcing: Thread | None = None
        self._stop = stop
        follow_input(self._hear, self._release)

    def announce(self, watch: Watch, show: Reporter) -> None:
        """Have the findings shown as soon as they are final, if the report is asked for."""
        self._announcing = Thread(target=self._announce, args=(watch, show), daemon=True)
        self._announcing.start()

    def report(self, watch: Watch, write: Reporter) -> None:
        """Have the last task's report written, if it is wanted and a fresh analysis would find the same."""
        live = watch.live
        session = watch.operator.session
        if not (session and self._released.wait(_PATIENCE_S) and self._asked) or live.failure:
            return
        if self._announcing:
            self._announcing.join()
        state = live.state()
        if not state.problems and state.n_recordings == len(session.recordings()):
            live.call(_report_if_fresh, session, write).result()

    def _hear(self, line: str) -> None:
        self._asked |= line == ASK_FOR_REPORT

    def _release(self) -> None:
        self._released.set()
        self._stop.set()

    def _announce(self, watch: Watch, show: Reporter) -> None:
        self._released.wait()
        live = watch.live
        session = watch.operator.session
        if not (self._asked and session):
            return
        live.wait(for_findings=True)
        tally = live.state().tally
        try:
            if tally and tally.n_kept and not live.failure:
                live.call(show, session).result()
        except (InputError, OSError) as error:  # the full report will meet it again, and say so
            log.info("The first findings cannot be saved: %s", error)


def _report_if_fresh(results: Results | None, session: SessionFolder, write: Reporter) -> None:
    if not results or not results.events or results.settings.events.log:
        return
    if results.settings == fitted_like(load_settings(session.settings), results.settings):
        write(results, session)
