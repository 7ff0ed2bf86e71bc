"""The stretch of samples that a trial needs, and how it is brought to the analysis rate."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from ....core.sample_blocks import SampleBlocks
from ....methods.signal.resample import Kernel, resampling_matrix

_FRACTIONS = 16  # time zero is placed to this part of a recorded sample

PaddedEpochs = Callable[[], list[np.ndarray]]
"""Reads a trial's padded epochs when called, which may be later and in another thread."""


class EpochSpan:
    """A stretch of time around a stimulus, and how its samples are read at the analysis rate.

    Never raises the rate.

    At the recorded rate, time zero is the nearest sample and values are untouched.
    """

    def __init__(
        self, start_ms: float, end_ms: float, recorded_hz: float, target_hz: float, kernel: Kernel
    ) -> None:
        self.rate_hz = min(target_hz or recorded_hz, recorded_hz)
        self.resampled = self.rate_hz < recorded_hz
        numbers = np.arange(round(start_ms * self.rate_hz / 1e3), round(end_ms * self.rate_hz / 1e3) + 1)
        self.times_ms = numbers * 1e3 / self.rate_hz
        self._step = recorded_hz / self.rate_hz
        self._kernel = kernel
        self._offsets = numbers * self._step
        self._first = int(numbers[0])
        self._last = int(numbers[-1])
        if self.resampled:
            self._first = math.floor(self._offsets[0] - kernel.behind * self._step) - 1
            self._last = math.ceil(self._offsets[-1] + kernel.ahead * self._step) + 1
        self._matrices: dict[int, sparse.csr_array] = {}

    def bounds(self, position: float) -> tuple[int, int]:
        """Return the start and stop of the recorded samples that are needed around time zero."""
        return round(position) + self._first, round(position) + self._last + 1

    def read(self, samples: np.ndarray, position: float) -> np.ndarray:
        """Turn the (samples, channels) of `bounds` into (channels, times), less their first values."""
        with np.errstate(invalid="ignore"):
            samples = samples - samples[0]
        if self.resampled:
            fraction = round((position - round(position)) * _FRACTIONS)
            if fraction not in self._matrices:
                positions = self._offsets + fraction / _FRACTIONS - self._first
                self._matrices[fraction] = resampling_matrix(
                    positions, len(samples), self._step, self._kernel
                )
            samples = np.asarray(self._matrices[fraction] @ samples)
        return samples.T


def read_padded(
    spans: Sequence[EpochSpan], position: float, history: SampleBlocks, usable: tuple[int, int]
) -> list[np.ndarray]:
    """Return a trial's (channels, times) for each span.

    `usable` is the start and stop of the samples that the spans need and the trial's segment has.
    """
    if not spans:
        return []
    bounds = [span.bounds(position) for span in spans]
    start = min(usable[0], *(first for first, _ in bounds))
    stop = max(usable[1], *(last for _, last in bounds))
    samples = history.read(*usable)
    if usable != (start, stop):
        # Mirroring keeps a trial near a segment's end in the ITC, as it is in the ERP.
        samples = np.pad(samples, ((usable[0] - start, stop - usable[1]), (0, 0)), "reflect")
    return [
        span.read(samples[first - start : last - start], position)
        for span, (first, last) in zip(spans, bounds, strict=True)
    ]
