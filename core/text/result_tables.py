"""BIDS-style TSV files."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from ..files import read_text, write_text

Cell = str | int | float | None

_FORMULA = re.compile(r"'*\s*[=+\-@](?![\d.]*$)")


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Replace a file with a table."""
    write_text(path, table_text(chain([columns], rows)))


def table_text(rows: Iterable[Sequence[Cell]]) -> str:
    """Return rows as the lines of a table."""
    text = io.StringIO()
    plain = csv.writer(text, delimiter="\t", lineterminator="\n")
    quoted = csv.writer(text, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in rows:
        cells = [format_cell(cell) for cell in row]
        (quoted if "\r" in "".join(cells) else plain).writerow(cells)  # csv quotes only its own line's end
    return text.getvalue()


def read_table(path: Path) -> list[dict[str, str]]:
    """Read back a table of our own, with its text as it was before it was guarded."""
    rows = csv.DictReader(io.StringIO(read_text(path, newline=""), newline=""), delimiter="\t")
    return [
        {name: plain_cell(cell) if isinstance(cell, str) else cell for name, cell in row.items()}
        for row in rows
    ]


def format_cell(cell: Cell) -> str:
    """Return a cell's text, which is n/a for anything missing."""
    if isinstance(cell, str):
        # The apostrophe keeps a spreadsheet from running a label as a formula.
        return "'" + cell if _FORMULA.match(cell) else cell or "n/a"
    if cell is None or not math.isfinite(cell):
        return "n/a"
    return f"{cell:.6f}".rstrip("0").rstrip(".") if abs(cell) >= 1e-3 else f"{cell + 0:.4g}"


def plain_cell(text: str) -> str:
    """Undo the apostrophe that a table puts before text that looks like a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text
