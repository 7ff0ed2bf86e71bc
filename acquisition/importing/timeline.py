"""Where a file's samples lie in true time, although it stores them end to end across its pauses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

_CHUNK_VALUES = 2**21

Samples = tuple[np.ndarray, np.ndarray]
"""Times in seconds, and values as (samples, channels)."""


@dataclass(frozen=True)
class Stretch:
    """Stored samples with no pause among them."""

    start: int
    stop: int
    time_s: float
    """The true time of the first."""


@dataclass(frozen=True)
class Pause:
    """A place in a file at which the recording was interrupted."""

    sample: int
    """The first stored sample that does not continue the ones before."""
    missing_s: float | None = None
    """The time that the file leaves out there, if it says so."""
    filler: int = 0
    """The samples from there on that were never recorded, but put in by the reader."""


class Timeline:
    """The stretches of one file at one rate."""

    def __init__(self, rate_hz: float, stretches: Sequence[Stretch]) -> None:
        self.rate_hz = rate_hz
        self.stretches = [each for each in stretches if each.stop > each.start]
        self._starts = np.array([each.start for each in self.stretches])

    @classmethod
    def paused_at(cls, rate_hz: float, n_samples: int, pauses: Sequence[Pause]) -> "Timeline":
        """Return the line of a file with these pauses. One of unknown length counts as a single sample."""
        stretches = []
        start = 0
        left_out_s = 0.0
        for pause in sorted(pauses, key=lambda each: each.sample):
            if not 0 < pause.sample + pause.filler <= n_samples + pause.filler or pause.sample < start:
                continue
            stretches.append(Stretch(start, pause.sample, start / rate_hz + left_out_s))
            start = pause.sample + pause.filler
            if not pause.filler:
                left_out_s += max(pause.missing_s or 0, 1 / rate_hz)
        return cls(rate_hz, [*stretches, Stretch(start, n_samples, start / rate_hz + left_out_s)])

    def true_s(self, stored_s: float) -> float:
        """Return the true time of a moment that is counted along the stored samples."""
        if not self.stretches:
            return stored_s
        number = np.searchsorted(self._starts, stored_s * self.rate_hz + 0.5, "right") - 1
        stretch = self.stretches[max(0, number)]
        return stored_s + stretch.time_s - stretch.start / self.rate_hz

    def chunks(self, n_channels: int, read: Callable[[int, int], np.ndarray]) -> Iterator[Samples]:
        """Yield all samples, a few megabytes at a time. `read` returns those from one number to another."""
        for stretch in self.stretches:
            for start, stop in pieces(stretch.start, stretch.stop, n_channels):
                values = read(start, stop)
                numbers = start - stretch.start + np.arange(len(values))
                yield stretch.time_s + numbers / self.rate_hz, values


def pieces(start: int, stop: int, n_channels: int) -> Iterator[tuple[int, int]]:
    """Cut a range of samples into ranges of a few megabytes."""
    step = max(1, _CHUNK_VALUES // n_channels)
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


def without_jitter(times_s: np.ndarray, rate_hz: float) -> bool:
    """Say whether samples' own stamps are so even that any step in them is a gap."""
    return len(times_s) < 2 or bool(np.quantile(np.abs(np.diff(times_s) * rate_hz - 1), 0.99) < 0.05)
