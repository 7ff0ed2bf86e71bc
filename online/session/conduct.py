"""A whole session in its order: the check, the folder, and the supervised recording."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from ...core.errors import InputError
from ...core.session_folder import SessionFolder
from ...core.settings.tasks import Programme
from ...core.wiring import Wiring
from ...methods.compiled import load_kernels
from .check import LISTEN_S, run_check
from .findings import Finding
from .preparing import prepare_tasks
from .supervisor import SessionMode, Supervisor

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Dialogue:
    """The ways in which a session speaks to the operator at the terminal."""

    say: Callable[[str], None]
    confirm: Callable[[str], bool]
    checking: Callable[[], AbstractContextManager[None]]
    """Shows that the check is under way."""
    show_findings: Callable[[list[Finding]], None]
    start_log: Callable[[Path], None]


def conduct_session(
    session: SessionFolder,
    programme: Programme,
    wiring: Wiring,
    mode: SessionMode,
    stop: Event,
    dialogue: Dialogue,
    *,
    check: bool,
) -> list[str] | None:
    """Record a session until it is ended.

    Returns the tasks that have their report already, or None if no more is to be analysed.
    """
    findings: list[Finding] = []
    if check:
        with dialogue.checking():
            findings = run_check(
                programme.first,
                wiring,
                session.path,
                mode.presenter,
                mode.lan,
                LISTEN_S,
                stop,
                programme.later,
            )
        dialogue.show_findings(findings)
    else:
        load_kernels()  # as the check does, so that the monitor need not compile them during the recording
    if stop.is_set():
        return None
    failed = ", ".join(finding.topic for finding in findings if finding.grade == "fail")
    if failed and not dialogue.confirm("The check has failed. Go on all the same?"):
        raise InputError(f"The check has failed ({failed}). Follow its remedies, or skip it with --no-check.")

    first = prepare_tasks(session, programme)
    dialogue.start_log(session.log)
    for finding in findings:
        log.info("Check, %s, %s: %s", finding.topic, finding.grade, finding.text)

    supervisor = Supervisor(first, mode, stop, dialogue.say)
    supervisor.run()
    if supervisor.failure:
        raise supervisor.failure
    if supervisor.gave_up_report or not session.latest_task().recordings():
        return None
    return [supervisor.tasks.name] if supervisor.has_report else []
