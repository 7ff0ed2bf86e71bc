"""Writes what is shown and pressed as it happens, from a thread so that no flip waits for the disk."""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import BinaryIO

from ..core.errors import InputError
from ..core.files import begins_with, make_folder, set_aside
from ..core.markers.presented import KEY_COLUMNS, KEYS, PRESENTED, PRESENTED_COLUMNS, read_presented
from ..core.presenter_streams import Detail
from ..core.settings.file import save_first_settings
from ..core.settings.schema import Settings
from ..core.text.result_tables import Cell, table_text

_BETWEEN_RUNS_S = 10.0  # at least, whatever the computer's clock says


class RunLog:
    """One run's rows in a folder's `presented.tsv` and `keys.tsv`, after those of any earlier runs.

    Each row is forced onto the disk when its trial ends. A disk that fails later only sets `problem`.
    """

    def __init__(self, folder: Path, settings: Settings, clock: Callable[[], float]) -> None:
        self.problem = ""
        self._path = folder / PRESENTED
        make_folder(folder)
        self._run, self._zero = self._after_earlier_runs(clock())
        try:
            save_first_settings(settings, folder / f"settings{f'-{self._run}' * (self._run > 1)}.toml")
            self._stimuli = _open_table(self._path, PRESENTED_COLUMNS)
            self._keys = _open_table(folder / KEYS, KEY_COLUMNS)
        except OSError as error:
            raise InputError(
                f"Cannot write {error.filename or folder}: {error.strerror}. Close any program that has it "
                "open, or choose another --out."
            ) from None
        self._rows: SimpleQueue[tuple[BinaryIO, Sequence[Cell]] | None] = SimpleQueue()
        self._thread = Thread(target=self._write, daemon=True)
        self._thread.start()

    def hear(self, detail: Detail, time_s: float) -> None:
        """Queue the row for one of the presenter's details, if it has one."""
        if detail["event"] == "key":
            self._rows.put((self._keys, (time_s - self._zero, detail["key"], self._run)))
        elif detail["event"] == "trial":
            onset_s = time_s - detail["since_onset_s"] - self._zero
            keys = ("duration_s", "label", "pulse_ms", "code", "item", "trial", "dropped_frames")
            self._rows.put((self._stimuli, (onset_s, *(detail[key] for key in keys), self._run)))

    def close(self) -> None:
        """Write the rows that are left."""
        self._rows.put(None)
        self._thread.join()
        self._stimuli.close()
        self._keys.close()

    def _after_earlier_runs(self, now: float) -> tuple[int, float]:
        """Return this run's number, and the time on our clock from which the log's onsets count."""
        ours = begins_with(self._path, table_text([PRESENTED_COLUMNS]).encode())
        earlier = read_presented(self._path) if ours else None
        if not earlier:
            return 1, now
        since_s = max(_BETWEEN_RUNS_S, time.time() - self._path.stat().st_mtime)
        return earlier[-1].run + 1, now - earlier[-1].onset_s - earlier[-1].duration_s - since_s

    def _write(self) -> None:
        while item := self._rows.get():
            file, row = item
            try:
                file.write(table_text([row]).encode())
                os.fsync(file.fileno())
            except OSError as error:
                self.problem = (
                    f"{self._path} cannot be written ({error.strerror}), so the next trials cannot be "
                    "labelled. Stop the run, and resume it with another --out."
                )


def _open_table(path: Path, columns: Sequence[str]) -> BinaryIO:
    """Open a table to add to. A row that a crash has cut short is ended first."""
    header = table_text([columns]).encode()
    if not begins_with(path, header):
        set_aside(path)
    content = path.read_bytes() if path.exists() else b""
    file = path.open("ab", buffering=0)
    file.write(b"" if content.endswith(b"\n") else b"\n" if content else header)
    return file
