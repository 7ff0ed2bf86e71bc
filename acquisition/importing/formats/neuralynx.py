"""A Neuralynx folder, with each record at its own time. Neo reads the headers.

Neo's own reader refuses the further recordings of a folder, keeps only one file of events, and leaves the
filters' delay in the samples.
"""

import importlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from ....core.errors import InputError
from ....core.streams import ChannelHeader
from ....core.text.counting import some
from ..imported import Annotation, Imported, Signals, decoded, electrodes_first
from ..timeline import Samples, pieces

_HEADER_BYTES = 2**14
_RECORD_SAMPLES = 512
_RECORD = np.dtype(
    [
        ("time_us", "<u8"),
        ("channel", "<u4"),
        ("rate", "<u4"),
        ("n_valid", "<u4"),
        ("samples", "<i2", _RECORD_SAMPLES),
    ]
)
_EVENT = np.dtype(
    {"names": ["time_us", "port", "text"], "formats": ["<u8", "<u2", "S128"], "offsets": [6, 16, 56]}
)
_GAP_S = 0.0005  # the stamps of unbroken records wander by less
_LONGEST_LAG_S = 0.1  # of one channel's filters behind another's
_TTL = re.compile(r"TTL Input.*value \(0x([0-9A-Fa-f]+)\)\.?")


@dataclass(frozen=True)
class _File:
    path: Path
    name: str
    rate_hz: float
    microvolts: float
    """In one step, and negative for an inverted input."""
    delay_s: float
    """By how much its samples are later than their stamps say."""
    n_records: int
    first_s: float
    last_s: float


@dataclass
class _Group:
    """Channels whose records match one for one. Each channel is the list of its files, in order."""

    rate_hz: float
    stamps_s: np.ndarray
    """Those of the first channel's records, less its delay."""
    counts: np.ndarray
    """The samples that each record holds."""
    channels: list[list[_File]] = field(default_factory=list)
    lags_s: list[float] = field(default_factory=list)
    """By how much each channel's records are later than those stamps."""


def read_neuralynx(path: Path, warnings: list[str]) -> Imported:
    """Open the folder that is, or holds, `path`. Its recordings follow each other on one clock."""
    folder = path if path.is_dir() else path.parent
    # A channel that was never on leaves a file with a header alone.
    paths = [each for each in sorted(folder.iterdir()) if not each.name.startswith(".")]
    files = [_open(each) for each in paths if each.suffix.lower() == ".ncs" and _count(each, _RECORD)]
    if not files:
        raise ValueError("it holds no continuous samples")
    if late := [each for each in files if each.delay_s]:
        warnings.append(
            f"{some(dict.fromkeys(each.name for each in late))} were recorded with DspDelayCompensation "
            f"disabled, and are moved earlier by their filters' delay of up to "
            f"{max(each.delay_s for each in late) * 1e3:g} ms."
        )
    channels = _by_channel(files)
    if (most := max(map(len, channels))) > 1:
        warnings.append(f"{folder.name} holds {most} recordings, which are read as one with pauses.")
    groups = _grouped(channels)
    zero_s = min(group.stamps_s[0] + float(np.median(group.lags_s)) for group in groups)
    events = {each for listed in paths if listed.suffix.lower() == ".nev" for each in _events(listed)}
    annotations = [Annotation(time_s - zero_s, 0, label) for time_s, label in sorted(events)]
    return Imported(electrodes_first([_signals(group, zero_s) for group in groups]), annotations)


def _count(path: Path, record: np.dtype) -> int:
    return max(0, path.stat().st_size - _HEADER_BYTES) // record.itemsize


def _records(path: Path, start: int, stop: int) -> np.ndarray:
    return np.fromfile(path, _RECORD, stop - start, offset=_HEADER_BYTES + start * _RECORD.itemsize)


def _open(path: Path) -> _File:
    headers: Any = importlib.import_module("neo.rawio.neuralynxrawio.nlxheader")
    with catch_warnings(action="ignore"):
        header = headers.NlxHeader(str(path))
    with path.open("rb") as file:
        text = file.read(_HEADER_BYTES).decode("latin-1")
    delay = re.search(r"-DspFilterDelay_\S*\s+([\d.]+)", text)  # its µ comes in any code page
    disabled = re.search(r"-DspDelayCompensation\s+(Disabled|False)", text, re.IGNORECASE)
    count = _count(path, _RECORD)
    return _File(
        path,
        header["channel_names"][0],
        float(header["sampling_rate"]),
        header["bit_to_microVolt"][0] * (-1 if header.get("input_inverted") else 1),
        float(delay[1]) / 1e6 if delay and disabled else 0.0,
        count,
        _records(path, 0, 1)["time_us"][0] / 1e6,
        _records(path, count - 1, count)["time_us"][0] / 1e6,
    )


