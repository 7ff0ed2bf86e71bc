"""Electrode coordinates from a BIDS electrodes.tsv or a like table."""

import csv
import math
from pathlib import Path

from .errors import InputError
from .files import read_text

_COLUMNS = ("name", "x", "y", "z")
_MISSING = ("", "n/a", "na", "nan")


def read_positions(path: Path) -> dict[str, tuple[float, float, float]]:
    """Return positions in mm by case-folded name. Contacts without coordinates are left out."""
    lines = read_text(path).split("\n")
    start, delimiter, columns = _find_header(path, lines)
    positions: dict[str, tuple[float, float, float]] = {}
    for number, row in enumerate(csv.reader(lines[start:], delimiter=delimiter), start + 1):
        name, *cells = (row[column].strip() if column < len(row) else "" for column in columns)
        if not name or any(cell.lower() in _MISSING for cell in cells):
            continue
        x, y, z = (_coordinate(cell, f"{path}, line {number}") for cell in cells)
        if positions.setdefault(name.casefold(), (x, y, z)) != (x, y, z):
            raise InputError(f"{path}, line {number}: {name!r} has a second position. Keep one of them.")
    return positions


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[int]]:
    for number, line in enumerate(lines[:20], 1):
        for delimiter in "\t;,|":
            cells = [cell.strip().strip('"').lower() for cell in line.split(delimiter)]
            if set(_COLUMNS) <= set(cells):
                return number, delimiter, [cells.index(column) for column in _COLUMNS]
    raise InputError(f"{path} has no header row with the columns name, x, y and z. Add one.")


def _coordinate(cell: str, place: str) -> float:
    try:
        # No head is 1000 mm wide, so a comma can only be a decimal one.
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1000:
        raise InputError(f"{place}: {cell!r} is no coordinate. Give millimetres, or n/a.")
    return value
