"""Blackrock's .nev file: the values of its digital and serial ports, and its comments."""

import struct
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...imported import decoded
from ...timeline import pieces
from .samples import RESET_S

_HEADER = struct.Struct("<8s2B2x3I308xI")
_GAIN = struct.Struct("<8sH2xH18x")
_PORT, _LAST_SPIKE, _RECORDING, _COMMENT = 0, 10_000, 0xFFF9, 0xFFFF
_PORT_CHANGED = 1
_CONTINUED = 0xFFFFFFFF  # in place of the time, in a packet that only continues the one before
_OVERFLOWN_NV = {21516: 152592.547}  # the analogue inputs' step does not fit its field


@dataclass(frozen=True)
class Event:
    """A port's new value, or a comment."""

    time_s: float
    label: str
    run: int
    """How often the file's clock has been seen to start again before it."""


@dataclass(frozen=True)
class EventFile:
    """What is of use in a .nev file."""

    events: list[Event] = field(default_factory=list)
    steps_nv: dict[int, float] = field(default_factory=dict)
    """Each electrode's gain."""


def read_events(path: Path) -> EventFile:
    """Read a file. Its spikes serve only to show where the clock started again."""
    with path.open("rb") as file:
        start = file.read(_HEADER.size)
        if len(start) < _HEADER.size or not start.startswith((b"NEURALEV", b"BREVENTS")):
            raise ValueError(f"the header of {path.name} is not Blackrock's")
        _, version, _, header_bytes, packet_bytes, ticks_hz, n_extended = _HEADER.unpack(start)
        extended = [_GAIN.unpack(file.read(_GAIN.size)) for _ in range(n_extended)]
    steps_nv = {
        number: _OVERFLOWN_NV.get(nv) or float(nv) for kind, number, nv in extended if kind == b"NEUEVWAV"
    }

    tick_bytes = 8 if version >= 3 else 4
    packet = np.dtype(
        [("ticks", f"<u{tick_bytes}"), ("kind", "<u2"), ("body", "u1", packet_bytes - tick_bytes - 2)]
    )
    events = []
    latest_s = -np.inf
    run = 0
    for first, stop in pieces(0, (path.stat().st_size - header_bytes) // packet_bytes, packet_bytes):
        packets = np.fromfile(path, packet, stop - first, offset=header_bytes + first * packet_bytes)
        timed = (packets["kind"] <= _LAST_SPIKE) | np.isin(packets["kind"], (_RECORDING, _COMMENT))
        packets = packets[timed & (packets["ticks"] != _CONTINUED)]
        if not len(packets):
            continue
        times_s = packets["ticks"] / ticks_hz
        low_s = np.r_[latest_s, times_s[:-1]] - RESET_S
        # A lone early comment was only slow to be typed.
        lasting = (packets["kind"] != _COMMENT) | (np.r_[times_s[1:], -np.inf] < low_s)
        runs = run + np.cumsum((times_s < low_s) & lasting)
        for at in np.flatnonzero(np.isin(packets["kind"], (_PORT, _COMMENT))).tolist():
            if label := _label(int(packets["kind"][at]), packets["body"][at].tobytes()):
                events.append(Event(float(times_s[at]), label, int(runs[at])))
        latest_s = times_s[-1]
        run = runs[-1]
    return EventFile(events, steps_nv)


def _label(kind: int, body: bytes) -> str:
    if kind == _PORT:
        reason, value = struct.unpack_from("<BxH", body)
        return str(value) if reason & _PORT_CHANGED else ""
    if body[0] == 1:  # its character set
        return body[6:].decode("utf-16-le", "ignore").partition("\0")[0].strip("\ufeff ")
    return decoded(body[6:].partition(b"\0")[0])
