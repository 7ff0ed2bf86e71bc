"""The recent stretch of a wide series, held as the blocks in which it came."""

from bisect import bisect_left, bisect_right
from copy import copy

import numpy as np


class SampleBlocks:
    """The recent samples of many channels, held as the blocks in which they came.

    Unlike a Buffer it copies only what is read, which suits samples of which few are.
    """

    def __init__(self, width: int) -> None:
        self.start = 0
        self.stop = 0
        self._none = np.empty((0, width), np.float32)
        self._starts: list[int] = []
        self._blocks: list[np.ndarray] = []

    def append(self, rows: np.ndarray) -> None:
        """Add a block of (samples, channels), which must not change afterwards."""
        self._starts.append(self.stop)
        self._blocks.append(rows)
        self.stop += len(rows)

    def forget_before(self, index: int) -> None:
        """Let go of the samples before this one."""
        self.start = min(max(self.start, index), self.stop)
        spent = max(0, bisect_right(self._starts, self.start) - 1)
        del self._starts[:spent], self._blocks[:spent]

    def snapshot(self) -> "SampleBlocks":
        """Return a copy that stays as it is while this one moves on."""
        frozen = copy(self)
        frozen._starts = self._starts.copy()
        frozen._blocks = self._blocks.copy()
        return frozen

    def read(self, start: int, stop: int, columns: slice = slice(None)) -> np.ndarray:
        """Return the samples from `start` to `stop`, which count from the series' first."""
        parts = (part[:, columns] for part in self.parts(start, stop))
        return np.concatenate([self._none[:, columns], *parts])

    def parts(self, start: int, stop: int) -> list[np.ndarray]:
        """Return the same samples without a copy, as blocks that follow each other."""
        if not self.start <= start <= stop <= self.stop:
            raise IndexError(f"{start}:{stop} lies outside {self.start}:{self.stop}")
        wanted = slice(max(0, bisect_right(self._starts, start) - 1), bisect_left(self._starts, stop))
        return [
            block[max(0, start - at) : stop - at]
            for at, block in zip(self._starts[wanted], self._blocks[wanted], strict=True)
        ]

    def last(self, count: int, columns: slice = slice(None)) -> np.ndarray:
        """Return the latest `count` samples, or fewer if no more are held."""
        return self.read(max(self.start, self.stop - count), self.stop, columns)
