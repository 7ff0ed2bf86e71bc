"""The markers in the rows of a text table."""

import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from .....core.markers.labels import LABEL_TYPE
from .....core.streams import ChannelHeader, Chunk
from .roles import Roles, is_empty

_Mark = tuple[int, list[str]]
"""A row's number, and its cell in each column of the markers."""


class RowMarks:
    """Reads the marker columns, and hands each marker out with its row."""

    def __init__(self, roles: Roles) -> None:
        self.n_found = 0
        self._n_read = 0
        self._n_written = 0
        self._roles = roles
        self._rests: list[str] | None = None
        self._before: list[str] = []
        self._waiting: deque[_Mark] = deque()

    @property
    def rests(self) -> list[str]:
        """The values other than 0 at which a column rests."""
        return [rest for rest in self._rests or () if rest]

    def channels(self, names: Sequence[str]) -> list[ChannelHeader]:
        """Return the columns of the markers. Those that only describe one are no part of its label."""
        kind = LABEL_TYPE if self._roles.describing else ""
        naming = [ChannelHeader(names[at] or "marker", type=kind) for at in self._roles.marking]
        return [*naming, *(ChannelHeader(names[at]) for at in self._roles.describing)]

    def cells(self, row: Sequence[str]) -> list[str]:
        """Return what a row holds in the columns of the markers."""
        described = (_plain(row[at]) if at < len(row) else "" for at in self._roles.describing)
        return [*(self._label(row, column) for column in self._roles.marking), *described]

    def read(self, rows: Sequence[list[str]], sampled: Sequence[bool]) -> None:
        """Take the `cells` of the next rows. A marker that is held over several counts at its first.

        One on a row of its own, which is not `sampled`, goes with the next sample.
        """
        n_naming = len(self._roles.marking)
        labels = [row[:n_naming] for row in rows]
        if self._rests is None:
            usual = (Counter(column).most_common(1)[0] for column in zip(*labels, strict=True))
            self._rests = [cell if count > 0.9 * len(rows) else "" for cell, count in usual]
        for row, own, is_sample in zip(rows, labels, sampled, strict=True):
            cells = ["" if cell == rest else cell for cell, rest in zip(own, self._rests, strict=True)]
            if cells != self._before and any(new and new not in self._before for new in cells):
                self._waiting.append((self._n_read, cells + row[n_naming:]))
                self.n_found += 1
            self._before = cells
            self._n_read += is_sample

    def chunks(self, times: np.ndarray, values: np.ndarray) -> Iterator[Chunk]:
        """Yield the next rows' markers, and then their samples."""
        due = []
        while self._waiting and self._waiting[0][0] < self._n_written + len(times):
            due.append(self._waiting.popleft())
        if due:
            rows = [number - self._n_written for number, _ in due]
            yield Chunk(2, times[rows], np.array([cells for _, cells in due], object))
        self._n_written += len(times)
        yield Chunk(1, times, values)

    def _label(self, row: Sequence[str], column: int) -> str:
        """A 0 is no marker, except in a column that is otherwise empty."""
        cell = _plain(row[column]) if column < len(row) else ""
        if not cell:
            return ""
        if cell in ("0", "-0") and (column not in self._roles.sparse or column in self._roles.flags):
            return ""
        return self._roles.flags.get(column, cell)


@lru_cache(maxsize=256)
def _plain(cell: str) -> str:
    if is_empty(cell) or cell.strip().lower() == "nan":
        return ""
    if re.fullmatch(r"-?\d+[.,]\d+([eE][-+]?\d+)?", cell := cell.strip()):
        return str(float(cell.replace(",", "."))).removesuffix(".0")
    return cell
