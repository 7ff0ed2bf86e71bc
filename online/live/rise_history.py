"""How one channel's rise has settled as trials came, worked out away from the window's thread."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ...methods.signal.stepped import Epoch
from ..engine.statistics.conditions import rises_of
from ..reading.processor_sharing import lower_thread_priority
from ..results.averages import RunningErp
from ..results.responders import timed_condition
from ..results.snapshot import AverageKey, Results

_FIRST_COUNT = 16
_GROWTH = 1.25


class RiseHistory:
    """One channel's rise at earlier counts of trials.

    It is computed from the trials, and so is the same for a window that was opened late.
    """

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, "history", lower_thread_priority)
        self._subject: tuple[Epoch, AverageKey, int] | None = None
        self._jobs: dict[int, Future[tuple[float, float, float]]] = {}

    @property
    def busy(self) -> bool:
        """Whether some are still being worked out."""
        return not all(job.done() for job in self._jobs.values())

    def history(self, results: Results, key: AverageKey, channel: int) -> np.ndarray:
        """Return (counts, 4): the trials, the rise and its interval, as far as they are known by now."""
        responses = results.responses[key]
        key = (key[0], timed_condition(results, key, channel))
        average = results.averages[key[0]][key[1]]
        # The first epoch stands for the engine, which starts afresh when the settings change.
        first = average.epochs[0]
        if not self._subject or self._subject[0] is not first or self._subject[1:] != (key, channel):
            for job in self._jobs.values():
                job.cancel()
            self._subject = (first, key, channel)
            self._jobs = {}
        count = _FIRST_COUNT
        share = average.n_trials / responses.n_trials if key[1] == responses.timed_in[channel] else 1
        while count < share * responses.n_trials:
            if count >= share * responses.confirmed_at[channel] and count not in self._jobs:
                self._jobs[count] = self._pool.submit(
                    _rise_at, results, average, channel, responses.common, count
                )
            count = round(count * _GROWTH)
        return np.array([(n, *job.result()) for n, job in self._jobs.items() if job.done()]).reshape(-1, 4)

    def close(self) -> None:
        """Give up the work that is left."""
        self._pool.shutdown(wait=False, cancel_futures=True)


def _rise_at(
    results: Results, average: RunningErp, channel: int, common: np.ndarray | None, n_trials: int
) -> tuple[float, float, float]:
    rises, _ = rises_of(results, average, np.array([channel]), common, n_trials)
    return float(rises.rise_ms[0]), float(rises.low_ms[0]), float(rises.high_ms[0])
