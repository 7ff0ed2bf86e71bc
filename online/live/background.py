"""What the window shows but must not wait for: the picture of the brain, and time-frequency pictures."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ...core.channels.layout import Layout
from ...core.errors import InputError
from ...methods.signal.broadband import TimeFrequency
from ...methods.signal.stepped import Epoch
from ..reading.processor_sharing import lower_thread_priority
from ..results.averages import RunningErp
from ..results.brain.areas import contact_areas
from ..results.brain.backdrop import Backdrop, backdrop
from ..results.snapshot import Results

_TRIALS_AT_ONCE = 64


class BackdropPainter:
    """Paints a layout's brain or head in a thread of its own."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, "brain", lower_thread_priority, (5,))
        self._job: tuple[Layout, Future[tuple[Backdrop, tuple[str, ...]]]] | None = None

    @property
    def busy(self) -> bool:
        """Whether it is painting."""
        return self._job is not None and not self._job[1].done()

    def painted(self, results: Results) -> tuple[Backdrop, tuple[str, ...]] | None:
        """Return the backdrop and the channels' areas, or None while they are under way."""
        if self._job is None or self._job[0] is not results.layout:
            self._job = (results.layout, self._pool.submit(_paint, results))
        return None if self.busy else self._job[1].result()

    def close(self) -> None:
        """Give up the work that is left."""
        self._pool.shutdown(wait=False, cancel_futures=True)


def _paint(results: Results) -> tuple[Backdrop, tuple[str, ...]]:
    brain = results.settings.brain
    try:
        return backdrop(results.layout, brain), contact_areas(results.layout, brain)
    except InputError as error:
        return Backdrop((), (), str(error)), ()


@dataclass(frozen=True)
class Spectrogram:
    """One channel's power by frequency and time, summed over the first trials of an average."""

    transform: TimeFrequency
    n_read: int = 0
    n_used: int = 0
    decibels: np.ndarray | float = 0.0

    @property
    def picture(self) -> np.ndarray:
        """(frequencies, times) in dB from the baseline."""
        return self.transform.from_baseline(np.asarray(self.decibels) / max(1, self.n_used))


class RunningSpectrogram:
    """Keeps the selected channel's spectrogram up to date, reading each trial once."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, "spectrogram", lower_thread_priority)
        self._subject: tuple[Epoch, str, int] | None = None
        self._job: Future[Spectrogram] | None = None
        self._latest: Spectrogram | None = None

    @property
    def busy(self) -> bool:
        """Whether trials are being added."""
        return self._job is not None and not self._job.done()

    def latest(self, results: Results, condition: str, channel: int) -> Spectrogram | None:
        """Return the spectrogram as far as it is known, and start on the trials that are new."""
        average = results.erps[condition]
        # The first epoch stands for the engine, which starts afresh when the settings change.
        first = average.epochs[0]
        if not self._subject or self._subject[0] is not first or self._subject[1:] != (condition, channel):
            if self._job:
                self._job.cancel()
            self._subject = (first, condition, channel)
            self._job = None
            self._latest = None
        if not self.busy:
            self._latest = self._job.result() if self._job else None
            if self._latest is None or self._latest.n_read < average.n_trials:
                self._job = self._pool.submit(_extended, self._latest, average, channel, results.times_ms)
        return self._latest if self._latest and self._latest.n_used else None

    def close(self) -> None:
        """Give up the work that is left."""
        self._pool.shutdown(wait=False, cancel_futures=True)


def _extended(
    earlier: Spectrogram | None, average: RunningErp, channel: int, times_ms: np.ndarray
) -> Spectrogram:
    earlier = earlier or Spectrogram(TimeFrequency(times_ms))
    new = [at for at in range(earlier.n_read, average.n_trials) if average.used[at][channel]]
    decibels = earlier.decibels
    for start in range(0, len(new), _TRIALS_AT_ONCE):
        trials = np.array([average.epochs[at][channel] for at in new[start : start + _TRIALS_AT_ONCE]])
        decibels = decibels + earlier.transform.decibels(trials)
    return Spectrogram(earlier.transform, average.n_trials, earlier.n_used + len(new), decibels)
