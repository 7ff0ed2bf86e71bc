"""Arrays that grow by a row at a time, without letting a long session fill the memory."""

import mmap
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from ...core.errors import InputError

IN_MEMORY_BYTES = 2**25
PAGE_BYTES = 2**27
_RESERVE_BYTES = 2**31  # the recording may share the disk, and comes first


class PagedArray:
    """Rows of single precision, in pages. The first may lie in memory, and the others in temporary files.

    The files have no name, so they vanish with the array or its process.
    """

    def __init__(self, row_shape: tuple[int, ...], *, begins_in_memory: bool = True) -> None:
        self.n_rows = 0
        self._row_shape = row_shape
        self._row_bytes = 4 * int(np.prod(row_shape))
        n_in_memory = IN_MEMORY_BYTES // self._row_bytes if begins_in_memory else 0
        self._pages = [np.empty((n_in_memory, *row_shape), np.float32)]
        self._stops = [len(self._pages[0])]
        self._file: IO[bytes] | None = None

    def append(self, row: np.ndarray) -> np.ndarray:
        """Add a row, and return it as it is stored."""
        with _explaining_a_full_disk():
            if self.n_rows == self._stops[-1]:
                self._add_page()
            stored = self._pages[-1][self.n_rows - self._stops[-1]]
            if self._file is None:
                stored[:] = row
            else:  # through the file, since a full disk kills a process that first writes to the mapping
                self._file.write(np.ascontiguousarray(row, np.float32).data)
                self._file.flush()
        self.n_rows += 1
        return stored

    def by_page(self, rows: np.ndarray) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield each stretch of these row numbers that lies in one page, with that page and its own rows."""
        pages = np.searchsorted(self._stops, rows, "right")
        starts = np.flatnonzero(np.diff(pages, prepend=-1)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
            number = pages[start]
            page = self._pages[number]
            yield slice(start, stop), page, rows[start:stop] - (self._stops[number] - len(page))

    def __del__(self) -> None:
        if self._file:
            self._file.close()

    def _add_page(self) -> None:
        if shutil.disk_usage(tempfile.gettempdir()).free < _RESERVE_BYTES:
            raise OSError("under 2 GB are free")
        if self._file:
            self._file.close()
        n_rows = max(1, PAGE_BYTES // self._row_bytes)
        self._file = tempfile.TemporaryFile(prefix="vepscope-")  # noqa: SIM115
        self._file.truncate(n_rows * self._row_bytes)
        mapping = mmap.mmap(self._file.fileno(), n_rows * self._row_bytes)
        self._pages.append(np.frombuffer(mapping, np.float32).reshape(n_rows, *self._row_shape))
        self._stops.append(self._stops[-1] + n_rows)


@contextmanager
def _explaining_a_full_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The trials no longer fit into {tempfile.gettempdir()}: {error.strerror or error}. Free "
            "some space, or point the environment variable TMPDIR at a larger disk."
        ) from None
