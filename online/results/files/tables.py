"""The columns and rows of the tables that the engine and the statistics fill."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any

import numpy as np

from ....core.events import Event
from ....core.run.trial_log import TrialLog
from ....core.text.result_tables import Cell
from ...statistics.averages import ONSET_TABLE
from ...statistics.collection import STATISTICS
from ...statistics.shape import Cells, Table
from ..snapshot import Results
from ..source_waves import SOURCE_COLUMNS, source_waves

EVENT_COLUMNS = (
    *("onset", "duration", "trial_type", "sample", "timing", "lag_ms", "status", "detail", "run", "trial"),
    *("item", "dropped_frames", "rejected_channels", "response", "response_ms"),
)
ONSET_COLUMNS = ONSET_TABLE.columns
_TEXTS = (
    *("responds", "advice", "baseline", "caution", "timed_in", "larger", "item", "limit", "harmonics_hz"),
    *("response", "signal", "condition", "against", "channel", "channel_status", "reference", "component"),
    *("unit", "trial_type", "timing", "status", "detail", "rejected_channels", "differs"),
)
"""The columns that hold text, also if no row has any."""

OPTIONAL_TABLES = ("sources", *(kind.table.name for kind in STATISTICS if kind.table and kind.table.optional))

Tables = dict[str, tuple[Sequence[str], Iterable[Sequence[Cell]]]]
"""Each table's columns and rows, by its name."""


def result_tables(results: Results, others: Sequence[Results] = (), *, unsaved: bool = False) -> Tables:
    """Return the tables that are saved, or with `unsaved` all. Their rows are worked out as they are read.

    `others` holds the same trials under other references, whose onsets are listed too.
    """
    tables: Tables = {"events": (EVENT_COLUMNS, event_rows(results))}
    for kind in STATISTICS:
        table = kind.table
        if table and (table.saved or unsaved) and (results.found[kind.name] or not table.optional):
            sources = (results, *others) if table == ONSET_TABLE else (results,)
            tables[table.name] = (table.columns, chain(*(_rows(each, table) for each in sources)))
    if waves := source_waves(results):
        tables["sources"] = (SOURCE_COLUMNS, waves.rows())
    return tables


def by_column(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> dict[str, np.ndarray]:
    """Return a table as an array for each column. A missing number is NaN, and a missing text is empty."""
    arrays = {column: np.empty(0, str if column in _TEXTS else float) for column in columns}
    for column, cells in zip(columns, zip(*rows, strict=True), strict=False):
        missing = "" if column in _TEXTS or any(isinstance(cell, str) for cell in cells) else math.nan
        arrays[column] = np.array([missing if cell is None else cell for cell in cells])
    return arrays


def event_rows(log: TrialLog) -> Iterator[tuple[Cell, ...]]:
    """Yield a row of events.tsv for each stimulus."""
    for at, event in enumerate(log.events):
        yield *_event_row(log, event), *log.answers.get(at, (None, None))


def onset_rows(results: Results) -> Iterator[tuple[Cell, ...]]:
    """Yield a row of onsets.tsv for each signal, condition and channel."""
    return _rows(results, ONSET_TABLE)


def _event_row(log: TrialLog, event: Event) -> tuple[Cell, ...]:
    sample = None if event.position is None else round(event.position)
    shown = log.runs[event.run - 1].presentation.shown_at(event)
    duration_s = shown.duration_s if shown else None
    timed = (sample, event.timing, event.lag_ms, event.status, event.detail, event.run)
    presented = (shown.number, shown.item, shown.dropped_frames) if shown else (None, None, None)
    rejected = ", ".join(event.rejected_channels)
    return log.onset_s(event), duration_s, event.condition, *timed, *presented, rejected


def _rows(results: Results, table: Table) -> Iterator[tuple[Cell, ...]]:
    """The first statistic of a table gives it its subjects, and the others add their columns to those."""
    filling = [kind for kind in STATISTICS if kind.table == table]
    for subject in results.found[filling[0].name]:
        cells: dict[str, Any] = {}
        for kind in filling:
            if subject in results.found[kind.name]:
                cells |= kind.cells(results, subject, results.found[kind.name][subject])
        yield from _as_rows(cells, table.columns)


def _as_rows(cells: Cells, columns: Sequence[str]) -> Iterator[tuple[Cell, ...]]:
    by_column = (own if isinstance(own, list) else repeat(own) for own in map(cells.get, columns))
    return zip(*by_column, strict=False)
