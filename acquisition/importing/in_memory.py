"""MNE's Raw and Epochs as a recording."""

from pathlib import Path

import mne

from ...core.settings.schema import EventSettings
from .formats.mne_epochs import import_epochs
from .formats.mne_raw import import_raw
from .imported import imported_records, with_stimuli
from .opening import write_records


def write_mne_object(source: mne.io.BaseRaw | mne.BaseEpochs, path: Path, events: EventSettings) -> None:
    """Write a Raw or Epochs as an XDF file, with what is to be said of it."""
    warnings: list[str] = []
    if isinstance(source, mne.io.BaseRaw):
        name = "Raw"
        imported = with_stimuli(import_raw(source, name, warnings), events)
    else:
        name = "Epochs"
        imported = import_epochs(source)
    write_records(imported_records(imported, name, warnings, with_warnings=True), path)
