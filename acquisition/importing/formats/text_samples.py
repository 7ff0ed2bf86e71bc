"""Samples in a text table, as muse-lsl, EEG-ExPy, BrainFlow and OpenBCI's program save them."""

import io
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.files import open_text
from ....core.streams import ChannelHeader, Chunk, make_header
from ....core.text.typed_tables import DELIMITERS, split_line
from ....methods.timing.bursts import BurstSpreader
from ...xdf.reader import Record
from .text_columns import TITLE_LINES, Columns, find_columns

_USUAL_RATES_HZ = (100, 125, 128, 200, 220, 250, 256, 500, 512, 1000, 1024, 2000, 2048, 4000, 4096, 5000)
_BLOCK_LINES = 20_000
_LONGEST_PERIOD_S = 0.05
_UNITS = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}

_Lines = list[tuple[int, str]]
_Mark = tuple[int, list[str]]
"""A row's number, and its cell in each marker column."""


def text_records(path: Path, warnings: list[str]) -> Iterator[Record]:
    """Yield the records of a table of samples, reading it a block of lines at a time."""
    with open_text(path) as file:
        lines = ((number, line) for number, line in enumerate(file, 1) if line.strip(DELIMITERS + ' \n"'))
        head = list(islice(lines, TITLE_LINES))
        columns = find_columns(path, [line for _, line in head], warnings)
        lines = chain(head[columns.first_row :], lines)
        numeric = [*([] if columns.time is None else [columns.time]), *columns.signals]
        blocks = iter(lambda: list(islice(lines, _BLOCK_LINES)), [])
        tables = ((block, _numbers(path, block, columns, numeric, warnings)) for block in blocks)
        first = next(tables, None)
        if first is None or not columns.signals or len(first[1]) < 10:
            raise InputError(f"{path} holds no channels, or under 10 samples. Check how it was saved.")
        yield from _records(path, columns, first[1], chain([first], tables), warnings)


def _records(
    path: Path,
    columns: Columns,
    first: np.ndarray,
    tables: Iterable[tuple[_Lines, np.ndarray]],
    warnings: list[str],
) -> Iterator[Record]:
    timed = columns.time is not None
    unit_s = columns.time_unit_s or (_time_unit_s(path, first[:, 0], warnings) if timed else 1.0)
    rate_hz = columns.rate_hz or _rate_hz(path, first[:, 0] * unit_s)
    channels = [ChannelHeader(columns.names[at], "microvolts") for at in columns.signals]
    yield make_header(1, path.name, "EEG", rate_hz, "float32", channels)
    labelled = [ChannelHeader(columns.names[at]) for at in columns.marking]
    yield make_header(2, "events", "Markers", 0, "string", labelled or [ChannelHeader("marker")])

    # A marker belongs to its row, so it moves with the row if that came in a burst.
    bursts = BurstSpreader(rate_hz)
    marks = _RowMarks(columns)
    for block, table in tables:
        times = table[:, 0] * unit_s if timed else (marks.n_read + np.arange(len(table))) / rate_hz
        marks.read(block[: len(table)])
        for spread, values in bursts.push(times, table[:, int(timed) :]):
            yield from marks.chunks(spread, values)
    for spread, values in bursts.finish():
        yield from marks.chunks(spread, values)
    if bursts.in_bursts:
        warnings.append(
            f"The rows of {path.name} come in bursts that share a timestamp. Each burst is counted back from "
            "its last row."
        )
    if len(columns.marking) > 1:
        warnings.append(
            f"The {len(columns.marking)} marker columns of {path.name} make one label for each stimulus. "
            "events.column picks one of them."
        )
    if marks.rests:
        warnings.append(
            f"The marker column of {path.name} rests at {', '.join(marks.rests)}, which is no marker."
        )


