"""How the analysis shares the processor."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress

from threadpoolctl import threadpool_info, threadpool_limits

from ...core.system.helper_processes import Helpers, helper_processes

_MOST_WORKERS = 8  # each holds a block of all trials
_MOST_DRAWING = 3  # as many as one process can make figures for


def lower_thread_priority(niceness: int = 15) -> None:
    """Lower the calling thread's priority, below the window's and the ERPs'. Only Linux lets Python do so."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), niceness)


def spare_cores() -> int:
    """Return the number of workers to use once nothing is being recorded."""
    return min(os.cpu_count() or 1, _MOST_WORKERS)


@contextmanager
def all_cores() -> Iterator[None]:
    """Give BLAS the cores that a live command has kept from it."""
    with threadpool_limits(spare_cores(), "blas"):
        yield


def allowed_workers() -> int:
    """Return the number of BLAS's threads, by which a user or a batch says how many cores may be used."""
    threads = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    return min(max(threads, default=1), _MOST_WORKERS)


@contextmanager
def blas_threads_as_workers() -> Iterator[int]:
    """Take BLAS's threads from it, and give their number. Workers share the steps between products too."""
    workers = allowed_workers()
    with threadpool_limits(1, "blas"):
        yield workers


def figure_helpers() -> AbstractContextManager[Helpers | None]:
    """Return the processes that help a command to draw its report."""
    return helper_processes(min(allowed_workers() - 1, _MOST_DRAWING), "vepscope.online.results.display.svg")


def side_by_side(first: Callable[[], None], second: Callable[[], None], workers: int) -> None:
    """Do two jobs, at the same time if there are several workers."""
    if workers == 1:
        first()
        second()
        return
    with ThreadPoolExecutor(1) as helper:
        job = helper.submit(first)
        second()
        job.result()


@contextmanager
def measuring_helper() -> Iterator[Executor | None]:
    """Yield the engine's helper for a finished recording: a thread for each core that BLAS would have had."""
    with blas_threads_as_workers() as workers:  # the engine's products are too small for BLAS to share
        if workers == 1:
            yield None
            return
        with ThreadPoolExecutor(workers) as helper:
            yield helper
