"""Reads a table of trials, and names all of its faults at once."""

import math
import os
import re
from difflib import get_close_matches
from pathlib import Path

from ...core.errors import InputError
from ...core.settings.stimulus import StimulusSettings
from ...core.text.typed_tables import Row, find_rows, is_missing, keyword, parse_number, table_lines
from ...core.visual_field import null_condition
from ..catalogue import MAX_ITEMS
from .faults import refuse_faults
from .trials import Figure, Trial

_REQUIRED = ("marker", "on_ms", "off_ms")
_STIMULI = ("picture", "word", "check_arcmin")
_COLUMNS = (*_REQUIRED, *_STIMULI, "x_deg", "y_deg", "size_deg", "target")
_RANGES = {
    "on_ms": (0, 600_000),
    "off_ms": (0, 600_000),
    "check_arcmin": (0.1, 1200),
    "x_deg": (-80, 80),
    "y_deg": (-80, 80),
    "size_deg": (0.05, 90),
}
_UNITS = {"ms": "ms", "deg": "deg|°", "arcmin": "arcmin|['\N{PRIME}]"}
_SHORTEST_FRAME_MS = 4
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d\d0")
_YES = ("1", "1.0", "yes", "y", "true", "x", "target")
_NO = ("0", "0.0", "no", "n", "false", "-")


def read_trials(path: Path, stimulus: StimulusSettings, warnings: list[str]) -> list[Trial]:
    """Return a trial for each row, with no number or block yet."""
    if not path.is_file():
        raise InputError(f"stimulus.table names {path}, which is no file. Correct the path.")
    readers = [_RowReader(row, path.parent, stimulus) for row in _rows(path, warnings)]
    trials = [reader.trial() for reader in readers]
    if _ends_with_totals(trials):
        readers[-1].faults = ["this row holds the totals, and no trial. Remove it."]
    refuse_faults(path, [(reader.line, fault) for reader in readers for fault in reader.faults])
    if (count := len({trial.figure for trial in trials})) > MAX_ITEMS:
        raise InputError(f"{path} has {count} different stimuli. Split it into runs of {MAX_ITEMS} at most.")
    return trials


def _ends_with_totals(trials: list[Trial]) -> bool:
    """A trial may last as long as all others together, but then its marker is not `Total` too."""
    if not trials or keyword(trials[-1].label).partition("/")[0].rstrip(":") not in (
        "total",
        "totals",
        "sum",
    ):
        return False
    return math.isclose(trials[-1].on_ms, sum(trial.on_ms for trial in trials[:-1]), abs_tol=1)


def _rows(path: Path, warnings: list[str]) -> list[Row]:
    header: list[str] = []

    def is_header(names: list[str]) -> bool:
        header[:] = filter(None, names)
        return len(set(names) & set(_COLUMNS)) >= 2

    rows = find_rows(path, table_lines(path), is_header)
    if rows is None:
        raise InputError(
            f"{path} has no header row. Add one that names marker, on_ms, off_ms, and picture, word or "
            "check_arcmin."
        )
    unknown = [name for name in header if name not in _COLUMNS]
    faults = [f"{name} is there twice. Remove one." for name in _COLUMNS if header.count(name) > 1]
    faults += [f"{name} is missing. Add that column." for name in _REQUIRED if name not in header]
    if set(header).isdisjoint(_STIMULI):
        faults.append("no column says what is shown. Add picture, word or check_arcmin.")
    unused = [_unused(name, header) for name in unknown]
    if faults:
        raise InputError(" ".join([f"In the header of {path},", *faults, *unused]))
    warnings += unused
    return rows


def _unused(column: str, header: list[str]) -> str:
    absent = [name for name in _COLUMNS if name not in header]
    near = [name for name in absent if name.startswith(f"{column}_")] or get_close_matches(column, absent, 1)
    return f"The table's column {column!r} is not used." + (f" Did you mean {near[0]!r}?" if near else "")


