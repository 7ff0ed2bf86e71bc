"""Writes the files of a results folder."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ....core.files import newest, read_text, remove_outdated, write_text
from ....core.settings.file import save_settings
from ....core.text.result_tables import write_table
from ...statistics.collection import STATISTICS
from ..snapshot import Results
from .evoked import writing_evoked_files
from .summary import summarise
from .tables import OPTIONAL_TABLES, result_tables


def write_results(
    results: Results,
    folder: Path,
    recordings: Sequence[Path],
    *,
    others: Sequence[Results] = (),
) -> None:
    """Write the summary, the settings, the tables and the waveforms.

    Each file is replaced whole. The folder counts as unfinished until `mark_complete` is called.

    `others` holds the same trials under other references, whose onsets are listed too.
    """
    for _ in writing_results(results, folder, recordings, others):
        pass


def writing_results(
    results: Results, folder: Path, recordings: Sequence[Path], others: Sequence[Results] = ()
) -> Iterator[None]:
    """Do the same, and yield after each file, so that a live analysis can go on in between."""
    write_summary(results, folder, recordings)
    save_settings(results.settings, folder / "settings.toml", with_results=True)
    yield
    tables = result_tables(results, others)
    for name, (columns, rows) in tables.items():
        write_table(folder / f"{name}.tsv", columns, rows)
        yield
    for name in OPTIONAL_TABLES:
        if name not in tables:
            remove_outdated(folder / f"{name}.tsv")
    yield from writing_evoked_files(results, folder)


def result_files(folder: Path) -> list[Path]:
    """Return those of the files above that a folder holds, with the summary last."""
    tables = dict.fromkeys(
        ("events", *OPTIONAL_TABLES, *(kind.table.name for kind in STATISTICS if kind.table))
    )
    waves = ("evoked", "standard-error", "filtered", "gamma", "broadband", "itc")
    names = (*(f"{name}.tsv" for name in tables), *(f"{name}-ave.fif" for name in waves))
    return [folder / name for name in (*names, "settings.toml", "summary.json") if (folder / name).is_file()]


def write_summary(results: Results, folder: Path, recordings: Sequence[Path]) -> None:
    """Write summary.json, by which the folder is known as ours."""
    summary = summarise(results) | {"complete": False, "recordings": [path.name for path in recordings]}
    _save_summary(summary, folder)


def mark_complete(folder: Path) -> None:
    """Say in the summary that all files are written, and that the recording was read to its end."""
    summary = json.loads(read_text(newest(folder / "summary.json")))
    _save_summary(summary | {"complete": True}, folder)


def _save_summary(summary: dict[str, Any], folder: Path) -> None:
    write_text(folder / "summary.json", json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
