"""Excel's workbooks, as the lines of a table."""

import csv
import importlib
import io
import warnings
from pathlib import Path
from typing import Any

from ..errors import InputError, library_reason, missing_extra

_MOST_ROWS = 250_000
_MOST_COLUMNS = 256


def is_spreadsheet(path: Path) -> bool:
    """Say whether a file's name is that of a workbook."""
    return path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")


def spreadsheet_lines(path: Path) -> list[str]:
    """Return the rows of the first sheet that holds anything, with tabs between their cells."""
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise InputError(f"{path} is a kind of workbook that cannot be read. Save it as .xlsx or .csv.")
    try:
        excel: Any = importlib.import_module("openpyxl")
    except ImportError:
        raise missing_extra(f"Reading {path.name}", "formats") from None
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            for sheet in excel.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # which some programs state wrongly
                rows = sheet.iter_rows(values_only=True)
                lines = [_line(row[:_MOST_COLUMNS]) for _, row in zip(range(_MOST_ROWS), rows, strict=False)]
                if any(line.strip('\t"') for line in lines):
                    return lines
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(
            f"{path} cannot be read as a workbook ({library_reason(error)}). Check it, or save it again."
        ) from None
    return []


def _line(row: tuple[object, ...]) -> str:
    text = io.StringIO()
    cells = [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row]
    csv.writer(text, delimiter="\t", lineterminator="\n").writerow(cells)
    return text.getvalue()[:-1]
