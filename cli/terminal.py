"""Messages, progress, the log and Ctrl-C."""

import logging
import os
import re
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event

from rich.console import Console, RenderableType
from rich.live import Live
from rich.text import Text

from ..core.system.printer import Printer

_PATIENCE_S = 3.0
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PLAIN_EVERY_S = 5.0

console, _errors = (
    Console(stderr=stderr, highlight=False, markup=False, emoji=False) for stderr in (False, True)
)
_printer = Printer()


def plain(text: str, style: str = "") -> Text:
    """Return text that is printed as it is.

    Labels come from files and streams, so they may neither be markup nor steer the terminal.
    """
    return Text(_CONTROL.sub("\ufffd", text), style)


def say(text: str, style: str = "", *, error: bool = False) -> None:
    """Print a line."""
    _printer.submit(lambda: (_errors if error else console).print(plain(text, style), soft_wrap=True))


def show_table(table: RenderableType) -> None:
    """Print something that rich lays out."""
    _printer.submit(lambda: console.print(table))


def finish_printing(status: int) -> None:
    """Wait for the last lines. Leave at once if the console is blocked or gone, as Python would hang."""
    if not _printer.wait(_PATIENCE_S) or _printer.failed:
        os._exit(status)


def warn(text: str) -> None:
    """Print a warning on the error stream."""
    say(f"Warning: {text}", "yellow", error=True)


def confirm(question: str) -> bool:
    """Ask for a yes. The answer is no if nobody is there to ask."""
    if not (sys.stdin and sys.stdin.isatty() and _printer.wait(_PATIENCE_S)):
        return False
    try:
        return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
    except (EOFError, OSError):
        return False


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a line, rewritten on a terminal and elsewhere every few seconds."""
    if console.is_terminal:
        live = Live(
            console=console,
            transient=True,
            refresh_per_second=5,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        _printer.submit(live.start)
        try:
            yield lambda text: None if _printer.behind else _printer.submit(lambda: live.update(plain(text)))
        finally:
            _printer.submit(live.stop)
        return
    due = time.monotonic() + 1
    last = ""

    def show(text: str) -> None:
        nonlocal due, last
        if time.monotonic() >= due and text != last and not _printer.behind:
            due = time.monotonic() + _PLAIN_EVERY_S
            last = text
            say(text)

    yield show


@contextmanager
def progress_line() -> Iterator[Callable[[str, float], None]]:
    """Yield a function that shows a stage, and the share of it that is done."""
    with status_line() as show:
        yield lambda stage, share: show(f"{stage}: {share:.0%}")


def stop_on_signals(stop: Event | None = None, *, hangup: bool = False) -> Event:
    """Return an event that Ctrl-C and a polite kill set, for an orderly end.

    A closed terminal sets it only with `hangup`. From now on, no printing waits for the console.
    """
    requested = stop or Event()
    for name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"):
        if hasattr(signal, name):
            ignored = name == "SIGHUP" and not hangup
            signal.signal(getattr(signal, name), signal.SIG_IGN if ignored else lambda *_: requested.set())
    _printer.detach()
    return requested


def default_signals() -> None:
    """Let Ctrl-C interrupt again, once nothing is left that must end in order."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


def start_log(path: Path | None, role: str, *, echo: bool = True) -> None:
    """Log to a session's file, to which several processes append. `echo` prints the warnings too."""
    logger = logging.getLogger("vepscope")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logging.raiseExceptions = False  # a full disk must not spill tracebacks
    logger.handlers = [_Warnings(logging.WARNING) if echo else logging.NullHandler()]
    if path:
        handler = logging.FileHandler(path, encoding="utf-8")
        handler.setFormatter(logging.Formatter(f"%(asctime)s {role} %(levelname)s %(message)s"))
        logger.addHandler(handler)
