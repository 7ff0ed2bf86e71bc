"""The operator's timed notes, which also record changes made in the window."""

import csv
import io
from dataclasses import astuple, dataclass
from pathlib import Path

from ..files import newest, read_text
from .result_tables import plain_cell, write_table

_COLUMNS = ("onset", "run", "time", "note", "task")


@dataclass(frozen=True)
class Note:
    """One of the operator's notes."""

    onset_s: float
    """From the run's first sample."""
    run: int
    time: str
    text: str
    task: str = ""
    """Whose run that is, in a session of several tasks."""


def read_notes(path: Path) -> list[Note]:
    """Return the notes in a file, or none if it is missing.

    A row that was edited beyond use is kept whole, as the text of a note.
    """
    notes = []
    path = newest(path)
    rows = list(csv.reader(io.StringIO(read_text(path)), delimiter="\t")) if path.is_file() else []
    for row in filter(any, rows[1:]):
        try:
            onset, run, time, text, task = [*row, ""] if len(row) == len(_COLUMNS) - 1 else row
            notes.append(Note(float(onset), int(run), time, plain_cell(text), task.removeprefix("n/a")))
        except ValueError:
            notes.append(Note(0, 1, "n/a", " ".join(row)))
    return notes


def add_note(path: Path, note: Note) -> None:
    """Add a note to the file."""
    notes = [*read_notes(path), note]
    width = len(_COLUMNS) - (not any(each.task for each in notes))
    write_table(path, _COLUMNS[:width], (astuple(each)[:width] for each in notes))
