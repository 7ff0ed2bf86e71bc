"""The rows of a text table as the records of a recording."""

import io
from collections.abc import Iterable, Iterator
from itertools import chain, compress, islice
from pathlib import Path

import numpy as np

from .....core.errors import InputError
from .....core.files import open_text
from .....core.streams import ChannelHeader, make_header
from .....core.text.typed_tables import DELIMITERS
from .....methods.timing.bursts import BurstSpreader
from ....xdf.reader import Record
from .columns import Columns, find_columns, split_row
from .marks import RowMarks
from .roles import Roles, column_roles
from .times import ClockReader, likely_unit_s, measured_rate_hz

_BLOCK_LINES = 20_000
_EVIDENCE_CELLS = 2**20

_Lines = list[tuple[int, str]]
_Clocks = dict[int | str, ClockReader]
"""The reader of a column of dates, by its place."""


def text_records(path: Path, warnings: list[str]) -> Iterator[Record]:
    """Yield the records of a table of samples, reading it a block of lines at a time."""
    with open_text(path) as file:
        lines = ((number, line) for number, line in enumerate(file, 1) if line.strip(DELIMITERS + ' \n"'))
        head = list(islice(lines, _BLOCK_LINES))
        columns = find_columns(path, [line for _, line in head], warnings)
        head = head[columns.first_row :]
        names = [*columns.names, ""]  # the rows may have a column more than the header
        rows = [split_row(line, columns.delimiter) for _, line in head[: _EVIDENCE_CELLS // len(names)]]
        _refuse_decimal_commas(path, head, rows, columns)
        roles = column_roles(path.name, names, columns.time, rows, warnings)
        marks = RowMarks(roles)
        blocks = chain([head], iter(lambda: list(islice(lines, _BLOCK_LINES)), []))
        tables = _tables(path, blocks, columns, roles, marks, warnings)
        first = next(tables, None) if roles.signals else None
        if first is None or len(first) < 10:
            raise InputError(f"{path} holds no channels, or under 10 samples. Check how it was saved.")

        timed = columns.time is not None
        unit_s = columns.time_unit_s or (likely_unit_s(path, first[:, 0], warnings) if timed else 1.0)
        rate_hz = columns.rate_hz or measured_rate_hz(path, first[:, 0] * unit_s)
        channels = [ChannelHeader(names[at], "microvolts") for at in roles.signals]
        yield make_header(1, path.name, "EEG", rate_hz, "float32", channels)
        yield make_header(
            2, "events", "Markers", 0, "string", marks.channels(names) or [ChannelHeader("marker")]
        )

        # A marker belongs to its row, so it moves with the row if that came in a burst.
        bursts = BurstSpreader(rate_hz)
        n_read = 0
        for table in chain([first], tables):
            times = table[:, 0] * unit_s if timed else (n_read + np.arange(len(table))) / rate_hz
            n_read += len(table)
            for spread, values in bursts.push(times, table[:, int(timed) :]):
                yield from marks.chunks(spread, values)
        for spread, values in bursts.finish():
            yield from marks.chunks(spread, values)
    if roles.marking == [len(columns.names)] and marks.n_found:
        warnings.append(f"The last column of {path.name} has no title, and is read as the markers.")
    warnings += _repairs(path, bool(bursts.in_bursts), roles, marks)


def _repairs(path: Path, in_bursts: bool, roles: Roles, marks: RowMarks) -> Iterator[str]:
    if in_bursts:
        yield (
            f"The rows of {path.name} come in bursts that share a timestamp. Each burst is counted back from "
            "its last row."
        )
    if len(roles.marking) > 1:
        yield (
            f"The {len(roles.marking)} marker columns of {path.name} make one label for each stimulus. "
            "events.column picks one of them."
        )
    if marks.rests:
        yield f"The marker column of {path.name} rests at {', '.join(marks.rests)}, which is no marker."


def _refuse_decimal_commas(path: Path, lines: _Lines, rows: list[list[str]], columns: Columns) -> None:
    if rows and columns.delimiter == "," and len(rows[0]) > 1.5 * len(columns.names) + 1:
        raise InputError(
            f"{path}, line {lines[0][0]} has more cells than the header. Write numbers with a decimal point."
        )


def _tables(
    path: Path, blocks: Iterable[_Lines], columns: Columns, roles: Roles, marks: RowMarks, warnings: list[str]
) -> Iterator[np.ndarray]:
    """Yield each block's times and channels, after giving its rows to `marks`."""
    numeric = [*([] if columns.time is None else [columns.time]), *roles.signals]
    clocks: _Clocks = {numeric[0]: ClockReader()} if columns.clock else {}
    for block in filter(None, blocks):
        widths = [line.count(columns.delimiter) for _, line in block[-2:]]
        if len(block) > 1 and not block[-1][1].endswith("\n") and widths[1] < widths[0]:
            warnings.append(f"{path.name} ends in the middle of line {block[-1][0]}, which is left out.")
            block = block[:-1]
        marked = []
        sampled = []
        for _, line in block:
            row = split_row(line, columns.delimiter)
            marked.append(marks.cells(row))
            sampled.append(any(at < len(row) and row[at].strip() for at in roles.signals))
        marks.read(marked, sampled)
        if any(sampled):
            yield _numbers(path, list(compress(block, sampled)), columns.delimiter, numeric, clocks)


def _numbers(path: Path, block: _Lines, delimiter: str, numeric: list[int], clocks: _Clocks) -> np.ndarray:
    def parse(lines: _Lines) -> np.ndarray:
        text = "".join(line for _, line in lines).replace("−", "-")
        text = text if delimiter == "," else text.replace(",", ".")
        return np.loadtxt(
            io.StringIO(text),
            delimiter=delimiter,
            usecols=numeric,
            converters=clocks or None,
            quotechar='"',
            comments=None,
            ndmin=2,
        )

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
