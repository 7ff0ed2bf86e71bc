"""Claims a results folder, and writes its files."""

import json
from collections.abc import Sequence
from pathlib import Path

from ....core.errors import InputError
from ....core.files import make_folder, write_text
from ....core.settings.file import save_settings
from ....core.text.result_tables import write_table
from ..snapshot import Results
from .evoked import write_evoked_files
from .summary import summarise
from .tables import result_tables


def claim_folder(folder: Path) -> None:
    """Make a folder for results, which may replace results and nothing else."""
    visible = folder.is_dir() and any(not path.name.startswith(".") for path in folder.iterdir())
    if visible and not (folder / "summary.json").is_file():
        raise InputError(f"{folder} holds files that are not vepscope results. Choose a new or empty --out.")
    make_folder(folder)


def write_results(
    results: Results,
    folder: Path,
    recordings: Sequence[Path],
    *,
    complete: bool,
    others: Sequence[Results] = (),
) -> None:
    """Write the summary, the settings, the tables and the waveforms.

    Each file is replaced whole. `complete` says that the recording had ended and was read to its end.

    `others` holds the same trials under other references, whose onsets are listed too.
    """
    summary = summarise(results) | {"complete": complete, "recordings": [path.name for path in recordings]}
    write_text(folder / "summary.json", json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
    save_settings(results.settings, folder / "settings.toml", with_results=True)
    tables = result_tables(results, others)
    for name, (columns, rows) in tables.items():
        write_table(folder / f"{name}.tsv", columns, rows)
    if "sources" not in tables:
        (folder / "sources.tsv").unlink(missing_ok=True)
    write_evoked_files(results, folder)
