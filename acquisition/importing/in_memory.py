"""MNE's Raw and Epochs as a recording."""

from pathlib import Path

import mne

from .formats.mne_epochs import import_epochs
from .formats.mne_raw import import_raw
from .imported import imported_records
from .opening import write_records


def write_mne_object(source: mne.io.BaseRaw | mne.BaseEpochs, path: Path) -> None:
    """Write a Raw or Epochs as an XDF file."""
    if isinstance(source, mne.io.BaseRaw):
        write_records(imported_records(import_raw(source, "Raw", []), "Raw", []), path)
    else:
        write_records(imported_records(import_epochs(source), "Epochs", []), path)
