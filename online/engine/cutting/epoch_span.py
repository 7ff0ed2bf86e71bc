"""The stretch of samples that a trial needs, and how it is brought to the analysis rate."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ....core.sample_blocks import SampleBlocks
from ....methods.signal.resample import Resampler, Weighting

_FRACTIONS = 16  # time zero is placed to this part of a recorded sample

PaddedEpochs = Callable[[], list[np.ndarray]]
"""Reads a trial's padded epochs when called, which may be later and in another thread."""


class EpochSpan:
    """A stretch of time around a stimulus, and how its samples are read at the analysis rate.

    Never raises the rate.

    At the recorded rate, time zero is the nearest sample and values are untouched.
    """

    def __init__(
        self, start_ms: float, end_ms: float, recorded_hz: float, target_hz: float, weighting: Weighting
    ) -> None:
        self.rate_hz = min(target_hz or recorded_hz, recorded_hz)
        self.resampled = self.rate_hz < recorded_hz
        numbers = np.arange(round(start_ms * self.rate_hz / 1e3), round(end_ms * self.rate_hz / 1e3) + 1)
        self.times_ms = numbers * 1e3 / self.rate_hz
        self._step = recorded_hz / self.rate_hz
        self._weighting = weighting
        self._offsets = numbers * self._step
        self._first = int(numbers[0])
        self._last = int(numbers[-1])
        if self.resampled:
            self._first = math.floor(self._offsets[0] - weighting.behind * self._step) - 1
            self._last = math.ceil(self._offsets[-1] + weighting.ahead * self._step) + 1
        self._resamplers: dict[int, Resampler] = {}

    def bounds(self, position: float) -> tuple[int, int]:
        """Return the start and stop of the recorded samples that are needed around time zero."""
        return round(position) + self._first, round(position) + self._last + 1

    def read(self, blocks: Sequence[np.ndarray], position: float) -> np.ndarray:
        """Return (channels, times), less their first values.

        `blocks` of (samples, channels) follow each other, and hold the samples of `bounds`.
        """
        level = next(block[0] for block in blocks if len(block))
        if not self.resampled:
            samples = np.concatenate(blocks)
            with np.errstate(invalid="ignore"):
                samples -= level
            return samples.T
        fraction = round((position - round(position)) * _FRACTIONS)
        if fraction not in self._resamplers:
            positions = self._offsets + fraction / _FRACTIONS - self._first
            self._resamplers[fraction] = Resampler(positions, self._step, self._weighting)
        return self._resamplers[fraction](blocks, level).T


def read_padded(
    spans: Sequence[EpochSpan], position: float, history: SampleBlocks, usable: tuple[int, int]
) -> list[np.ndarray]:
    """Return a trial's (channels, times) for each span.

    `usable` is the start and stop of the samples that the spans need and the trial's segment has.
    """
    return [span.read(_mirrored(history, span.bounds(position), usable), position) for span in spans]


def _mirrored(history: SampleBlocks, wanted: tuple[int, int], usable: tuple[int, int]) -> list[np.ndarray]:
    """Return the wanted samples as blocks. Mirroring keeps a trial near a segment's end in the ITC."""
    start, stop = wanted
    before = max(0, usable[0] - start)
    after = max(0, stop - usable[1])
    if not before and not after:
        return history.parts(start, stop)
    samples = np.pad(history.read(*usable), ((before, after), (0, 0)), "reflect")
    first = usable[0] - before
    return [samples[start - first : stop - first]]
