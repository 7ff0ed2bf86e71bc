"""Tables of events: BIDS's, PsychoPy's, and those that people write."""

import re
from collections.abc import Sequence
from pathlib import Path

from ...core.errors import InputError
from ...core.text.counting import counted
from ...core.text.typed_tables import Row, find_rows, is_missing, parse_number, table_lines
from .imported import Annotation

LABEL_COLUMNS = (
    *("trial_type", "condition", "label", "marker", "value", "event", "category"),
    *("cond", "stim_type", "stimulus_type", "stim_category", "event_type", "type"),
)
_TIME_COLUMNS = (
    "onset",
    "time",
    "timestamp",
    "timestamps",
    "event",
    "onset_s",
    "time_s",
    "onset_time",
    "stim_onset",
)
_NO_CONDITIONS = re.compile(
    r"|onset|duration|sample|timing|lag_ms|status|detail|run|trial|dropped_frames|rejected_channels"
    r"|.*\.(started|stopped|this\w+|t|rt|ran|duration)|this\w*n"
)
_NO_STIMULUS = re.compile(r"key|resp|mouse|button|fix|cross|blank|\biti|isi|instr|feedback|rest|break")
_FEWEST = 5


def annotations_of(rows: Sequence[Row], time_column: str, label_columns: Sequence[str]) -> list[Annotation]:
    """Return the rows that have a time, in their order.

    The label is the first of those columns that is filled.
    """
    naming = [name for name in label_columns if name != time_column]
    events = []
    for row in rows:
        if not is_missing(row[time_column]):
            cells = {name: cell for name, cell in row.cells.items() if not is_missing(cell)}
            label = next((cells[name] for name in naming if name in cells), "event")
            duration_s = (
                parse_number(cells["duration"], row.place)
                if time_column == "onset" and "duration" in cells
                else 0.0
            )
            others = {name: cell for name, cell in cells.items() if not _NO_CONDITIONS.fullmatch(name)}
            others.pop(time_column, None)
            events.append(Annotation(parse_number(row[time_column], row.place), duration_s, label, others))
    return events


def read_log(path: Path) -> dict[str, list[Annotation]]:
    """Return a log's events in order of time, under each column that may hold their times.

    PsychoPy logs when every component started. Which of those lit the photodiode shows only in the alignment.
    """
    lines = table_lines(path, line_breaks=True)
    for column in _TIME_COLUMNS:
        if (rows := find_rows(path, lines, [column])) is not None:
            columns = [column]
            break
    else:
        rows = find_rows(path, lines, lambda header: any(name.endswith(".started") for name in header)) or []
        started = dict.fromkeys(name for row in rows for name in row.cells if name.endswith(".started"))
        columns = sorted(started, key=lambda name: bool(_NO_STIMULUS.search(name)))
    if not columns:
        raise InputError(
            f"{path} has no header row with a column of times. Give them in seconds, as `onset` or `time`."
        )
    found = {name: annotations_of(rows, name, LABEL_COLUMNS) for name in columns}
    most = max(map(len, found.values()))
    if most < _FEWEST:
        raise InputError(
            f"{path} lists {counted(most, 'event')}, too few to align. It takes {_FEWEST} or more."
        )
    return {
        name: sorted(events, key=lambda each: each.onset_s)
        for name, events in found.items()
        if len(events) >= _FEWEST
    }