class _RowMarks:
    """Reads the marker columns, and hands each marker out with its row."""

    def __init__(self, columns: Columns) -> None:
        self.n_read = 0
        self._n_written = 0
        self._columns = columns.marking
        self._delimiter = columns.delimiter
        self._rests: list[str] | None = None
        self._before: list[str] = []
        self._waiting: deque[_Mark] = deque()

    @property
    def rests(self) -> list[str]:
        """The values other than 0 at which a column rests."""
        return [rest for rest in self._rests or () if rest]

    def read(self, block: _Lines) -> None:
        """Take the next rows. A marker that is held over several counts at its first."""
        rows = [self._cells(line) for _, line in block] if self._columns else []
        if self._rests is None:
            usual = (Counter(column).most_common(1)[0] for column in zip(*rows, strict=True))
            self._rests = [cell if count > 0.9 * len(rows) else "" for cell, count in usual]
        for number, row in enumerate(rows, self.n_read):
            cells = ["" if cell == rest else cell for cell, rest in zip(row, self._rests, strict=True)]
            if cells != self._before and any(new and new not in self._before for new in cells):
                self._waiting.append((number, cells))
            self._before = cells
        self.n_read += len(block)

    def chunks(self, times: np.ndarray, values: np.ndarray) -> Iterator[Chunk]:
        """Yield the next rows' markers, and then their samples."""
        due = []
        while self._waiting and self._waiting[0][0] < self._n_written + len(times):
            due.append(self._waiting.popleft())
        if due:
            rows = [number - self._n_written for number, _ in due]
            yield Chunk(2, times[rows], np.array([cells for _, cells in due], object))
        self._n_written += len(times)
        yield Chunk(1, times, values)

    def _cells(self, line: str) -> list[str]:
        cells = split_line(line, self._delimiter) if '"' in line else line.split(self._delimiter)
        return [_label(cells[column]) if column < len(cells) else "" for column in self._columns]


def _numbers(
    path: Path, block: _Lines, columns: Columns, numeric: list[int], warnings: list[str]
) -> np.ndarray:
    delimiter = columns.delimiter

    def parse(lines: _Lines) -> np.ndarray:
        text = "".join(line for _, line in lines).replace("−", "-")
        text = text if delimiter == "," else text.replace(",", ".")
        return np.loadtxt(
            io.StringIO(text), delimiter=delimiter, usecols=numeric, quotechar='"', comments=None, ndmin=2
        )

    widths = [line.count(delimiter) for _, line in block]
    if delimiter == "," and widths[0] > 1.5 * len(columns.names):
        raise InputError(
            f"{path}, line {block[0][0]} has more cells than the header. Write numbers with a decimal point."
        )
    if len(block) > 1 and not block[-1][1].endswith("\n") and widths[-1] < widths[-2]:
        warnings.append(f"{path.name} ends in the middle of line {block[-1][0]}, which is left out.")
        block = block[:-1]
    try:
        return parse(block)
    except ValueError:
        for number, line in block:
            try:
                parse([(number, line)])
            except ValueError:
                raise InputError(
                    f"{path}, line {number}: {line.strip()[:80]!r} is no row of numbers. Correct or remove "
                    "it, and write a missing value as nan."
                ) from None
        raise


def _label(cell: str) -> str:
    cell = cell.strip()
    if re.fullmatch(r"-?\d+[.,]\d+([eE][-+]?\d+)?", cell):
        cell = str(float(cell.replace(",", "."))).removesuffix(".0")
    return "" if cell.lower() in ("0", "-0", "nan", "n/a") else cell


def _period(times: np.ndarray) -> float:
    """The median over stretches, which gaps and rounded timestamps leave alone."""
    steps = np.diff(times)
    in_bursts = np.mean(steps <= 0.1 * abs(steps.mean())) > 0.4
    rows = np.flatnonzero(steps > 0.1 * abs(steps.mean())) if in_bursts else np.arange(len(times))
    if len(rows) < 2:
        return 0.0
    stretch = max(1, len(rows) // 10)
    return float(
        np.median((times[rows[stretch:]] - times[rows[:-stretch]]) / (rows[stretch:] - rows[:-stretch]))
    )


def _time_unit_s(path: Path, times: np.ndarray, warnings: list[str]) -> float:
    """Return the largest unit in which the times make a sampling rate."""
    period = _period(times)
    if period < _LONGEST_PERIOD_S or 1e9 < times[0] < 1e10:  # the latter are seconds since 1970
        return 1.0
    if period == 1 and times[0] in (0, 1):
        raise InputError(
            f"The times in {path} count 0, 1, 2 and so on, which may be samples or milliseconds. Give them "
            "in seconds, or call their column `time_ms`."
        )
    unit_s = next((unit for unit in _UNITS if period * unit < _LONGEST_PERIOD_S), 1.0)
    if unit_s != 1:
        warnings.append(
            f"The times in {path.name} are taken to be {_UNITS[unit_s]}, which makes "
            f"{1 / period / unit_s:.0f} Hz. A column called `time_s`, `time_ms` or `time_us` overrules that."
        )
    return unit_s


def _rate_hz(path: Path, times: np.ndarray) -> float:
    period_s = _period(times)
    if not 1e-6 <= period_s <= _LONGEST_PERIOD_S:
        raise InputError(
            f"The times in {path} lie {period_s:g} apart, which is no sampling rate. Give them in seconds."
        )
    usual = min(_USUAL_RATES_HZ, key=lambda hz: abs(hz * period_s - 1))
    return usual if abs(usual * period_s - 1) < 0.004 else round(1 / period_s, 3)
