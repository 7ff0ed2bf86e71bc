"""EEGLAB's files. MNE reads the samples, but keeps only each event's type, and joins an epoch's types."""

import importlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import mne
import numpy as np
from scipy.io import loadmat

from ..imported import Annotation, Imported, plain_text
from .mne_epochs import at_time_zero, import_epochs
from .mne_files import remarks
from .mne_raw import import_raw

_WANTED = ["EEG", "event", "trials"]
_NO_CONDITIONS = (
    "type",
    "latency",
    "duration",
    "urevent",
    "epoch",
    "bvtime",
    "bvmknum",
    "init_index",
    "init_time",
)


def read_eeglab(path: Path, warnings: list[str]) -> Imported:
    """Open a continuous or an epoched file. The fields of its events become the markers' columns."""
    fields = _fields(path)
    events = [each for each in _listed(fields.get("event")) if plain_text(each.get("latency"))]
    n_epochs = int(fields.get("trials", 1))
    if n_epochs <= 1:
        with remarks(path, warnings):
            raw = mne.io.read_raw_eeglab(path)
        stored = [_annotation(each, raw.info["sfreq"]) for each in events]
        return import_raw(raw, path.name, warnings, stored=stored)

    placeholders = np.c_[np.arange(n_epochs), np.zeros(n_epochs, int), np.ones(n_epochs, int)]
    with remarks(path, warnings):
        epochs = mne.read_epochs_eeglab(path, placeholders, {"epoch": 1})
    rate_hz = float(epochs.info["sfreq"])
    length = len(epochs.times)
    listed: list[list[Annotation]] = [[] for _ in range(n_epochs)]
    for event in events:
        number = plain_text(event.get("epoch"))
        at = int(number) - 1 if number else int((event["latency"] - 0.5) // length)
        if 0 <= at < n_epochs:
            zero = at * length - round(epochs.times[0] * rate_hz)
            own = _annotation(event, rate_hz)
            listed[at].append(replace(own, onset_s=(event["latency"] - 1 - zero) / rate_hz))
    return import_epochs(epochs, at_time_zero(listed, rate_hz, path.name, warnings))


def _fields(path: Path) -> Mapping[str, Any]:
    """Newer files hold the fields themselves, and older ones a structure with them."""
    with catch_warnings(action="ignore"):
        try:
            fields = loadmat(path, variable_names=_WANTED, simplify_cells=True)
        except NotImplementedError:  # which is how SciPy declines a file of MATLAB 7.3
            reader: Any = importlib.import_module("pymatreader")
            fields = reader.read_mat(path, variable_names=_WANTED)
    while "EEG" in fields:
        fields = fields["EEG"]
    return {name: fields[name] for name in _WANTED if name in fields}


def _listed(events: Any) -> list[dict[str, Any]]:
    """The readers give a list of events, a single one, or a list for each field."""
    if not isinstance(events, dict):
        return [] if events is None else list(events)
    if np.ndim(events.get("latency", 0)) == 0:
        return [events]
    return [dict(zip(events, values, strict=True)) for values in zip(*events.values(), strict=True)]


def _annotation(event: Mapping[str, Any], rate_hz: float) -> Annotation:
    """Latencies count samples from 1, and durations are in samples."""
    duration = float(plain_text(event.get("duration")) or 0)
    columns = {name: plain_text(cell) for name, cell in event.items() if name not in _NO_CONDITIONS}
    label = plain_text(event.get("type")) or "event"
    return Annotation((float(event["latency"]) - 1) / rate_hz, duration / rate_hz, label, columns)
