"""Subtracts the mains from a segment's blocks."""

from collections import deque
from functools import lru_cache

import numpy as np

from ...core.buffer import Buffer
from ...core.settings.schema import LineSettings
from ...methods.signal import line
from .clock.gaps import block_length
from .clock.run_clock import WiredBlock


class LineFilter:
    """The third stage: subtracts a running estimate of the mains from each block.

    The causal method looks nowhere ahead, so it cannot move a response earlier.
    """

    def __init__(self, settings: LineSettings, rate_hz: float, n_channels: int) -> None:
        self._radians = 2 * np.pi * line.line_frequencies(settings.hz, settings.harmonics, rate_hz) / rate_hz
        self._length = block_length(rate_hz)
        self._n_channels = n_channels
        self._block_s = self._length / rate_hz
        self._causal = settings.method == "causal"
        self._behind = int((line.CAUSAL_REACH_S if self._causal else line.PUBLISHED_REACH_S) / self._block_s)
        self._ahead = 0 if self._causal else self._behind
        angles = np.outer(np.arange(self._length), self._radians)
        waves = np.hstack([np.cos(angles), -np.sin(angles)])
        self._waves = waves.astype(np.float32)
        # Fitting the differences keeps offsets and slow waves, which dwarf the mains, out of the estimate.
        self._fit = np.linalg.pinv(np.diff(waves, axis=0)).astype(np.float32)
        self._waiting: deque[np.ndarray] = deque()
        self._restart()

    def clean(self, block: WiredBlock) -> list[np.ndarray]:
        """Take a block, and return the signals that are clean by now, as blocks of (samples, channels)."""
        if block.signals is None:
            return []
        before_gap = self.end_segment() if block.starts_segment else []
        return before_gap + self._take(block.signals)

    def preview(self, values: np.ndarray) -> np.ndarray | None:
        """Return what `clean` will make of a block's first samples, unless that depends on later ones."""
        if not len(self._radians):
            return values
        return self._less_hum(values) if self._causal else None

    def end_segment(self) -> list[np.ndarray]:
        """Return the blocks that were still held back.

        The mains' phase is unknown across a gap, so the estimate starts afresh.
        """
        rest = [self._clean_oldest() for _ in range(len(self._waiting))]
        self._restart()
        return rest

    def _take(self, values: np.ndarray) -> list[np.ndarray]:
        if not len(self._radians):
            return [values]
        if len(values) == self._length:  # only a segment's last block is shorter
            self._measure(values)
        self._waiting.append(values)
        return [self._clean_oldest() for _ in range(len(self._waiting) - self._ahead)]

    def _restart(self) -> None:
        self._amplitudes = Buffer((len(self._radians), self._n_channels), np.complex64)
        self._cleaned = 0

    def _measure(self, values: np.ndarray) -> None:
        with np.errstate(invalid="ignore", over="ignore"):
            real, imaginary = (self._fit @ (values[1:] - values[:-1])).reshape(2, -1, self._n_channels)
            done = self._amplitudes.stop
            amplitude = (real + 1j * imaginary) * self._turn(done).conj()
        if not (usable := np.isfinite(amplitude)).all():
            amplitude = np.where(usable, amplitude, self._amplitudes[done - 1 : done][0] if done else 0)
        self._amplitudes.append(amplitude[None])

    def _clean_oldest(self) -> np.ndarray:
        clean = self._less_hum(self._waiting.popleft())
        self._cleaned += 1
        return clean

    def _less_hum(self, values: np.ndarray) -> np.ndarray:
        block = self._cleaned
        first = max(0, block - self._behind)
        stop = block if self._causal else min(block + self._ahead + 1, self._amplitudes.stop)
        if stop <= first:
            return values
        weights = _weights(block - first, stop - first, self._block_s, self._causal)
        nearby = self._amplitudes[first:stop].reshape(len(weights), -1).view(np.float32)
        estimate = (weights @ nearby).view(np.complex64).reshape(-1, self._n_channels) * self._turn(block)
        self._amplitudes.forget_before(first)
        # Always the whole block's product, since a shorter one may round differently.
        hum = (self._waves @ np.concatenate([estimate.real, estimate.imag]))[: len(values)]
        return np.subtract(values, hum, out=hum)

    def _turn(self, block: int) -> np.ndarray:
        """The phase that each frequency has reached at a block's first sample."""
        return np.exp(1j * self._radians * (block * self._length))[:, None].astype(np.complex64)


@lru_cache(maxsize=256)
def _weights(oldest: int, count: int, block_s: float, causal: bool) -> np.ndarray:
    lags_s = (oldest - np.arange(count)) * block_s
    return (line.causal_weights if causal else line.published_weights)(lags_s).astype(np.float32)
