"""MNE's Raw and Epochs as a recording."""

from collections.abc import Sequence
from pathlib import Path

import mne

from .formats.mne_epochs import import_epochs
from .formats.mne_raw import import_raw
from .imported import imported_records, with_stimuli
from .opening import write_records


def write_mne_object(source: mne.io.BaseRaw | mne.BaseEpochs, path: Path, include: Sequence[str]) -> None:
    """Write a Raw or Epochs as an XDF file, with what is to be said of it. `include` is `events.include`."""
    warnings: list[str] = []
    if isinstance(source, mne.io.BaseRaw):
        name = "Raw"
        imported = with_stimuli(import_raw(source, name, warnings), include)
    else:
        name = "Epochs"
        imported = import_epochs(source)
    write_records(imported_records(imported, name, warnings, with_warnings=True), path)