class _RowReader:
    """Reads on after a fault, so that the row's other faults are found too."""

    def __init__(self, row: Row, folder: Path, stimulus: StimulusSettings) -> None:
        self.line = row.place.rpartition(", ")[2]
        self.faults: list[str] = []
        self._row = row
        self._folder = folder
        self._stimulus = stimulus

    def trial(self) -> Trial:
        """Return the row's trial, which means nothing if there are faults."""
        marker = self._row["marker"]
        if not marker:
            self.faults.append("marker is empty. Name the trial's condition.")
        on_ms = self._duration_ms("on_ms")
        off_ms = self._duration_ms("off_ms")
        item, figure = self._shown()
        if self._is_target() and "target" not in marker.split("/"):
            marker += "/target"
        return Trial(0, 0, marker, item, on_ms, off_ms, figure=figure)

    def _shown(self) -> tuple[str, Figure | None]:
        row = self._row
        filled = [column for column in _STIMULI if not is_missing(row[column])]
        size_deg = self._number("size_deg", self._stimulus.size_deg)
        place = (size_deg, self._number("x_deg", 0), self._number("y_deg", 0))
        if not filled and null_condition([row["marker"]]):
            return "", None
        if not filled and row["word"].isalpha():  # `nan` is a word too, if nothing else is given
            filled = ["word"]
        match filled:
            case ["word"]:
                return row["word"], Figure("word", row["word"], *place, origin=self.line)
            case ["picture"]:
                return row["picture"], Figure("picture", self._picture(), *place, origin=self.line)
            case ["check_arcmin"]:
                check_arcmin = self._number("check_arcmin")
                figure = Figure("checkerboard", "", *place, check_arcmin, origin=self.line)
                return f"check{check_arcmin:g}", figure
            case []:
                self.faults.append(
                    "nothing is shown. Fill in picture, word or check_arcmin, or for a blank trial end the "
                    "marker with /null."
                )
            case _:
                self.faults.append(f"{' and '.join(filled)} are filled in. Leave one of them.")
        return "", None

    def _picture(self) -> str:
        typed = self._row["picture"]
        path = self._folder / os.path.expanduser(typed.replace("\\", "/"))
        if not os.path.isfile(path):
            beside = os.listdir(path.parent) if os.path.isdir(path.parent) else []
            by_lower = {name.lower(): name for name in beside}
            near = get_close_matches(path.name.lower(), by_lower, 1)
            remedy = (
                f"Did you mean {by_lower[near[0]]!r}?" if near else "Paths count from the table's folder."
            )
            self.faults.append(f"the picture {typed!r} is not there. {remedy}")
        return str(path)

    def _is_target(self) -> bool:
        cell = keyword(self._row["target"])
        if not is_missing(cell) and cell not in (*_YES, *_NO):
            self.faults.append(f"target is {self._row['target']!r}. Write yes or no, or leave it empty.")
        return cell in _YES

    def _duration_ms(self, column: str) -> float:
        cell = self._row[column]
        if _MAYBE_THOUSANDS.fullmatch(cell):
            self.faults.append(
                f"{column} is {cell!r}, which may have a separator of thousands. Write it like 1500."
            )
            return 0
        earlier_faults = len(self.faults)
        duration_ms = self._number(column)
        no_blank = column == "off_ms" and not duration_ms
        if duration_ms < _SHORTEST_FRAME_MS and not no_blank and len(self.faults) == earlier_faults:
            self.faults.append(f"{column} is {cell!r}, which is less than a frame. Give it in milliseconds.")
        return duration_ms

    def _number(self, column: str, default: float | None = None) -> float:
        cell = self._row[column]
        if is_missing(cell):
            if default is None:
                self.faults.append(f"{column} is empty. Give a number.")
            return default or 0
        unit = _UNITS[column.rpartition("_")[2]]
        try:
            number = parse_number(re.sub(f"({unit})$", "", cell), self.line)
        except InputError:
            self.faults.append(f"{column} is {cell!r}, which is no number. Write it like 1234.5.")
            return 0
        low, high = _RANGES[column]
        if not low <= number <= high:
            self.faults.append(f"{column} is {cell!r}. Give a number from {low:g} to {high:g}.")
            return 0
        return number
