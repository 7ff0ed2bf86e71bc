"""How the analysis shares the processor."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from threadpoolctl import threadpool_info, threadpool_limits

from ...core.system.helper_processes import Helpers, helper_processes
from ...methods.onset.published import BlockMap

_MOST_WORKERS = 8  # each holds a block of all trials
_MOST_DRAWING = 3  # as many as one process can make figures for


class Threads(NamedTuple):
    """Those that share an offline analysis with the engine's."""

    side_by_side: Executor
    """One for each core."""
    in_order: Executor
    """A single one, for work whose order matters."""


def block_map(threads: Threads | None) -> BlockMap:
    """Return what works through a bootstrap's blocks, side by side if there are threads."""
    return threads.side_by_side.map if threads else map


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


@contextmanager
def worker_threads() -> Iterator[Threads | None]:
    """Yield threads for the cores that BLAS would have had, or None if that is one."""
    with blas_threads_as_workers() as workers:  # our products are too small for BLAS to share
        if workers == 1:
            yield None
            return
        with ThreadPoolExecutor(workers) as side_by_side, ThreadPoolExecutor(1) as in_order:
            yield Threads(side_by_side, in_order)
