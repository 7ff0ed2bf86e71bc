"""The files that MNE reads, each with the reader and the options that it needs."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from warnings import catch_warnings

import mne
import numpy as np

from ....core.errors import without_advice
from ..imported import Imported
from ..joins import missing_between
from .mne_epochs import import_epochs
from .mne_raw import import_raw

_NO_NEWS = (
    "naming conventions",
    "'boundary' events",
    "meas date",
    "Importing FieldTrip data without an info",
    "Internal Active Shielding",  # these three are said in our own words
    "No coordinate information found",
    "multiple events",
)
_PERSYST_ROUNDING_S = 0.1
_NEUROSCAN_HEADER_BYTES = (900, 75)  # its own, and each channel's


def read_with_mne(path: Path, ending: str, start: bytes, warnings: list[str]) -> Imported:
    """Open a continuous or an epoched file. What MNE has to say of it is added to `warnings`."""
    with remarks(path, warnings):
        opened = _open(path, ending, start, warnings)
    if isinstance(opened, mne.BaseEpochs):
        return _without_mnes_guesses(import_epochs(opened), ending)
    started_s = _persyst_segments(path) if ending == ".lay" else {}
    missing_s = missing_between(started_s, float(opened.info["sfreq"]), _PERSYST_ROUNDING_S)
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
def remarks(path: Path, warnings: list[str]) -> Iterator[None]:
    """Add what MNE has to say of a file to `warnings`."""
    with (
        catch_warnings(record=True, action="always") as caught,
        mne.utils.catch_logging("warning"),
        redirect_stdout(io.StringIO()),  # EGI's reader prints what it does not need
    ):
        yield
    said = [" ".join(str(each.message).split()) for each in caught if each.category is RuntimeWarning]
    news = [without_advice(text) for text in said if not any(words in text for words in _NO_NEWS)]
    warnings += [f"{path.name}: {text}." for text in dict.fromkeys(news) if text]


def _open(path: Path, ending: str, start: bytes, warnings: list[str]) -> mne.io.BaseRaw | mne.BaseEpochs:
    match ending:
        case ".fif":
            return (
                mne.read_epochs(path, preload=False)
                if mne.what(path) == "epochs"
                else mne.io.read_raw_fif(path, allow_maxshield=True)
            )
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
    return mne.io.read_raw(path)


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


def _persyst_segments(layout: Path) -> dict[int, float]:
    listed = layout.read_text("latin-1").partition("[SampleTimes]")[2].partition("[")[0]
    return {int(sample): float(seconds) for sample, seconds in re.findall(r"^(\d+)=([\d.]+)", listed, re.M)}
