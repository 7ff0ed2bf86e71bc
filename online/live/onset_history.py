"""How one channel's onset has settled as trials came, worked out away from the window's thread."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import takewhile

import numpy as np

from ...methods.onset.sequential import looks
from ..engine.statistics.onsets import channel_onset
from ..reading.processor_sharing import lower_thread_priority
from ..results.snapshot import Results


class OnsetHistory:
    """One channel's onset at earlier counts of trials.

    It is computed from the trials, and so is the same for a window that was opened late.
    """

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, "settling", lower_thread_priority)
        self._subject: tuple[np.ndarray, int] | None = None
        self._jobs: dict[int, Future[tuple[float, float]]] = {}

    @property
    def busy(self) -> bool:
        """Whether some are still being worked out."""
        return not all(job.done() for job in self._jobs.values())

    def history(self, results: Results, epochs: Sequence[np.ndarray], channel: int) -> np.ndarray:
        """Return (looks, 3): trials, onset and error, as far as they are known by now."""
        # The first epoch stands for the condition, the signal and the engine at once.
        if not self._subject or self._subject[0] is not epochs[0] or self._subject[1] != channel:
            for job in self._jobs.values():
                job.cancel()
            self._subject = (epochs[0], channel)
            self._jobs = {}
        for look in takewhile(lambda look: look.n_trials <= len(epochs), looks()):
            if (n := look.n_trials) not in self._jobs:
                self._jobs[n] = self._pool.submit(
                    channel_onset, epochs[:n], channel, results.times_ms, results.settings
                )
        return np.array([(n, *job.result()) for n, job in self._jobs.items() if job.done()]).reshape(-1, 3)

    def close(self) -> None:
        """Give up the work that is left."""
        self._pool.shutdown(wait=False, cancel_futures=True)
