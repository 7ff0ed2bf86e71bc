"""Writes what is shown and pressed as it happens, from a thread so that no flip waits for the disk."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import BinaryIO

from ..core.errors import InputError
from ..core.files import begins_with, make_folder, replacing, set_aside
from ..core.markers.presented import KEY_COLUMNS, KEYS, PRESENTED, PRESENTED_COLUMNS, read_presented
from ..core.markers.presented_tasks import LoggedTasks, run_settings_path
from ..core.presenter_streams import Detail
from ..core.settings.file import save_first_settings
from ..core.settings.schema import Settings
from ..core.text.result_tables import Cell, table_text
from ..core.text.typed_tables import Row, find_rows, is_missing, parse_number, table_lines

_BETWEEN_RUNS_S = 10.0  # at least, whatever the computer's clock says


class RunLog:
    """One run's rows in a folder's `presented.tsv` and `keys.tsv`, after those of any earlier runs.

    Each row is forced onto the disk when its trial ends. If that fails, `problem` is set, `on_failure` is
    called, and nothing more is written.
    """

    def __init__(
        self,
        folder: Path,
        settings: Settings,
        clock: Callable[[], float],
        on_failure: Callable[[], None] = lambda: None,
    ) -> None:
        self.problem = ""
        self.last_trial = 0
        """The number of the last trial that is on the disk."""
        self._path = folder / PRESENTED
        self._on_failure = on_failure
        make_folder(folder)
        self._run, self._zero = self._after_earlier_runs(clock())
        own_settings = run_settings_path(folder, self._run)
        try:
            _prepare_table(self._path, PRESENTED_COLUMNS, 4, self._run)
            _prepare_table(folder / KEYS, KEY_COLUMNS, 3, self._run)
            save_first_settings(settings, own_settings)
            self._stimuli = self._path.open("ab", buffering=0)
            self._keys = (folder / KEYS).open("ab", buffering=0)
        except OSError as error:
            raise InputError(
                f"Cannot write {error.filename or folder}: {error.strerror}. Free some space, close any "
                "program that has it open, or choose another --out."
            ) from None
        self.task_settings = LoggedTasks(folder, range(1, self._run + 1)).of_run.get(self._run, own_settings)
        """The file under which this run is analysed, with the others of its task."""
        self._rows: SimpleQueue[tuple[BinaryIO, Sequence[Cell], int] | None] = SimpleQueue()
        self._thread = Thread(target=self._write, daemon=True)
        self._thread.start()

    def hear(self, detail: Detail, time_s: float) -> None:
        """Queue the row for one of the presenter's details, if it has one."""
        if detail["event"] == "key":
            self._rows.put((self._keys, (time_s - self._zero, detail["key"], self._run), 0))
        elif detail["event"] == "trial":
            onset_s = time_s - detail["since_onset_s"] - self._zero
            keys = ("duration_s", "label", "pulse_ms", "code", "item", "trial", "dropped_frames")
            row = (onset_s, *(detail[key] for key in keys), self._run)
            self._rows.put((self._stimuli, row, detail["trial"]))

    def close(self) -> None:
        """Write the rows that are left."""
        self._rows.put(None)
        self._thread.join()
        self._stimuli.close()
        self._keys.close()

    def _after_earlier_runs(self, now: float) -> tuple[int, float]:
        """Return this run's number, and the time on our clock from which the log's onsets count."""
        try:
            earlier = read_presented(self._path) if self._path.is_file() else None
        except InputError as error:
            raise InputError(f"{error} Or choose another --out, since no run can be added to it.") from None
        if not earlier:
            return 1, now
        since_s = max(_BETWEEN_RUNS_S, time.time() - self._path.stat().st_mtime)
        return earlier[-1].run + 1, now - earlier[-1].onset_s - earlier[-1].duration_s - since_s

    def _write(self) -> None:
        while item := self._rows.get():
            file, row, trial = item
            try:
                _append(file, table_text([row]).encode())
            except OSError as error:
                self.problem = (
                    f"{file.name} cannot be written ({error.strerror}). The run is stopped, since its next "
                    "trials could not be labelled."
                )
                self._on_failure()
                return
            self.last_trial = trial or self.last_trial


def _append(file: BinaryIO, row: bytes) -> None:
    """Add a row whole or not at all. A disk that fills takes a part of it, and fails only at the next."""
    size = file.seek(0, os.SEEK_END)
    try:
        while row:
            row = row[file.write(row) :]
        os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            file.truncate(size)
        raise


def _prepare_table(path: Path, columns: Sequence[str], n_required: int, run: int) -> None:
    """Leave a table in our own form, with the rows of the runs before this one and no others.

    A spreadsheet may have saved it in its own way, or a run may have ended before its first trial. Whatever
    cannot simply be added to is kept under another name.
    """
    header = table_text([columns]).encode()
    try:
        rows = find_rows(path, table_lines(path, line_breaks=True), columns[:n_required]) or []
    except InputError:
        if path.exists() and run > 1:
            raise
        rows = []
    earlier = [row for row in rows if _run_of(row) < run]
    if begins_with(path, header) and len(earlier) == len(rows):
        with path.open("ab", buffering=0) as file:  # a crash may have cut the last row short
            _append(file, b"" if path.read_bytes().endswith(b"\n") else b"\n")
        return
    unnumbered = {} if any("run" in row.cells for row in rows) else {"run": "1"}
    cells = [[(row.cells | unnumbered).get(column, "") for column in columns] for row in earlier]
    with replacing(path) as scratch:
        scratch.write_bytes(header + table_text(cells).encode())
        set_aside(path)


def _run_of(row: Row) -> float:
    return 0 if is_missing(row["run"]) else parse_number(row["run"], row.place)
