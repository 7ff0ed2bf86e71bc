"""Processes that take on work which would hold the interpreter's lock.

They speak over plain pipes, and end when those close. Python's own pool would outlive a killed parent, and
under Wine it sometimes hangs.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, TypeVar

_Result = TypeVar("_Result")

APART_FROM_CONSOLE: dict[str, Any] = {
    "start_new_session": True,
    # CREATE_NEW_PROCESS_GROUP and CREATE_NO_WINDOW: closing a console on Windows ends all that share it.
    "creationflags": 0x0000_0200 | 0x0800_0000 if sys.platform == "win32" else 0,
}
"""The options of a process that neither Ctrl-C nor a closed terminal reaches."""


class Helpers:
    """Some processes, which load a module at once so as to be ready when their work comes."""

    def __init__(self, count: int, module: str) -> None:
        self.count = count
        self._processes = [_start(module) for _ in range(count)]
        self._threads = ThreadPoolExecutor(count, "helper")
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        for process in self._processes:
            self._idle.put(process)

    def submit(self, function: Callable[..., _Result], *arguments: object) -> Future[_Result]:
        """Have a helper call a function. If that raises, the helper ends, and its later calls fail too."""
        return self._threads.submit(self._call, pickle.dumps((function, arguments)))

    def close(self) -> None:
        """End the processes, whatever they are doing."""
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(OSError), process:  # which closes its pipes
                process.wait()

    def _call(self, request: bytes) -> Any:
        process = self._idle.get()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(request)
            process.stdin.flush()
            return pickle.load(process.stdout)
        finally:
            self._idle.put(process)


@contextmanager
def helper_processes(count: int, module: str) -> Iterator[Helpers | None]:
    """Yield this many helpers for as long as the block lasts, or None if that is none."""
    if count < 1:
        yield None
        return
    with closing(Helpers(count, module)) as helpers:
        yield helpers


def _start(module: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )


def _serve(module: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    answers = sys.stdout.buffer
    sys.stdout = sys.stderr
    import_module(module)
    with suppress(EOFError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            pickle.dump(function(*arguments), answers)
            answers.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
