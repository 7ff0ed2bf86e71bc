"""Tables that people write, whichever program saved them."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..files import read_text

DELIMITERS = "\t;,|"
_MISSING = ("", "n/a", "na", "nan")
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
    rows = find_rows(path, read_text(path).split("\n"), required)
    if rows is None:
        raise InputError(f"{path} has no header row with the column(s) {', '.join(required)}. Add one.")
    return rows


def find_rows(path: Path, lines: list[str], required: Sequence[str]) -> list[Row] | None:
    """Return the rows below the header that has these columns, or None without such a header."""
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        for delimiter in sorted(DELIMITERS, key=line.count, reverse=True):
            header = [re.sub(r"[\s-]+", "_", keyword(cell)) for cell in split_line(line, delimiter)]
            if set(required) <= set(header):
                _refuse_broken_cells(path, lines, number, delimiter)
                body = [
                    (at, split_line(text, delimiter)) for at, text in enumerate(lines[number:], number + 1)
                ]
                return [_row(f"{path}, line {at}", header, cells) for at, cells in body if any(cells)]
    return None


def split_line(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, without their quotes and outer spaces."""
    cells = next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def keyword(cell: str) -> str:
    """Return the plain form of a cell that names one of a few things, however it was typed."""
    return unicodedata.normalize("NFKC", cell).lower().rstrip(".")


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
        if line.count('"') % 2 and re.search(f'(^|{re.escape(delimiter)}) *"', line):
            raise InputError(
                f"{path}, line {at}: a quoted cell does not end on its line. Remove the line break."
            )


def _row(place: str, header: list[str], cells: list[str]) -> Row:
    if any(cells[len(header) :]):
        raise InputError(
            f"{place} has {len(cells)} cells under {len(header)} columns. Quote cells that hold the "
            "separator, or write numbers with a decimal point."
        )
    return Row(place, dict(zip(header, cells, strict=False)))
