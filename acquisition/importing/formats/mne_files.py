"""The files that MNE reads, each with the reader and the options that it needs."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from warnings import catch_warnings

import mne
import numpy as np

from ..imported import Imported
from .mne_epochs import import_epochs
from .mne_raw import import_raw

_NO_NEWS = (
    "naming conventions",
    "'boundary' events",
    "meas date",
    "Importing FieldTrip data without an info",
)
_NEUROSCAN_HEADER_BYTES = (900, 75)  # its own, and each channel's


def read_with_mne(path: Path, ending: str, start: bytes, warnings: list[str]) -> Imported:
    """Open a continuous or an epoched file. What MNE has to say of it is added to `warnings`."""
    with _remarks(path, warnings):
        opened = _open(path, ending, start, warnings)
    if isinstance(opened, mne.BaseEpochs):
        return _without_mnes_guesses(import_epochs(opened), ending)
    rate_hz = float(opened.info["sfreq"])
    started_s = _brainvision_segments(path) if ending in (".vhdr", ".ahdr") else {}
    started_s = _persyst_segments(path) if ending == ".lay" else started_s
    missing_s = {
        later: seconds
        for (earlier, earlier_s), (later, later_s) in pairwise(sorted(started_s.items()))
        if (seconds := later_s - earlier_s - (later - earlier) / rate_hz) > (0 if ending != ".lay" else 0.1)
    }
    return _without_mnes_guesses(import_raw(opened, path.name, warnings, missing_s), ending)


def _without_mnes_guesses(imported: Imported, ending: str) -> Imported:
    """Nihon Kohden's and FieldTrip's files name no types, and MNE takes many of their contacts for none."""
    if ending not in (".eeg", ".mat"):
        return imported
    (signals,) = imported.signals
    channels = [
        each if each.type in ("mag", "grad") else replace(each, type="", unit="V" if ending == ".eeg" else "")
        for each in signals.channels
    ]
    return replace(imported, signals=[replace(signals, channels=channels)])


@contextmanager
def _remarks(path: Path, warnings: list[str]) -> Iterator[None]:
    with (
        catch_warnings(record=True, action="always") as caught,
        mne.utils.catch_logging("warning"),
        redirect_stdout(io.StringIO()),  # EGI's reader prints what it does not need
    ):
        yield
    said = dict.fromkeys(
        " ".join(str(each.message).split()) for each in caught if each.category is RuntimeWarning
    )
    warnings += [f"{path.name}: {text}" for text in said if not any(words in text for words in _NO_NEWS)]


def _open(path: Path, ending: str, start: bytes, warnings: list[str]) -> mne.io.BaseRaw | mne.BaseEpochs:
    match ending:
        case ".fif":
            return (
                mne.read_epochs(path, preload=False)
                if mne.what(path) == "epochs"
                else mne.io.read_raw_fif(path)
            )
        case ".set":
            return _open_eeglab(path)
        case ".mat":
            return _open_fieldtrip(path)
        case ".cnt":  # ANT's reader ends the whole process on a file of Neuroscan's
            return (
                mne.io.read_raw_ant(path)
                if start[:4] in (b"RIFF", b"RF64")
                else _open_neuroscan(path, warnings)
            )
        case ".raw":
            return mne.io.read_raw_egi(path)
        case ".data":
            return mne.io.read_raw_nicolet(path, "eeg")
        case ".bti":
            shape = path.with_name("hs_file")
            return mne.io.read_raw_bti(path, path.with_name("config"), shape if shape.exists() else None)
        case ".csv":
            return mne.io.read_raw_hitachi(str(path))
        case ".dat":
            return mne.io.read_raw_curry(path)
        case ".ns1" | ".ns2" | ".ns3" | ".ns4" | ".ns5" | ".ns6":
            return mne.io.read_raw_nsx(path)
    return mne.io.read_raw(path)


def _open_eeglab(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
    return mne.read_epochs_eeglab(path)


def _open_fieldtrip(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    try:
        return mne.io.read_raw_fieldtrip(path, None)
    except RuntimeError as error:
        if "raw data" not in str(error):
            raise
    return mne.read_epochs_fieldtrip(path, None)


def _open_neuroscan(path: Path, warnings: list[str]) -> mne.io.BaseRaw:
    with suppress(RuntimeError):
        return mne.io.read_raw_cnt(path)
    # The header does not say how wide a sample is. Of 32 bits, the second half is far smaller than the first.
    n_channels = int(np.fromfile(path, "<u2", 1, offset=370)[0])
    halves = np.fromfile(
        path, "<i2", 100_000, offset=_NEUROSCAN_HEADER_BYTES[0] + _NEUROSCAN_HEADER_BYTES[1] * n_channels
    )
    low, high = (np.median(np.abs(halves[first::2].astype(float))) for first in (0, 1))
    wide = low > 10 * max(high, 1)
    raw = mne.io.read_raw_cnt(path, data_format="int32" if wide else "int16")
    warnings.append(
        f"{path.name} does not state its samples' width. They look like {32 if wide else 16} bits."
    )
    return raw


def _brainvision_segments(header: Path) -> dict[int, float]:
    """Return when each segment began, by its first sample. MNE keeps only the first date."""
    named = re.search(r"^MarkerFile=(.*?)\s*$", header.read_text("latin-1"), re.M)
    markers = header.with_name(Path(named[1]).name) if named and named[1] else header
    markers = markers if markers.is_file() else header.with_suffix(".vmrk")
    text = markers.read_text("latin-1") if markers.is_file() else ""
    segments = {}
    for number, date in re.findall(r"^Mk\d+=New Segment,[^,]*,(\d+),[^,]*,[^,]*,(\d{20})", text, re.M):
        with suppress(ValueError):
            began = datetime.strptime(date, "%Y%m%d%H%M%S%f")
            segments[int(number) - 1] = (began - datetime(2000, 1, 1)).total_seconds()
    return segments


def _persyst_segments(layout: Path) -> dict[int, float]:
    listed = layout.read_text("latin-1").partition("[SampleTimes]")[2].partition("[")[0]
    return {int(sample): float(seconds) for sample, seconds in re.findall(r"^(\d+)=([\d.]+)", listed, re.M)}
