"""Which column of a text file of samples holds what, by its header or by its maker's habits."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ....core.errors import InputError
from ....core.text.counting import counted, some
from ....core.text.typed_tables import DELIMITERS, column_key, split_line

TITLE_LINES = 20

_TIME = re.compile(r"(?:lsl_|unix_)?(?:timestamps?|times?)_?[(\[]?(s|sec|seconds|ms|msec|us|μs|ns)?[)\]]?")
_SECONDS = {
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "msec": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
}
_MARKER = re.compile(r"(marker|event)s?_?\d*|marker_channel|annotations?")
_NO_CHANNEL = re.compile(r"|unnamed:?_\d+|index|.*formatted.*")
_NUMBER = re.compile(r"[-+−]?([\d.,]+(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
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

    @property
    def marking(self) -> list[int]:
        """The columns of markers."""
        return [at for at, name in enumerate(self.names) if _MARKER.fullmatch(column_key(name))]

    @property
    def signals(self) -> list[int]:
        """The columns of channels. A data frame's index is none."""
        others = (self.time, *self.marking)
        return [
            at
            for at, name in enumerate(self.names)
            if at not in others and not _NO_CHANNEL.fullmatch(column_key(name))
        ]


def find_columns(path: Path, lines: Sequence[str], warnings: list[str]) -> Columns:
    """Return the layout that a file's first lines show."""
    stated = re.search(r"^\W*%Sample Rate = ([\d.]+)", "".join(lines), re.M)
    rate_hz = float(stated[1]) if stated else None
    for at, line in enumerate(lines):
        delimiter = max(DELIMITERS, key=line.count)
        names = split_line(line.rstrip("\n").lstrip("%"), delimiter)
        if len(names) < 2:
            continue
        times = [
            (column, found)
            for column, name in enumerate(names)
            if (found := _TIME.fullmatch(column_key(name)))
        ]
        if times:
            column, found = times[0]
            names = _without_text_columns(path, names, column, lines[at + 1 :], delimiter, warnings)
            return Columns(delimiter, names, at + 1, column, _SECONDS.get(found[1]), rate_hz)
        if rate_hz and column_key(names[0]) == "sample_index":
            return Columns(delimiter, names, at + 1, None, None, rate_hz)
        if rate_hz and names[0].isdecimal():
            return Columns(delimiter, _older_openbci_names(lines, names), at, None, None, rate_hz)
        if not at and (named := _brainflow_names(path, names, warnings)):
            return Columns(delimiter, named, 0, len(named) - 2, 1.0)
    raise InputError(
        f"{path} is no table of samples: no header row has a column `timestamps` or `time`. "
        "If it lists events, give it with --set events.log=FILE beside the recording."
    )


def _without_text_columns(
    path: Path, names: list[str], time: int, lines: Sequence[str], delimiter: str, warnings: list[str]
) -> list[str]:
    """Return the names, with none for a column of remarks, in which the first rows hold no number."""
    rows = [split_line(line.rstrip("\n"), delimiter) for line in lines]
    remarks = [
        at
        for at in Columns(delimiter, names, 0, time).signals
        if rows and not any(_NUMBER.fullmatch(row[at]) for row in rows if at < len(row))
    ]
    if remarks:
        warnings.append(
            f"Left out of {path.name}, as they hold no numbers: {some(names[at] for at in remarks)}."
        )
    return ["" if at in remarks else name for at, name in enumerate(names)]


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