def _by_channel(files: list[_File]) -> list[list[_File]]:
    channels: dict[tuple[str, float], list[_File]] = {}
    for file in files:
        channels.setdefault((file.name, file.rate_hz), []).append(file)
    for own in channels.values():
        own.sort(key=lambda file: file.first_s)
        for earlier, later in pairwise(own):
            if later.first_s <= earlier.last_s:
                raise InputError(
                    f"{earlier.path} and {later.path.name} hold {later.name} at the same times, so one is a "
                    "copy or the clock was reset. Move each recording, with its events, to its own folder."
                )
    return list(channels.values())


def _grouped(channels: list[list[_File]]) -> list[_Group]:
    groups: list[_Group] = []
    for files in channels:
        stamps_s, counts = _index(files)
        for group in groups:
            if group.rate_hz == files[0].rate_hz and np.array_equal(group.counts, counts):
                lags_s = stamps_s - group.stamps_s
                if np.ptp(lags_s) < 2 * _GAP_S and abs(lags_s[0]) < _LONGEST_LAG_S:
                    break
        else:
            groups.append(group := _Group(files[0].rate_hz, stamps_s, counts))
        group.channels.append(files)
        group.lags_s.append(float(stamps_s[0] - group.stamps_s[0]))
    return groups


def _index(files: list[_File]) -> tuple[np.ndarray, np.ndarray]:
    """Return when each of a channel's records truly begins, and how many samples it holds."""
    stamps_s = []
    counts = []
    for file in files:
        for start, stop in pieces(0, file.n_records, _RECORD_SAMPLES):
            records = _records(file.path, start, stop)
            stamps_s.append(records["time_us"] / 1e6 - file.delay_s)
            counts.append(records["n_valid"].clip(0, _RECORD_SAMPLES).astype(int))
    return np.concatenate(stamps_s), np.concatenate(counts)


def _signals(group: _Group, zero_s: float) -> Signals:
    channels = [ChannelHeader(files[0].name, "uV", "seeg") for files in group.channels]
    return Signals(group.rate_hz, channels, _chunks(group, zero_s))


def _chunks(group: _Group, zero_s: float) -> Iterator[Samples]:
    """Channels whose filters differ from most are moved by whole samples."""
    lag_s = float(np.median(group.lags_s))
    shifts = [round((each - lag_s) * group.rate_hz) for each in group.lags_s]
    firsts = np.r_[0, group.counts.cumsum()]
    anchors, anchors_s = _anchors(group, firsts)
    for start, stop in pieces(0, firsts[-1], len(group.channels)):
        numbers = np.arange(start, stop)
        values = np.empty((len(group.channels), len(numbers)), np.float32)
        for row, files, shift in zip(values, group.channels, shifts, strict=True):
            row[:] = _samples(files, firsts, (numbers - shift).clip(0, firsts[-1] - 1))
        yield np.interp(numbers, anchors, anchors_s + (lag_s - zero_s)), values.T


def _anchors(group: _Group, firsts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples whose times are known: each record's first, and the last before each pause."""
    filled = group.counts > 0
    stamps_s, counts, firsts = group.stamps_s[filled], group.counts[filled], firsts[:-1][filled]
    periods_s = np.diff(stamps_s) / counts[:-1]
    usual = np.abs(periods_s * group.rate_hz - 1) < 0.05
    period_s = np.median(periods_s[usual]) if usual.any() else 1 / group.rate_hz
    paused = np.r_[np.abs(periods_s - period_s) * counts[:-1] > 0.99 * _GAP_S, True] & (counts > 1)
    samples = np.r_[firsts, (firsts + counts - 1)[paused]]
    times_s = np.r_[stamps_s, (stamps_s + (counts - 1) * period_s)[paused]]
    order = np.argsort(samples)
    return samples[order], times_s[order]


def _samples(files: list[_File], firsts: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Return a channel's samples of these rising numbers, in µV. `firsts` are its records' first numbers."""
    start, last = np.searchsorted(firsts, numbers[[0, -1]], "right") - 1
    parts = []
    before = 0
    for file in files:
        own_start = max(0, start - before)
        own_stop = min(file.n_records, last + 1 - before)
        if own_start < own_stop:
            records = _records(file.path, own_start, own_stop)
            valid = np.arange(_RECORD_SAMPLES) < records["n_valid"][:, None]
            parts.append(records["samples"][valid] * file.microvolts)
        before += file.n_records
    return np.concatenate(parts)[numbers - firsts[start]]


def _events(path: Path) -> Iterator[tuple[float, str]]:
    """Yield each note's text, and each value of a digital port as its number."""
    if count := _count(path, _EVENT):
        for time_us, port, stored in np.fromfile(path, _EVENT, count, offset=_HEADER_BYTES).tolist():
            text = decoded(stored.partition(b"\0")[0])
            code = _TTL.fullmatch(text)
            yield time_us / 1e6, str(int(code[1], 16)) if code else text or str(port)
