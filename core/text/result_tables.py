"""BIDS-style TSV files."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..files import read_text, write_text

Cell = str | int | float | None

_FORMULA = re.compile(r"\s*[=+\-@](?![\d.]*$)")


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Replace a file with a table."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([format_cell(cell) for cell in row] for row in rows)
    write_text(path, text.getvalue())


def read_table(path: Path) -> list[dict[str, str]]:
    """Read back a table of our own."""
    return list(csv.DictReader(io.StringIO(read_text(path)), delimiter="\t"))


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
