"""vepscope beside its first release, which is taken from the repository's history."""

import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from load import Load, write
from measuring import HERE, cpu_seconds, measured, private_gb, running
from speed_live import COMMON, DARTBOARD
from speed_offline import recording

RELEASE = "d37e983"
VEPSCOPE = ("-m", "vepscope.cli")
RESTING_CORES = 0.8
PATIENCE = 8  # times our own wait for the report; the release's would take most of an hour


class Waits(NamedTuple):
    """The seconds from End session, and the peak of private memory after the findings."""

    findings_s: float
    report_s: float
    peak_gb: float
    stopped: bool
    """Whether it was stopped at `report_s`, still without its report."""


def both_versions(folder: Path) -> dict[str, dict[str, str]]:
    """Return the environment that runs each."""
    package = folder / "release" / "vepscope"
    package.mkdir(parents=True)
    archive = subprocess.run(["git", "archive", RELEASE], cwd=HERE.parent, check=True, capture_output=True)
    subprocess.run(["tar", "-x", "-C", package], input=archive.stdout, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)
    return {"release": os.environ | {"PYTHONPATH": str(package.parent)}, "ours": dict(os.environ)}


def objects(folder: Path, minutes: float) -> Iterator[str]:
    versions = both_versions(folder)
    for channels, duration_s in ((256, 60 * minutes), (128, 20 * minutes)):
        path = recording(folder / f"{channels}.xdf", channels, 2000, duration_s, round(2 * duration_s))
        os.sync()
        (old_s, old_gb), (own_s, own_gb) = (
            measured(
                *VEPSCOPE,
                "analyze",
                path,
                "--config",
                "objects",
                "--out",
                folder / name / str(channels),
                env=env,
            )
            for name, env in versions.items()
        )
        yield (
            f"{channels} channels, {duration_s / 60:g} min: {own_s:.0f} s and {own_gb:.2f} GB, against the "
            f"release's {old_s:.0f} s and {old_gb:.2f} GB: {old_s / own_s:.2f} times as fast"
        )


def demo(folder: Path) -> Iterator[str]:
    old_s, own_s = (
        measured(*VEPSCOPE, "demo", "--headless", "--out", folder / f"{name}-demo", env=env)[0]
        for name, env in both_versions(folder).items()
    )
    yield f"{own_s:.0f} s, {own_s / old_s:.2f} of the release's {old_s:.0f} s"


def ending(folder: Path, name: str, minutes: float) -> Iterator[str]:
    """The long recording is written at once, as a first run. The session resumes it, and is then ended."""
    load, preset = ((256, 2000, 2, 1), ()) if name == "ending" else (DARTBOARD, ("--config", "dartboard"))
    first_run = write(Load(*load), folder / "first-run.xdf", 60 * minutes)
    os.sync()
    waits: list[Waits] = []
    with running(HERE / "load.py", *load):
        for version, env in reversed(both_versions(folder).items()):
            session = folder / f"{version}-session"
            measured(*VEPSCOPE, "record", "--out", session, "--duration", 1, *preset, *COMMON, env=env)
            (session / "recording.xdf").unlink()
            (session / "recording.xdf").hardlink_to(first_run)
            limit_s = PATIENCE * waits[0].report_s if waits else math.inf
            waits.append(found := waits_after_end(session, env, 60 * minutes, limit_s))
            yield (
                f"{version}: findings after {found.findings_s:.1f} s, {'no' if found.stopped else 'the'} "
                f"report after {found.report_s:.0f} s, in {found.peak_gb:.2f} GB"
            )
    own, old = waits
    yield (
        f"findings in {own.findings_s / old.findings_s:.3f} of the release's wait, and the report in "
        f"{'under ' if old.stopped else ''}{own.report_s / old.report_s:.3f}"
    )


def waits_after_end(session: Path, env: dict[str, str], recorded_s: float, limit_s: float) -> Waits:
    """Resume a session, and end it once it has caught up."""
    log = session.with_suffix(".log")
    arguments = ("session", "--resume", "--out", session, "--no-presenter", "--no-check", "--headless")
    with (
        log.open("w") as file,
        running(*VEPSCOPE, *arguments, env=env, stdout=file, stderr=file) as process,
    ):
        wait_until(process, lambda: has_caught_up(log, recorded_s) and is_resting(process))
        process.send_signal(signal.SIGINT)
        ended = time.monotonic()
        # The release has its findings when the live results are complete, though it prints them later.
        wait_until(process, lambda: " events, " in log.read_text() or is_complete(session / "live"))
        findings_s = time.monotonic() - ended
        peak_gb = 0.0
        while process.poll() is None:
            peak_gb = max(peak_gb, private_gb(process.pid))
            time.sleep(0.1)
            if (waited_s := time.monotonic() - ended) > limit_s and process.poll() is None:
                kill_with_children(process)
                return Waits(findings_s, waited_s, peak_gb, stopped=True)
    if process.returncode:
        raise RuntimeError(log.read_text())
    return Waits(findings_s, time.monotonic() - ended, peak_gb, stopped=False)


def kill_with_children(process: psutil.Popen) -> None:
    for each in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            each.kill()
    process.wait()


def wait_until(process: psutil.Popen, condition: Callable[[], bool]) -> None:
    while not condition():
        if process.poll() is not None:
            raise RuntimeError(f"The session ended early, with status {process.returncode}.")
        time.sleep(0.05)


def has_caught_up(log: Path, recorded_s: float) -> bool:
    progress = [line for line in log.read_text().splitlines() if " kept, " in line]
    return bool(progress) and "backlog" not in progress[-1] and float(progress[-1].split()[0]) > recorded_s


def is_resting(process: psutil.Process) -> bool:
    """A long session rests five sixths of the time, and is not in the middle of a bootstrap."""
    before = cpu_seconds(process)
    time.sleep(5)
    return cpu_seconds(process) - before < 5 * RESTING_CORES


def is_complete(results: Path) -> bool:
    with suppress(OSError):
        return '"complete": true' in (results / "summary.json").read_text()
    return False
