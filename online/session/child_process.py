"""Our own commands as child processes."""

import os
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from threading import Thread

from ...core.system.helper_processes import APART_FROM_CONSOLE


class ChildProcess:
    """One of our own commands, running as a child process.

    It stands apart from the terminal, so Ctrl-C reaches only the parent, which ends things in order.
    """

    def __init__(self, *arguments: object, on_line: Callable[[str], None] = lambda _: None) -> None:
        self._output: deque[str] = deque(maxlen=30)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "vepscope.cli", *(str(each) for each in arguments if each)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"},
            **APART_FROM_CONSOLE,
        )
        self._reader = Thread(target=self._read, args=(on_line,), daemon=True)
        self._reader.start()

    @property
    def pid(self) -> int:
        """Its process id."""
        return self._process.pid

    @property
    def running(self) -> bool:
        """Whether it has not ended yet."""
        return self._process.poll() is None

    @property
    def status(self) -> int | None:
        """Its exit status, or None while it runs."""
        return self._process.poll()

    def last_words(self) -> str:
        """Return why it ended, as far as it said."""
        self._reader.join(2)
        _, found, message = "\n".join(self._output).partition("Error: ")
        return (
            message
            if found and self.status == 2
            else f"It ended with status {self.status}. {message[-300:]}".strip()
        )

    def tell(self, line: str) -> None:
        """Send a line to its input."""
        assert self._process.stdin
        with suppress(OSError, ValueError):  # it has ended, which `running` shows
            print(line, file=self._process.stdin, flush=True)

    def wait(self, timeout_s: float | None) -> bool:
        """Wait for it to end, and say whether it has."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout_s)
            self._reader.join(2)
        return not self.running

    def release(self) -> None:
        """Ask it to end, by closing its input."""
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def end(self, patience_s: float) -> None:
        """Ask it to end, and kill it if it does not."""
        self.release()
        if not self.wait(patience_s):
            self._process.kill()
            self.wait(None)

    def _read(self, on_line: Callable[[str], None]) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                self._output.append(line.rstrip())
                on_line(line.rstrip())


def follow_input(on_line: Callable[[str], None], on_end: Callable[[], None]) -> None:
    """Have a child hear its parent's lines, and learn when the parent has gone."""

    def read() -> None:
        # Unbuffered, since a thread that holds the lock of sys.stdin would abort the interpreter's exit.
        with open(os.dup(0), "rb", buffering=0) as lines:
            for line in lines:
                on_line(line.decode().strip())
        on_end()

    Thread(target=read, daemon=True).start()
