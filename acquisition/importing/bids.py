"""The files that lie beside a BIDS run."""

import json
import re
from pathlib import Path

from ...core.errors import InputError
from ...core.files import read_text
from ...core.settings.file import changed
from ...core.settings.schema import Settings
from ...core.text.typed_tables import is_missing, parse_number, read_rows
from .mne_raw import Annotation

SIMULATED = {"TaskDescription": "Simulated data."}
"""What an exported run's sidecar says of simulated data."""
_RUN = re.compile(r"(sub-.+)_(?:eeg|ieeg|meg)\.\w+")
_BREAKS = "\t\n\r"
_BREAK_SYMBOLS = "␉␊␍"


def on_one_line(text: str) -> str:
    """Return a cell with symbols for its tabs and line breaks, since MNE-BIDS cannot read quoted ones."""
    return text.translate(str.maketrans(_BREAKS, _BREAK_SYMBOLS))


def bids_events(recording: Path) -> list[Annotation] | None:
    """None if the recording has no events.tsv."""
    if not (path := _beside(recording, "events.tsv")):
        return None
    events = []
    for row in read_rows(path, ("onset",)):
        if not is_missing(row["onset"]):
            label = next(
                (row[column] for column in ("trial_type", "value") if not is_missing(row[column])), "event"
            )
            label = label.translate(str.maketrans(_BREAK_SYMBOLS, _BREAKS))
            duration_s = 0.0 if is_missing(row["duration"]) else parse_number(row["duration"], row.place)
            events.append(Annotation(parse_number(row["onset"], row.place), duration_s, label))
    return events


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


def bids_simulated(recording: Path) -> bool:
    """Nothing else is taken from the sidecar, so one that cannot be read does not stop the analysis."""
    try:
        said = json.loads(read_text(recording.with_suffix(".json")))
    except (InputError, ValueError, RecursionError):
        return False
    return isinstance(said, dict) and SIMULATED.items() <= said.items()


def _beside(recording: Path, suffix: str) -> Path | None:
    run = _RUN.fullmatch(recording.name)
    return path if run and (path := recording.with_name(f"{run[1]}_{suffix}")).is_file() else None
