"""Tables that people write, whichever program saved them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..files import read_text
from .result_tables import plain_cell
from .spreadsheets import is_spreadsheet, spreadsheet_lines

DELIMITERS = "\t;,|"
_MISSING = ("", "n/a", "na", "nan", "#n/a")
_TITLE_LINES = 20


@dataclass(frozen=True)
class Row:
    """One row of a table, by column."""

    place: str
    """The file and line, for messages."""
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        """The cell, or empty text if it or its column is missing."""
        return self.cells.get(column, "")


def read_rows(path: Path, required: Sequence[str]) -> list[Row]:
    """Return the rows below the header that has these lower-case columns. Raises InputError without one."""
    rows = find_rows(path, table_lines(path), required)
    if rows is None:
        raise InputError(f"{path} has no header row that names {', '.join(required)}. Add one.")
    return rows


def table_lines(path: Path, *, line_breaks: bool = False) -> list[str]:
    """Return the lines of a text file or a spreadsheet. With `line_breaks`, a quoted cell may span lines."""
    if is_spreadsheet(path):
        return spreadsheet_lines(path)
    lines = read_text(path).split("\n")
    for at in range(len(lines) if line_breaks else 0):
        if _ends_within_quotes(lines[at], DELIMITERS):
            closing = next((end for end in range(at + 1, len(lines)) if lines[end].count('"') % 2), at)
            lines[at : closing + 1] = ["\n".join(lines[at : closing + 1]), *[""] * (closing - at)]
    return lines


def find_rows(
    path: Path, lines: list[str], required: Sequence[str] | Callable[[list[str]], bool]
) -> list[Row] | None:
    """Return the rows below the header that has these columns, or passes this test. None without one."""
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        for delimiter in sorted(DELIMITERS, key=line.count, reverse=True):
            header = [column_key(cell) for cell in split_line(line, delimiter)]
            if required(header) if callable(required) else set(required) <= set(header):
                _refuse_broken_cells(path, lines, number, delimiter)
                body = [
                    (at, split_line(text, delimiter)) for at, text in enumerate(lines[number:], number + 1)
                ]
                return [_row(f"{path}, line {at}", header, cells) for at, cells in body if any(cells)]
    return None


def split_line(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, without their quotes and outer spaces."""
    text = io.StringIO(line[: csv.field_size_limit()], newline="")
    cells = next(csv.reader(text, delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def keyword(cell: str) -> str:
    """Return the plain form of a cell that names one of a few things, however it was typed."""
    return unicodedata.normalize("NFKC", cell).lower().rstrip(".")


def column_key(name: str) -> str:
    """Return the form of a column's name by which it is looked up."""
    return re.sub(r"[\s-]+", "_", keyword(name.strip()))


def is_missing(cell: str) -> bool:
    """Say whether a cell stands for no value."""
    return cell.lower() in _MISSING


def parse_number(cell: str, place: str) -> float:
    """Return the number in a cell.

    A lone comma is a decimal one. Separators of thousands are refused, not guessed at.
    """
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: {cell!r} is no number. Write it like 1234.5, or as n/a.")
    return value


def _refuse_broken_cells(path: Path, lines: list[str], header_line: int, delimiter: str) -> None:
    for at, line in enumerate(lines[header_line:], header_line + 1):
        if _ends_within_quotes(line, delimiter):
            raise InputError(
                f"{path}, line {at}: a quoted cell does not end on its line. Remove the line break."
            )


def _ends_within_quotes(line: str, delimiters: str) -> bool:
    return bool(line.count('"') % 2 and re.search(f'(^|[{re.escape(delimiters)}]) *"', line))


def _row(place: str, header: list[str], cells: list[str]) -> Row:
    if any(cells[len(header) :]):
        raise InputError(
            f"{place} has {len(cells)} cells under {len(header)} columns. Quote cells that hold the "
            "separator, or write numbers with a decimal point."
        )
    return Row(place, dict(zip(header, map(plain_cell, cells), strict=False)))
