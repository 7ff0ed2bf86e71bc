"""Prints from a thread of its own, so that a console that is blocked or gone holds up nothing else."""

from collections.abc import Callable
from queue import SimpleQueue
from threading import Event, Thread


class Printer:
    """Does each piece of printing at once, or after `detach` in the background and in order."""

    def __init__(self) -> None:
        self.failed = False
        """Whether the console has refused something."""
        self._queue: SimpleQueue[Callable[[], object]] | None = None

    @property
    def behind(self) -> bool:
        """Whether earlier printing is still waiting."""
        return bool(self._queue and self._queue.qsize())

    def detach(self) -> None:
        """Let no later call wait for the console."""
        if self._queue is None:
            self._queue = SimpleQueue()
            Thread(target=self._work, args=(self._queue,), daemon=True).start()

    def submit(self, printing: Callable[[], object]) -> None:
        """Have something printed."""
        if self._queue is None:
            printing()
        else:
            self._queue.put(printing)

    def wait(self, patience_s: float) -> bool:
        """Wait until all has been printed, and say whether it has."""
        done = Event()
        self.submit(done.set)
        return done.wait(patience_s)

    def _work(self, queue: SimpleQueue[Callable[[], object]]) -> None:
        while True:
            try:
                queue.get()()
            except (OSError, ValueError, SystemExit):  # rich answers a broken pipe by exiting
                self.failed = True
