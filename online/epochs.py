"""The stretch of samples that a trial needs, and how it is brought to the analysis rate."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from ..core.blocks import Blocks
from ..methods.resample import Kernel, resampling_matrix

_FRACTIONS = 16  # time zero is placed to this part of a recorded sample

Windows = Callable[[], list[np.ndarray]]
"""Reads a trial's wider stretches when called, which may be later and in another thread."""


class EpochShape:
    """Never raises the rate.

    At the recorded rate, time zero is the nearest sample and values are untouched.
    """

    def __init__(
        self, start_ms: float, end_ms: float, recorded_hz: float, target_hz: float, kernel: Kernel
    ) -> None:
        self.rate_hz = min(target_hz or recorded_hz, recorded_hz)
        self.resampled = self.rate_hz < recorded_hz
        numbers = np.arange(round(start_ms * self.rate_hz / 1e3), round(end_ms * self.rate_hz / 1e3) + 1)
        self.times_ms = numbers * 1e3 / self.rate_hz
        self._step, self._kernel = recorded_hz / self.rate_hz, kernel
        self._offsets = numbers * self._step
        self._first, self._last = int(numbers[0]), int(numbers[-1])
        if self.resampled:
            self._first = math.floor(self._offsets[0] - kernel.behind * self._step) - 1
            self._last = math.ceil(self._offsets[-1] + kernel.ahead * self._step) + 1
        self._matrices: dict[int, sparse.csr_array] = {}

    def span(self, position: float) -> tuple[int, int]:
        """The recorded samples needed around time zero, as start and stop."""
        return round(position) + self._first, round(position) + self._last + 1

    def read(self, samples: np.ndarray, position: float) -> np.ndarray:
        """Turn the (samples, channels) of `span` into (channels, times), less each channel's first value."""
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


def read_windows(
    shapes: Sequence[EpochShape], position: float, history: Blocks, usable: tuple[int, int]
) -> list[np.ndarray]:
    """`usable` is the start and stop of the samples that the shapes need and the trial's segment has."""
    if not (spans := [shape.span(position) for shape in shapes]):
        return []
    (first, last), samples = usable, history.read(*usable)
    start, stop = min(first, *(span[0] for span in spans)), max(last, *(span[1] for span in spans))
    if (first, last) != (start, stop):
        # Mirroring keeps a trial near a segment's end in the ITC, as it is in the ERP.
        samples = np.pad(samples, ((first - start, stop - last), (0, 0)), "reflect")
    return [
        shape.read(samples[span[0] - start : span[1] - start], position)
        for shape, span in zip(shapes, spans, strict=True)
    ]
