"""The files that go with a BIDS run, from its own folder or a higher one."""

import re
from dataclasses import replace
from pathlib import Path

from ...core.channels.sidecars import applying_to, inherited_json, nearest
from ...core.settings.file import changed
from ...core.settings.schema import Settings
from ...core.text.counting import some
from ...core.text.typed_tables import is_missing, read_rows
from .event_tables import annotations_of
from .exported import EXPORT_KEY, from_one_line, with_exported
from .imported import Annotation, Imported
from .joins import is_join

SIMULATED = {"TaskDescription": "Simulated data."}
"""What an exported run's sidecar says of simulated data."""
_RUN = re.compile(r"sub-.+_(eeg|ieeg|meg)\.\w+")


def sidecar_of(recording: Path) -> dict[str, object]:
    """Return what the JSON files say of a run, or nothing if the recording is none of BIDS."""
    run = _RUN.fullmatch(recording.name)
    return inherited_json(recording, f"{run[1]}.json") if run else {}


def with_bids_files(
    recording: Path, imported: Imported, settings: Settings, warnings: list[str]
) -> tuple[Imported, Settings]:
    """Return a run with the events of its events.tsv in place of its own, and settings with its tables."""
    if not _RUN.fullmatch(recording.name):
        return imported, settings
    sidecar = sidecar_of(recording)
    imported = replace(imported, simulated=imported.simulated or SIMULATED.items() <= sidecar.items())
    path = nearest(recording, "events.tsv")
    if path and imported.epoch_ms:
        warnings.append(
            f"{recording.name} holds epochs, which keep their own events. {path.name} is not used."
        )
    elif path:
        rows = [row for row in read_rows(path, ("onset",)) if not is_missing(row["onset"])]
        events = [
            replace(each, label=from_one_line(each.label))
            for each in annotations_of(rows, "onset", ("trial_type", "value"))
        ]
        imported, events, settings = with_exported(
            sidecar.get(EXPORT_KEY), imported, list(zip(rows, events, strict=True)), settings, warnings
        )
        own = [each for each in imported.annotations if each.marks_bad or is_join(each)]
        listed = [
            replace(each, onset_s=imported.true_s(each.onset_s))
            for each in events
            if not _is_known_join(each, imported)
        ]
        imported = replace(imported, annotations=own + listed)
    return imported, _with_tables(recording, settings, warnings)


def _is_known_join(event: Annotation, imported: Imported) -> bool:
    """Say whether a row only repeats a join that the reader has made a gap already."""
    if not is_join(event):
        return False
    period_s = 1 / imported.signals[0].rate_hz
    across_s = imported.true_s(event.onset_s + 2 * period_s) - imported.true_s(event.onset_s - 2 * period_s)
    return across_s > 4.5 * period_s


def _with_tables(recording: Path, settings: Settings, warnings: list[str]) -> Settings:
    """Take up channels.tsv and electrodes.tsv, unless the settings name others."""
    found: dict[str, object] = {}
    if not settings.channels.table and (table := nearest(recording, "channels.tsv")):
        found["channels.table"] = str(table)
    if not settings.channels.electrodes:
        tables = next(iter(applying_to(recording, "electrodes.tsv", free=("space", "acq", "proc"))), [])
        if len(tables) == 1:
            found["channels.electrodes"] = str(tables[0])
        elif tables:
            warnings.append(
                f"Several tables of electrodes go with {recording.name}, so none is used: "
                f"{some(each.name for each in tables)}. Name one in channels.electrodes."
            )
    return changed(settings, found)
