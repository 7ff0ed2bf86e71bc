"""A whole session in its order: the check, the folder, and the supervised recording."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from threading import Event

from ...core.errors import InputError
from ...core.session_folder import SessionFolder
from ...core.settings.schema import Settings
from ...core.wiring import Wiring
from ...methods.compiled import load_kernels
from ...stimulus.plan import make_plan
from .check import LISTEN_S, run_check
from .findings import Finding
from .preparing import prepare_folder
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
    folder: SessionFolder,
    settings: Settings,
    wiring: Wiring,
    mode: SessionMode,
    stop: Event,
    dialogue: Dialogue,
    *,
    check: bool,
) -> bool:
    """Record a session until it is ended, and return whether its recording is still to be analysed."""
    findings: list[Finding] = []
    if check:
        with dialogue.checking():
            findings = run_check(settings, wiring, folder.path, mode.presenter, mode.lan, LISTEN_S, stop)
        dialogue.show_findings(findings)
    else:
        load_kernels()  # as the check does, so that the monitor need not compile them during the recording
    if stop.is_set():
        return False
    failed = ", ".join(finding.topic for finding in findings if finding.grade == "fail")
    if failed and not dialogue.confirm("The check has failed. Go on all the same?"):
        raise InputError(f"The check has failed ({failed}). Follow its remedies, or skip it with --no-check.")

    prepare_folder(folder, settings)
    dialogue.start_log(folder.log)
    for finding in findings:
        log.info("Check, %s, %s: %s", finding.topic, finding.grade, finding.text)

    planned = 0 if mode.presenter is None else len(make_plan(settings).trials)
    supervisor = Supervisor(folder, planned, mode, stop, dialogue.say)
    supervisor.run()
    if supervisor.failure:
        raise supervisor.failure
    return supervisor.report_is_due and bool(folder.recordings())
