"""BrainVision's files through MNE, which is given a mended header where it could not read the real one."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime
from itertools import islice
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

import mne
import numpy as np

from ....core.errors import InputError
from ....core.text.counting import some
from ..imported import Annotation, Imported, decoded
from ..joins import is_join, missing_between
from .mne_epochs import at_time_zero, end_to_end
from .mne_files import remarks
from .mne_raw import annotations_in, channel_headers, import_raw

_TIME_ZERO = "Time 0/"
_VOLTS = ("", "V", "mV", "µV", "uV", "nV")
_FLOATS = "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32"
_BLOCK_LINES = 2000


def read_brainvision(path: Path, stack: ExitStack, warnings: list[str]) -> Imported:
    """Open a continuous file, or one of Analyzer's in segments. A mended copy lasts as long as `stack`."""
    header = _text(path)
    samples = _companion(path, header, "DataFile", (".eeg", ".dat", ".seg"), warnings)
    markers = _companion(path, header, "MarkerFile", (".vmrk", ".amrk"), warnings)
    if samples is None:
        raise InputError(
            f"The DataFile of {path} is {_entry(header, 'DataFile')!r}, which is not beside it. Copy that "
            "file there, or correct DataFile in a text editor."
        )
    if markers is None and (named := _entry(header, "MarkerFile")):
        warnings.append(
            f"The MarkerFile of {path.name} is {named!r}, which is missing, so it has no markers."
        )

    folder = Path(stack.enter_context(TemporaryDirectory(prefix="vepscope-", ignore_cleanup_errors=True)))
    copy = _mended(header, samples, markers, folder / f"header{path.suffix.lower()}")
    try:
        with remarks(path, warnings):
            raw = mne.io.read_raw_brainvision(copy)
    except (RuntimeError, ValueError) as error:
        raise ValueError(str(error).replace(str(copy), path.name)) from None
    _restore_unplaced(raw, header, path.name, warnings)

    if segments := _as_epochs(raw, header, path.name, warnings):
        return segments
    missing_s = missing_between(_segment_starts_s(markers), raw.info["sfreq"]) if markers else {}
    return import_raw(raw, path.name, warnings, missing_s)


def _mended(header: str, samples: Path, markers: Path | None, copy: Path) -> Path:
    """Write a header in UTF-8 that names binary samples, and markers in UTF-8 too. Returns `copy`."""
    if _entry(header, "DataFormat").upper() == "ASCII":
        samples = _as_binary(samples, header, copy.with_suffix(".eeg"))
        header = _with_entry(header, "DataFormat", "BINARY")
        header = re.sub(r"(?ms)^\[Binary Infos\].*?(?=^\[)", "", header)
        header = header.replace("[Channel Infos]", f"{_FLOATS}\n[Channel Infos]", 1)
    if markers:
        listed = _with_entry(_text(markers), "Codepage", "UTF-8")
        copy.with_suffix(".vmrk").write_text(listed, "utf-8")
    header = _with_entry(header, "Codepage", "UTF-8")
    header = _with_entry(header, "DataFile", str(samples.absolute()))
    header = _with_entry(header, "MarkerFile", copy.with_suffix(".vmrk").name if markers else "")
    copy.write_text(header, "utf-8")
    return copy


def _text(path: Path) -> str:
    return decoded(path.read_bytes()).replace("\r\n", "\n")


def _entry(header: str, key: str) -> str:
    found = re.search(rf"(?mi)^{key} *=(.*)", header)
    return found[1].strip() if found else ""


def _with_entry(header: str, key: str, value: str) -> str:
    return re.sub(rf"(?mi)^{key} *=.*", lambda _: f"{key}={value}", header, count=1)


def _section(header: str, name: str) -> dict[int, list[str]]:
    """Return each channel's entry in a section, by its place."""
    text = header.partition(f"[{name}]")[2].partition("\n[")[0]
    return {int(number) - 1: cells.split(",") for number, cells in re.findall(r"(?mi)^Ch(\d+)=(.*)", text)}


def _companion(
    path: Path, header: str, key: str, endings: tuple[str, ...], warnings: list[str]
) -> Path | None:
    """Return the file that the header names or, since people rename all three, the one of its own name."""
    named = _entry(header, key).replace("$b", path.stem)
    if not named:
        return None
    bare = PureWindowsPath(named)
    for place in (path.parent / named, path.parent / bare.name):
        if place.is_file():
            return place
    for ending in filter(None, (bare.suffix, *endings)):
        if (place := path.with_suffix(ending)).is_file():
            warnings.append(
                f"The {key} of {path.name} is {named!r}, which is missing. {place.name} is read instead."
            )
            return place
    return None


