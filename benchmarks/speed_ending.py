"""How long the findings and the report take after End session."""

import os
import signal
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil
from load import Load, write
from measuring import HERE, measured, private_gb, running
from speed_live import COMMON, DARTBOARD

VEPSCOPE = ("-m", "vepscope.cli")


def ending(folder: Path, name: str, minutes: float) -> Iterator[str]:
    """The long recording is written at once, as a first run. The session resumes it, and is then ended."""
    load, preset = ((256, 2000, 2, 1), ()) if name == "ending" else (DARTBOARD, ("--config", "dartboard"))
    first_run = write(Load(*load), folder / "first-run.xdf", 60 * minutes)
    os.sync()
    session = folder / "session"
    with running(HERE / "load.py", *load):
        measured(*VEPSCOPE, "record", "--out", session, "--duration", 1, *preset, *COMMON)
        first_run.replace(session / "recording.xdf")
        findings_s, report_s, peak_gb = waits_after_end(session, 60 * minutes)
    yield f"findings after {findings_s:.1f} s, and the report after {report_s:.0f} s, in {peak_gb:.2f} GB"


def waits_after_end(session: Path, recorded_s: float) -> tuple[float, float, float]:
    """Resume a session, and end it once it has caught up. Return both waits, and the peak of memory."""
    log = session.with_suffix(".log")
    arguments = ("session", "--resume", "--out", session, "--no-presenter", "--no-check", "--headless")
    with log.open("w") as file, running(*VEPSCOPE, *arguments, stdout=file, stderr=file) as process:
        wait_until(process, lambda: has_caught_up(log, recorded_s))
        process.send_signal(signal.SIGINT)
        ended = time.monotonic()
        wait_until(process, lambda: " events, " in log.read_text())
        findings_s = time.monotonic() - ended
        peak_gb = 0.0
        while process.poll() is None:
            peak_gb = max(peak_gb, private_gb(process.pid))
            time.sleep(0.1)
    if process.returncode:
        raise RuntimeError(log.read_text())
    return findings_s, time.monotonic() - ended, peak_gb


def wait_until(process: psutil.Popen, condition: Callable[[], bool]) -> None:
    while not condition():
        if process.poll() is not None:
            raise RuntimeError(f"The session ended early, with status {process.returncode}.")
        time.sleep(0.05)


def has_caught_up(log: Path, recorded_s: float) -> bool:
    progress = [line for line in log.read_text().splitlines() if " kept, " in line]
    return bool(progress) and "backlog" not in progress[-1] and float(progress[-1].split()[0]) > recorded_s
