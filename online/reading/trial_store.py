"""Keeps single trials without letting a long session fill the memory."""

import mmap
import shutil
import tempfile
import threading
from typing import IO

import numpy as np

from ...core.errors import InputError

IN_MEMORY_BYTES = 2**27
_PAGE_BYTES = 2**27
_RESERVE_BYTES = 2**31  # the recording may share the disk, and comes first


class TrialStore:
    """Past the first 128 MB, trials lie in temporary files that vanish with their last array."""

    def __init__(self, in_memory_bytes: int | None = None) -> None:
        self._room = IN_MEMORY_BYTES if in_memory_bytes is None else in_memory_bytes
        self._page: tuple[IO[bytes], mmap.mmap] | None = None
        self._keeping = threading.Lock()

    def keep(self, trial: np.ndarray) -> np.ndarray:
        """Return an equal array to hold on to. Any thread may call this."""
        with self._keeping:
            return self._kept(trial)

    def _kept(self, trial: np.ndarray) -> np.ndarray:
        if trial.nbytes <= self._room:
            self._room -= trial.nbytes
            return trial
        try:
            file, page = self._page_for(trial.nbytes)
            at = file.tell()
            # Written to the file, since a full disk kills a process that writes to the mapping.
            file.write(np.ascontiguousarray(trial).data)
            file.flush()
        except OSError as error:
            raise InputError(
                f"The trials no longer fit into {tempfile.gettempdir()}: {error.strerror or error}. Free "
                "some space, or point the environment variable TMPDIR at a larger disk."
            ) from None
        return np.frombuffer(page, trial.dtype, trial.size, at).reshape(trial.shape)

    def __del__(self) -> None:
        if self._page:
            self._page[0].close()

    def _page_for(self, size: int) -> tuple[IO[bytes], mmap.mmap]:
        if self._page and self._page[0].tell() + size <= len(self._page[1]):
            return self._page
        if shutil.disk_usage(tempfile.gettempdir()).free < _RESERVE_BYTES:
            raise OSError("under 2 GB are free")
        if self._page:
            self._page[0].close()
        file = tempfile.TemporaryFile(prefix="vepscope-")  # noqa: SIM115
        file.truncate(length := max(size, _PAGE_BYTES))
        self._page = (file, mmap.mmap(file.fileno(), length, access=mmap.ACCESS_READ))
        return self._page
