"""What the commands print about a check, a session and a live analysis."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

import numpy as np
from rich.table import Table

from ..online.live.state import LiveState
from ..online.session.conduct import Dialogue
from ..online.session.findings import Finding
from ..online.session.watch import Watch
from .terminal import (
    confirm,
    default_signals,
    plain,
    say,
    show_table,
    start_log,
    status_line,
    stop_on_signals,
)

_STYLES = {"pass": "green", "warn": "bold yellow", "fail": "bold red"}


def print_findings(findings: list[Finding]) -> None:
    """Print a check's findings as a table."""
    table = Table.grid(padding=(0, 2))
    for finding in findings:
        text = plain(finding.text) + (plain(f"\n{finding.remedy}", "bold") if finding.remedy else plain(""))
        table.add_row(plain(finding.grade.upper(), _STYLES[finding.grade]), plain(finding.topic), text)
    show_table(table)


def print_updates(watch: Watch) -> None:
    """Show a live analysis's progress and alarms until it ends."""
    with status_line() as show:
        for state, alarms in watch.updates():
            for text in alarms:
                say(f"ALARM: {text}", "bold red")
            show(progress_text(state))


def progress_text(state: LiveState) -> str:
    """Return the line that tells how far a live analysis has come."""
    if (tally := state.tally) is None:
        return "Waiting for samples."
    parts = [f"{tally.duration_s:.0f} s", f"{tally.n_kept} kept, {tally.rejections.total()} rejected"]
    if lags := tally.lags_ms:
        parts.append(f"lag {np.median(lags):.1f} ± {np.std(lags):.1f} ms")
    if tally.n_responding is not None:
        parts.append(f"responding: {tally.n_responding} of {tally.n_good}")
    if state.backlog_s > 0.5:
        parts.append(f"backlog {state.backlog_s:.0f} s")
    return " | ".join(parts)


@contextmanager
def checking() -> Iterator[None]:
    """Show that the check is under way."""
    with status_line() as show:
        show("Checking the signals, the screen and the timing.")
        yield


def session_dialogue(stop: Event) -> Dialogue:
    """Return the terminal as a session uses it."""

    def ask(question: str) -> bool:
        default_signals()  # Ctrl-C must be able to interrupt the question
        agreed = confirm(question)
        stop_on_signals(stop)
        return agreed

    return Dialogue(say, ask, checking, print_findings, lambda path: start_log(path, "session"))
