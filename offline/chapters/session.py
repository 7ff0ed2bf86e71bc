"""What the monitor showed, against what was found here, and the operator's notes."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ...core.errors import InputError
from ...core.session_folder import SessionFolder
from ...core.settings.file import differing_keys, load_settings
from ...core.text.counting import some
from ...core.text.notes import read_notes
from ...core.text.result_tables import Cell, format_cell, plain_cell, read_table
from ...online.results.files.summary import RESULTS_VERSION, read_summary
from ...online.results.files.tables import EVENT_COLUMNS, ONSET_COLUMNS, event_rows, onset_rows
from ...online.results.snapshot import Results
from ..report.chapter import Chapter, Table

_TRIAL = ("run", "sample", "trial_type", "status")
# Earlier versions confirmed and timed responses by other rules.
_REGEV_ONSET = ONSET_COLUMNS[: ONSET_COLUMNS.index("confirmed_at_trial")]
_ONSET = (
    *_REGEV_ONSET,
    *("confirmed_at_trial", "responds", "rise_ms", "rise_low_ms", "rise_high_ms", "advice", "caution"),
)


def from_live() -> Chapter:
    """Say that there is nothing to compare, since the report rests on the monitor's own results."""
    text = (
        "This report goes on from the monitor's last results, which are in live/. `vepscope analyze` reads "
        "the recording afresh, and compares the two."
    )
    return Chapter("Live against offline", parts=[text])


def against_live(results: Results, session: SessionFolder | None) -> Chapter:
    chapter = Chapter("Live against offline")
    if session is None or not (session.live / "onsets.tsv").is_file():
        chapter.parts.append("There are no live results to compare with.")
        return chapter
    try:
        changes = differing_keys(load_settings(session.live / "settings.toml"), results.settings)
        current = read_summary(session.live)["format_version"] == RESULTS_VERSION
        onset_columns = _ONSET if current else _REGEV_ONSET
        compared = [
            (
                "Trials",
                _saved(session.live / "events.tsv", _TRIAL),
                _rows(EVENT_COLUMNS, event_rows(results), _TRIAL),
            ),
            (
                "Onsets",
                _saved(session.live / "onsets.tsv", onset_columns),
                _rows(ONSET_COLUMNS, onset_rows(results), onset_columns),
            ),
        ]
    except InputError as error:
        chapter.not_run.append(f"The comparison with the live results. {error}")
        return chapter
    rows = [(name, len(live), len(own), len(live & own)) for name, live, own in compared]
    if all(live == own for _, live, own in compared):
        same = "trials, responses and latencies" if current else "trials and onsets"
        verdict = f"The monitor's last results agree with these: the same {same}."
    else:
        cause = f"The settings differ in {some(changes)}." if changes else "It may have been closed early."
        verdict = f"The monitor's last results differ from these. {cause}"
    chapter.findings.append(verdict)
    caption = "Rows of events.tsv and onsets.tsv, in live/ and here."
    chapter.parts += [verdict, Table(("", "Live", "Offline", "Equal"), rows, caption=caption)]
    return chapter


def notes(session: SessionFolder | None) -> Chapter:
    """Return the chapter of a session's notes, or of those that were made during one of its tasks."""
    rows = []
    if session:
        own = [
            note
            for note in read_notes(session.notes)
            if (note.task or session.root.task) in (session.task, "")
        ]
        rows = [(note.time, note.run, note.onset_s, note.text) for note in own]
    table = Table(
        ("Time", "Run", "Seconds", "Note"), rows, caption="The operator's notes and changes, from notes.tsv."
    )
    return Chapter("Notes", parts=[table] if rows else [])


def _saved(path: Path, wanted: Sequence[str]) -> set[tuple[str | None, ...]]:
    return {tuple(map(row.get, wanted)) for row in read_table(path)}


def _rows(
    columns: Sequence[str], rows: Iterable[Sequence[Cell]], wanted: Sequence[str]
) -> set[tuple[str | None, ...]]:
    places = [columns.index(name) for name in wanted]
    return {tuple(plain_cell(format_cell(row[at])) for at in places) for row in rows}
