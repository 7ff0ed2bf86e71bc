"""Child processes, with their time and their private memory."""

import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

HERE = Path(__file__).parent


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of the repeats."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def private_gb(pid: int) -> float:
    """Resident memory that no file backs, in a process and its children."""
    total_kb = 0
    with suppress(OSError, TypeError, psutil.Error):
        for each in (psutil.Process(pid), *psutil.Process(pid).children(recursive=True)):
            total_kb += int(re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{each.pid}/status").read_text())[1])
    return total_kb * 1024 / 1e9


def cpu_seconds(process: psutil.Process) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in (process, *process.children(recursive=True)))


def recorder_of(monitor: psutil.Process) -> psutil.Process | None:
    with suppress(psutil.Error):
        return next((child for child in monitor.children() if "--supervised" in child.cmdline()), None)


@contextmanager
def running(*arguments: object, **options: object) -> Iterator[psutil.Popen]:
    process = psutil.Popen([sys.executable, *map(str, arguments)], **{"stdout": subprocess.DEVNULL} | options)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.terminate()
            process.wait()


def measured(*arguments: object, env: dict[str, str] | None = None) -> tuple[float, float]:
    """Run Python to its end, and return the seconds and the peak of its private memory in GB."""
    started, peak = time.perf_counter(), 0.0
    with running(*arguments, stderr=subprocess.DEVNULL, env=env) as process:
        while process.poll() is None:
            peak = max(peak, private_gb(process.pid))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.1)
    if process.returncode:
        raise RuntimeError(f"{arguments} ended with status {process.returncode}")
    return time.perf_counter() - started, peak


def options(*overrides: str) -> list[str]:
    return [part for each in overrides for part in ("--set", each)]
