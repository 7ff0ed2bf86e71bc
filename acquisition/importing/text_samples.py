"""Samples in a text table, as muse-lsl saves them: timestamps, channels, and perhaps marker columns."""

import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.files import open_text
from ...core.streams import ChannelHeader, Chunk, make_header
from ...core.text.typed_tables import DELIMITERS, split_line
from ..xdf.reader import Record

_TIME_COLUMNS = ("timestamps", "timestamp", "time", "times", "time_s")
_MARKER_COLUMN = re.compile(r"(marker|event)s?\d*", re.IGNORECASE)
_USUAL_RATES_HZ = (100, 125, 128, 200, 220, 250, 256, 500, 512, 1000, 1024, 2000, 2048, 4000, 4096, 5000)
_BLOCK_LINES = 20_000
_TITLE_LINES = 20

_Lines = list[tuple[int, str]]


def csv_records(path: Path, warnings: list[str]) -> Iterator[Record]:
    with open_text(path) as file:
        lines = ((number, line) for number, line in enumerate(file, 1) if line.strip(DELIMITERS + ' \n"'))
        delimiter, names = _find_header(path, lines)
        time = next(at for at, name in enumerate(names) if name.lower() in _TIME_COLUMNS)
        marking = [at for at, name in enumerate(names) if _MARKER_COLUMN.fullmatch(name)]
        signals = [at for at, name in enumerate(names) if name and at != time and at not in marking]
        blocks = iter(lambda: list(islice(lines, _BLOCK_LINES)), [])
        tables = ((block, _numbers(path, block, delimiter, [time, *signals], warnings)) for block in blocks)
        first = next(tables, None)
        if first is None or not signals or len(first[1]) < 10:
            raise InputError(f"{path} holds no channels, or under 10 samples. Check how it was saved.")

        channels = [ChannelHeader(names[at], "microvolts") for at in signals]
        yield make_header(1, path.name, "EEG", _rate_hz(path, first[1][:, 0]), "float32", channels)
        yield make_header(2, "events", "Markers", 0, "string", [ChannelHeader("marker")])
        for block, table in chain([first], tables):
            rows = [
                split_line(line, delimiter) if '"' in line else line.split(delimiter) for _, line in block
            ] * bool(marking)
            marks = [
                (at, _label(row[column]))
                for at, row in enumerate(rows[: len(table)])
                for column in marking
                if column < len(row)
            ]
            if marks := [(at, label) for at, label in marks if label]:
                yield Chunk(
                    2, table[[at for at, _ in marks], 0], np.array([[label] for _, label in marks], object)
                )
            yield Chunk(1, table[:, 0], table[:, 1:])


def _find_header(path: Path, lines: Iterator[tuple[int, str]]) -> tuple[str, list[str]]:
    for _, line in islice(lines, _TITLE_LINES):
        delimiter = max(DELIMITERS, key=line.count)
        names = split_line(line.rstrip("\n"), delimiter)
        if len(names) > 1 and any(name.lower() in _TIME_COLUMNS for name in names):
            return delimiter, names
    raise InputError(
        f"{path} is no table of samples: no header row has a column `timestamps` or `time`, in seconds. "
        "If it lists events, give it with --set events.log=FILE beside the recording."
    )


def _numbers(
    path: Path, block: _Lines, delimiter: str, columns: list[int], warnings: list[str]
) -> np.ndarray:
    def parse(lines: _Lines) -> np.ndarray:
        text = "".join(line for _, line in lines).replace("−", "-")
        text = text if delimiter == "," else text.replace(",", ".")
        return np.loadtxt(
            io.StringIO(text), delimiter=delimiter, usecols=columns, quotechar='"', comments=None, ndmin=2
        )

    widths = [line.count(delimiter) for _, line in block]
    if delimiter == "," and widths[0] > 1.5 * max(columns) + 4:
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
    cell = re.sub(r"(?<=\d)[.,]0+$", "", cell.strip())
    return "" if cell.lower() in ("0", "nan", "n/a") else cell


def _rate_hz(path: Path, times: np.ndarray) -> float:
    """The median over stretches, which gaps and rounded timestamps leave alone."""
    stretch = max(1, len(times) // 10)
    period_s = float(np.median(times[stretch:] - times[:-stretch])) / stretch
    if not 1e-6 <= period_s <= 0.05:
        raise InputError(
            f"The times in {path} lie {period_s:g} apart, which is no sampling rate. Give them in seconds."
        )
    usual = min(_USUAL_RATES_HZ, key=lambda hz: abs(hz * period_s - 1))
    return usual if abs(usual * period_s - 1) < 0.004 else round(1 / period_s, 3)
