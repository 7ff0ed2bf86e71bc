"""Processes that take on work which would hold the interpreter's lock."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from threading import Thread


@dataclass(frozen=True)
class Helpers:
    """Some processes, and their number."""

    pool: Executor
    count: int


@contextmanager
def helper_processes(count: int, module: str) -> Iterator[Helpers | None]:
    """Start processes that load a module at once, so that they are ready when their work comes.

    Only a command may do this. In a user's script, each process would run the script again.
    """
    if count < 1:
        yield None
        return
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare, (module,))
    try:
        for _ in range(count):
            pool.submit(int)  # a process starts only when it is given something to do
        yield Helpers(pool, count)
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare(module: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command to answer
    Thread(target=_end_with_parent, daemon=True).start()
    import_module(module)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)