def _as_binary(text: Path, header: str, binary: Path) -> Path:
    """Write samples that were exported as text, with a line for each sample or each channel, as numbers."""
    n_channels = int(_entry(header, "NumberOfChannels"))
    by_channel = _entry(header, "DataOrientation").upper() == "VECTORIZED"
    widths = set()
    n_lines = 0
    with binary.open("wb") as file:
        rows = _text_rows(text, header)
        while block := list(islice(rows, 1 if by_channel else _BLOCK_LINES)):
            widths |= set(map(len, block))
            n_lines += len(block)
            file.write(np.array([cell for row in block for cell in row], "<f4").data)
    if len(widths) != 1 or (n_lines if by_channel else widths.pop()) != n_channels:
        raise InputError(
            f"{text} does not hold {n_channels} channels of one length, as its header says. Export it again."
        )
    return binary


def _text_rows(path: Path, header: str) -> Iterator[list[str]]:
    skipped = int(_entry(header, "SkipColumns") or 0)
    comma_to = "." if _entry(header, "DecimalSymbol") == "," else " "
    with path.open(encoding="latin-1") as file:
        for line in islice(file, int(_entry(header, "SkipLines") or 0), None):
            if cells := line.replace(",", comma_to).split()[skipped:]:
                yield cells


def _restore_unplaced(raw: mne.io.BaseRaw, header: str, name: str, warnings: list[str]) -> None:
    """The position 0,0,0 says only that none is known, but MNE takes such a channel for no electrode."""
    described = _section(header, "Channel Infos")
    kinds = raw.get_channel_types()
    unplaced = [
        raw.ch_names[at]
        for at, cells in _section(header, "Coordinates").items()
        if at < len(kinds)
        and kinds[at] == "misc"
        and not float(cells[0])
        and "".join(described[at][3:4]).strip() in _VOLTS
    ]
    if unplaced:
        raw.set_channel_types(dict.fromkeys(unplaced, "eeg"), on_unit_change="ignore", verbose="error")
        warnings.append(
            f"{name} gives no position for {some(unplaced)}. They count as electrodes unless their names or "
            "their signals say otherwise, or channels.ignore names them."
        )


def _as_epochs(raw: mne.io.BaseRaw, header: str, name: str, warnings: list[str]) -> Imported | None:
    """Return segments of one length as epochs, if time zero has the same place in each."""
    rate_hz = float(raw.info["sfreq"])
    stored = annotations_in(raw)
    zeros = np.array([round(each.onset_s * rate_hz) for each in stored if each.label.startswith(_TIME_ZERO)])
    if not len(zeros) or not zeros[0] or _entry(header, "SegmentationType").upper() in ("", "NOTSEGMENTED"):
        return None
    length = raw.n_times // len(zeros)
    if raw.n_times % len(zeros) or (np.diff(zeros) != length).any():
        return None
    listed: list[list[Annotation]] = [[] for _ in zeros]
    for each in stored:
        sample = round(each.onset_s * rate_hz)
        at = min(sample // length, len(zeros) - 1)
        if not is_join(each) and not each.label.startswith(_TIME_ZERO):
            listed[at].append(replace(each, onset_s=float(sample - zeros[at]) / rate_hz))

    def read(at: int) -> np.ndarray:
        return np.asarray(raw.get_data(start=at * length, stop=(at + 1) * length, verbose="error")).T

    times_s = (np.arange(length) - zeros[0]) / rate_hz
    events = at_time_zero(listed, rate_hz, name, warnings)
    return end_to_end(channel_headers(raw.info), rate_hz, times_s, read, events)


def _segment_starts_s(markers: Path) -> dict[int, float]:
    """Return when each segment began, by its first sample. MNE keeps only the first date."""
    text = markers.read_text("latin-1")
    segments = {}
    for number, date in re.findall(r"^Mk\d+=New Segment,[^,]*,(\d+),[^,]*,[^,]*,(\d{20})", text, re.M):
        with suppress(ValueError):
            began = datetime.strptime(date, "%Y%m%d%H%M%S%f")
            segments[int(number) - 1] = (began - datetime(2000, 1, 1)).total_seconds()
    return segments
