"""The files that lie beside a BIDS run."""

import json
import re
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ...core.files import read_text
from ...core.settings.file import changed
from ...core.settings.schema import Settings
from ...core.text.typed_tables import read_rows
from .event_tables import annotations_of
from .imported import Imported

SIMULATED = {"TaskDescription": "Simulated data."}
"""What an exported run's sidecar says of simulated data."""
_RUN = re.compile(r"(sub-.+)_(?:eeg|ieeg|meg)\.\w+")
_BREAKS = "\t\n\r"
_BREAK_SYMBOLS = "␉␊␍"


def on_one_line(text: str) -> str:
    """Return a cell with symbols for its tabs and line breaks, since MNE-BIDS cannot read quoted ones."""
    return text.translate(str.maketrans(_BREAKS, _BREAK_SYMBOLS))


def with_bids_files(recording: Path, imported: Imported) -> Imported:
    """Return a recording with the events of its events.tsv in place of its own markers, if it has one."""
    imported = replace(imported, simulated=imported.simulated or _said_to_be_simulated(recording))
    if not (path := _beside(recording, "events.tsv")):
        return imported
    events = [
        replace(
            event,
            onset_s=imported.true_s(event.onset_s),
            label=event.label.translate(str.maketrans(_BREAK_SYMBOLS, _BREAKS)),
        )
        for event in annotations_of(read_rows(path, ("onset",)), "onset", ("trial_type", "value"))
        if not event.label.lower().startswith("new segment")
    ]
    return replace(imported, annotations=[each for each in imported.annotations if each.marks_bad] + events)


def bids_settings(recording: Path, settings: Settings) -> Settings:
    """Take up channels.tsv and electrodes.tsv, unless the settings name others."""
    found: dict[str, object] = {}
    if not settings.channels.table and (table := _beside(recording, "channels.tsv")):
        found["channels.table"] = str(table.absolute())
    if not settings.channels.electrodes and _RUN.fullmatch(recording.name):
        # With several spaces, or sets of electrodes, the user has to choose.
        tables = sorted(recording.parent.glob("sub-*_electrodes.tsv"))
        found |= {"channels.electrodes": str(tables[0].absolute())} if len(tables) == 1 else {}
    return changed(settings, found)


def _said_to_be_simulated(recording: Path) -> bool:
    """Nothing else is taken from the sidecar, so one that cannot be read does not stop the analysis."""
    try:
        said = json.loads(read_text(recording.with_suffix(".json")))
    except (InputError, ValueError, RecursionError):
        return False
    return isinstance(said, dict) and SIMULATED.items() <= said.items()


def _beside(recording: Path, suffix: str) -> Path | None:
    run = _RUN.fullmatch(recording.name)
    return path if run and (path := recording.with_name(f"{run[1]}_{suffix}")).is_file() else None
