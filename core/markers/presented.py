"""The presenter's own log, by which a recording without markers is labelled afterwards."""

from dataclasses import dataclass
from pathlib import Path

from ..text.typed_tables import Row, find_rows, is_missing, parse_number, table_lines

PRESENTED = "presented.tsv"
KEYS = "keys.tsv"
PRESENTED_COLUMNS = (
    *("onset", "duration", "trial_type", "pulse_ms"),
    *("code", "item", "trial", "dropped_frames", "run"),
)
KEY_COLUMNS = ("onset", "key", "run")


@dataclass(frozen=True)
class Presented:
    """One stimulus of the log."""

    onset_s: float
    duration_s: float
    label: str
    pulse_ms: float
    """How long the patch was lit."""
    code: int
    """Its trigger code, or 0 if the log has none."""
    item: str
    trial: int
    dropped_frames: int
    run: int
    """Which start of the presenter it belongs to, from 1."""


def read_presented(path: Path) -> list[Presented] | None:
    """Return the stimuli in order of time, or None if the table is no log of our presenter's."""
    rows = find_rows(path, table_lines(path, line_breaks=True), PRESENTED_COLUMNS[:4])
    if rows is None:
        return None
    # A crash may have cut a row short.
    has_runs = any("run" in row.cells for row in rows)
    whole = [row for row in rows if not is_missing(row["run" if has_runs else "pulse_ms"])]
    return sorted(map(_presented, whole), key=lambda each: each.onset_s)


def read_presses(log: Path) -> list[tuple[float, int]] | None:
    """Return the time and the run of each key press, or None if their table is not beside the log."""
    path = log.with_name(KEYS)
    if not path.is_file():
        return None
    rows = find_rows(path, table_lines(path), KEY_COLUMNS) or []
    return [(_number(row, "onset"), round(_number(row, "run"))) for row in rows if not is_missing(row["run"])]


def _presented(row: Row) -> Presented:
    code, trial, dropped_frames, run = (
        round(_number(row, column)) for column in ("code", "trial", "dropped_frames", "run")
    )
    item = "" if is_missing(row["item"]) else row["item"]
    return Presented(
        parse_number(row["onset"], row.place),
        _number(row, "duration"),
        row["trial_type"],
        _number(row, "pulse_ms"),
        code,
        item,
        trial,
        dropped_frames,
        run or 1,
    )


def _number(row: Row, column: str) -> float:
    return 0.0 if is_missing(row[column]) else parse_number(row[column], row.place)
