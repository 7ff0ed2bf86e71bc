"""The recent stretch of an endless series, indexed from the series' start."""

import numpy as np


class Buffer:
    """The recent rows of an endless series, in one array."""

    def __init__(self, row_shape: tuple[int, ...] = (), dtype: np.typing.DTypeLike = np.float64) -> None:
        self.start = 0
        self.stop = 0
        self._rows = np.empty((0, *row_shape), dtype)
        self._origin = 0  # the series' index of row 0

    def append(self, rows: np.ndarray) -> None:
        """Add rows at the end."""
        if self.stop + len(rows) - self._origin > len(self._rows):
            # A new array, so that views handed out earlier stay true.
            kept = self[self.start : self.stop]
            self._rows = np.empty((2 * (len(kept) + len(rows)), *kept.shape[1:]), kept.dtype)
            self._rows[: len(kept)] = kept
            self._origin = self.start
        self._rows[self.stop - self._origin : self.stop + len(rows) - self._origin] = rows
        self.stop += len(rows)

    def forget_before(self, index: int) -> None:
        """Let go of the rows before this index of the series."""
        self.start = min(max(self.start, index), self.stop)

    def __getitem__(self, span: slice) -> np.ndarray:
        if not self.start <= span.start <= span.stop <= self.stop:
            raise IndexError(f"{span.start}:{span.stop} lies outside {self.start}:{self.stop}")
        return self._rows[span.start - self._origin : span.stop - self._origin]
