"""One of Blackrock's .nsX files, whose packets each carry the time of their first sample."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .....core.streams import ChannelHeader
from ...imported import decoded
from ...timeline import Samples, pieces, without_jitter

RESET_S = 0.5
"""A clock that steps back by more than this has been started again."""

_BASE_HZ = 30_000
_HEADER = struct.Struct("<8s2BI272x2I16xI")
_OLD_HEADER = struct.Struct("<24x2I")
_CHANNEL = struct.Struct("<4x16s2x4h16s20x")
_PTP_TICKS_HZ = 10**9
_LAST_ELECTRODE = 128  # in the oldest files, which name no channel


@dataclass(frozen=True)
class Stretch:
    """Samples that lie together in the file, on a clock that never steps back."""

    offset: int
    count: int
    first_s: float
    last_s: float


@dataclass(frozen=True)
class SampleFile:
    """The channels of one rate."""

    path: Path
    rate_hz: float
    channels: list[ChannelHeader]
    gains: np.ndarray
    offsets: np.ndarray
    eras: list[list[Stretch]]
    """The stretches, parted wherever the clock was started again."""
    stamps_each_sample: bool = False
    exact_times: bool = True

    def chunks(self, shifts_s: list[float]) -> Iterator[Samples]:
        """Yield all samples, with each era's times moved by its shift."""
        frame = _frame(len(self.channels), self.stamps_each_sample)
        for era, shift_s in zip(self.eras, shifts_s, strict=True):
            for stretch in era:
                for start, stop in pieces(0, stretch.count, len(self.channels)):
                    offset = stretch.offset + start * frame.itemsize
                    frames = np.fromfile(self.path, frame, stop - start, offset=offset)
                    if self.stamps_each_sample:
                        times_s = frames["ticks"] / _PTP_TICKS_HZ + shift_s
                    else:
                        times_s = stretch.first_s + shift_s + np.arange(start, stop) / self.rate_hz
                    yield times_s, frames["samples"] * self.gains + self.offsets


def open_samples(path: Path, steps_nv: Mapping[int, float], warnings: list[str]) -> SampleFile:
    """Read a file's headers. `steps_nv` are the gains by electrode, which the oldest files do not hold."""
    with path.open("rb") as file:
        start = file.read(_HEADER.size)
        if start.startswith(b"NEURALSG"):
            return _open_oldest(path, start, steps_nv)
        if len(start) < _HEADER.size or not start.startswith((b"NEURALCD", b"BRSMPGRP")):
            raise ValueError(f"the header of {path.name} is not Blackrock's")
        _, version, _, header_bytes, period, ticks_hz, count = _HEADER.unpack(start)
        described = [_CHANNEL.unpack(file.read(_CHANNEL.size)) for _ in range(count)]
    channels = [ChannelHeader(_text(each[0]), _text(each[-1]), "seeg") for each in described]
    least, most, low, high = np.array([each[1:5] for each in described], float).T
    gains = (high - low) / np.where(most == least, 1, most - least)
    opened = SampleFile(path, _BASE_HZ / period, channels, gains, low - least * gains, [])

    first = np.fromfile(path, _frame(count, True), 10_000, offset=header_bytes)
    if ticks_hz == _PTP_TICKS_HZ and len(first) and (first["count"][:2] == 1).all():
        exact = without_jitter(first["ticks"] / ticks_hz, opened.rate_hz)
        eras = _stamped_eras(opened, header_bytes)
        return replace(opened, eras=eras, stamps_each_sample=True, exact_times=exact)
    packet = struct.Struct("<BQI" if version >= 3 else "<BII")
    eras: list[list[Stretch]] = []
    for stretch in _packets(opened, header_bytes, packet, ticks_hz, warnings):
        before = eras[-1][-1] if eras else None
        if not before or stretch.first_s <= max(before.first_s, before.last_s - RESET_S):
            eras.append([])
        eras[-1].append(stretch)
    return replace(opened, eras=eras)


def _text(stored: bytes) -> str:
    return decoded(stored.partition(b"\0")[0])


def _frame(n_channels: int, stamped: bool) -> np.dtype:
    head = [("flag", "u1"), ("ticks", "<u8"), ("count", "<u4")] if stamped else []
    return np.dtype([*head, ("samples", "<i2", (n_channels,))])


def _open_oldest(path: Path, start: bytes, steps_nv: Mapping[int, float]) -> SampleFile:
    """Version 2.1 holds the electrodes' numbers, and then the samples without any packet."""
    period, count = _OLD_HEADER.unpack_from(start)
    numbers = np.fromfile(path, "<u4", count, offset=_OLD_HEADER.size).tolist()
    channels = [
        ChannelHeader(
            f"chan{n}" if n <= _LAST_ELECTRODE else f"ainp{n - _LAST_ELECTRODE}",
            "uV" * (n in steps_nv),
            "seeg",
        )
        for n in numbers
    ]
    gains = np.array([steps_nv.get(number, 1e3) / 1e3 for number in numbers])
    offset = _OLD_HEADER.size + 4 * count
    n_samples = (path.stat().st_size - offset) // (2 * count)
    rate_hz = _BASE_HZ / period
    stretch = Stretch(offset, n_samples, 0, (n_samples - 1) / rate_hz)
    return SampleFile(path, rate_hz, channels, gains, np.zeros(count), [[stretch]])


def _packets(
    opened: SampleFile, offset: int, head: struct.Struct, ticks_hz: int, warnings: list[str]
) -> Iterator[Stretch]:
    size = opened.path.stat().st_size
    width = 2 * len(opened.channels)
    with opened.path.open("rb") as file:
        while offset + head.size + width <= size:
            file.seek(offset)
            stored = file.read(head.size + 1)
            flag, ticks, count = head.unpack_from(stored)
            if flag != 1:
                warnings.append(
                    f"{opened.path.name} is damaged at byte {offset:,}. What follows is left out."
                )
                return
            offset += head.size
            held = (size - offset) // width
            if count > held or (not count and stored[-1] != 1):  # the count is written only at the end
                warnings.append(
                    f"{opened.path.name} states {count:,} samples, but holds {held:,}. Those are read."
                )
                count = held
            if count:
                yield Stretch(
                    offset, count, ticks / ticks_hz, ticks / ticks_hz + (count - 1) / opened.rate_hz
                )
            offset += count * width


def _stamped_eras(opened: SampleFile, offset: int) -> list[list[Stretch]]:
    frame = _frame(len(opened.channels), True)
    eras: list[list[Stretch]] = []
    for start, stop in pieces(0, (opened.path.stat().st_size - offset) // frame.itemsize, frame.itemsize):
        frames = np.fromfile(opened.path, frame, stop - start, offset=offset + start * frame.itemsize)
        times_s = frames["ticks"] / _PTP_TICKS_HZ
        resets = np.flatnonzero(np.diff(times_s) < -RESET_S) + 1
        for first, own_s in zip([0, *resets.tolist()], np.split(times_s, resets), strict=True):
            if not eras or own_s[0] < eras[-1][-1].last_s - RESET_S:
                eras.append([])
            eras[-1].append(
                Stretch(offset + (start + first) * frame.itemsize, len(own_s), own_s[0], own_s[-1])
            )
    return eras
