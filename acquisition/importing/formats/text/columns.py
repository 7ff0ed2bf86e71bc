"""The header of a text table of samples, or what stands in for it by its maker's habits."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .....core.errors import InputError
from .....core.text.counting import counted
from .....core.text.typed_tables import DELIMITERS, split_line
from .times import find_time_column, is_clock, is_plain_time_name, stated_unit_s

TITLE_LINES = 20

_EVIDENCE_LINES = 500
_STATED_RATE = re.compile(
    r"sampl(?:e|ing)[ _]?(?:rate|frequency)\s*[=:]\s*(?:eeg_)?(\d+\.?\d*)(?! ?k|[\d.])", re.IGNORECASE
)
_STARTS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d[^A-Za-z]*([eE][-+]?\d+)?")
_UNIX_S = (1e9, 1e10)

# BrainFlow writes no header. By the width of its rows: the first electrode's column, and how many there are.
_BRAINFLOW = {
    8: (1, 4),
    15: (1, 4),
    19: (0, 8),
    24: (1, 8),
    29: (9, 16),
    32: (1, 16),
    62: (1, 32),
    94: (1, 64),
}
_BRAINFLOW |= {13: (1, 8), 14: (1, 8), 36: (1, 32), 38: (1, 32), 70: (1, 64), 12: (1, 8)}


@dataclass(frozen=True)
class Columns:
    """The layout of a table of samples."""

    delimiter: str
    names: list[str]
    first_row: int
    """How many lines come before the samples."""
    time: int | None
    time_unit_s: float | None = None
    """If the header says so."""
    rate_hz: float | None = None
    """Likewise."""
    clock: bool = False
    """Whether the times are dates or times of day."""


def split_row(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, which may keep their outer spaces."""
    return split_line(line.rstrip("\n"), delimiter) if '"' in line else line.rstrip("\n").split(delimiter)


def find_columns(path: Path, lines: Sequence[str], warnings: list[str]) -> Columns:
    """Return the layout that a file's first lines show."""
    stated = _STATED_RATE.search("".join(lines[:TITLE_LINES]))
    rate_hz = float(stated[1]) if stated else None
    openbci_hz = rate_hz if "%Sample Rate" in "".join(lines[:TITLE_LINES]) else None
    for at, line in enumerate(lines[:TITLE_LINES]):
        delimiter = max(DELIMITERS, key=line.count)
        names = split_line(line.rstrip("\n").lstrip("%#"), delimiter)
        if len(names) < 2 or not any(names):
            continue
        if openbci_hz and names[0].isdecimal():
            return Columns(
                delimiter, _older_openbci_names(lines[:TITLE_LINES], names), at, None, None, rate_hz
            )
        if not at and (named := _brainflow_names(path, names, warnings)):
            return Columns(delimiter, named, 0, len(named) - 2, 1.0)
        rows = [split_line(each.rstrip("\n"), delimiter) for each in lines[at + 1 : at + _EVIDENCE_LINES]]
        heads_rows = bool(rows) and _holds_samples(rows[0]) and not _holds_samples(names)
        if not heads_rows and not any(map(is_plain_time_name, names)):
            continue
        while not names[-1]:  # such a column is read as one beyond the header
            names.pop()
        if _numbers_its_rows(names, rows):
            names = ["", *names]
        names = [re.sub(r"^EEG\.", "", name) for name in names]  # as Emotiv's program writes them
        if (time := find_time_column(names, rows)) is not None:
            if not is_plain_time_name(names[time]):
                warnings.append(
                    f"The times of {path.name} are taken from its column {names[time] or time + 1!r}."
                )
            clock = any(is_clock(row[time]) for row in rows[:2] if time < len(row))
            unit_s = 1.0 if clock else stated_unit_s(names[time])
            return Columns(delimiter, names, at + 1, time, unit_s, openbci_hz, clock)
        if rate_hz:
            return Columns(delimiter, names, at + 1, None, None, rate_hz)
    raise InputError(
        f"{path} is no table of samples: no header row has a column of times, such as `timestamps` or "
        "`time`. Add one, or a first line such as `Sample rate: 250`. If it lists events, give it with "
        "--set events.log=FILE beside the recording."
    )


def _holds_samples(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = [cell for cell in filled if _STARTS_AS_NUMBER.fullmatch(cell) or is_clock(cell)]
    return len(numbers) > len(filled) / 2


def _numbers_its_rows(names: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """R starts each row with its number, for which the header has no cell."""
    numbered = [[str(first + n) for n in range(len(rows))] for first in (0, 1)]
    return all(len(row) == len(names) + 1 for row in rows) and [row[0] for row in rows] in numbered


def _older_openbci_names(lines: Sequence[str], cells: list[str]) -> list[str]:
    """A row holds a counter, the electrodes, three more inputs and then the time of day."""
    numeric = next((at for at, cell in enumerate(cells) if ":" in cell), len(cells))
    stated = re.search(r"%Number of channels = (\d+)", "".join(lines))
    count = (
        int(stated[1])
        if stated
        else max((each for each in (4, 8, 16) if each < numeric), default=numeric - 1)
    )
    electrodes = [f"EXG Channel {number}" for number in range(count)]
    inputs = [f"Aux {number}" for number in range(numeric - 1 - count)]
    return ["Sample Index", *electrodes, *inputs, *[""] * (len(cells) - numeric)]


def _brainflow_names(path: Path, cells: list[str], warnings: list[str]) -> list[str] | None:
    """A row ends with the time and a marker."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    if len(numbers) < 4 or not _UNIX_S[0] < numbers[-2] < _UNIX_S[1]:
        return None
    first, count = _BRAINFLOW.get(len(numbers), (1, len(numbers) - 3))
    names = [f"Other {column}" for column in range(len(numbers) - 2)]
    names[first : first + count] = [f"ch{number}" for number in range(1, count + 1)]
    warnings.append(
        f"{path.name} has no header, and is read as BrainFlow saves it, with {counted(count, 'electrode')} "
        f"from column {first + 1} on. If the board has others, add a header row, or use channels.brain and "
        "channels.ignore."
    )
    return [*names, "timestamp", "marker"]
