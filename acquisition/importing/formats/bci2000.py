"""BCI2000's data files, whose events are in state variables that are stored with each sample.

MNE loads such a file whole and leaves out its gains, and Neo misreads them.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ....core.streams import ChannelHeader
from ..imported import Imported, Signals
from ..timeline import Timeline

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_MICROVOLTS = {"": 1.0, "muv": 1.0, "uv": 1.0, "mv": 1e3, "v": 1e6, "nv": 1e-3}
_CODE_STATES = ("StimulusCode", "TargetCode")


@dataclass(frozen=True)
class _State:
    name: str
    first_bit: int
    bits: int


def is_bci2000(start: bytes) -> bool:
    """Say whether a file begins like one of BCI2000's."""
    return b"HeaderLen=" in start and b"SourceCh=" in start


def read_bci2000(path: Path) -> Imported:
    """Open a file. Each state becomes a channel, and that of the stimulus is the trigger channel."""
    with path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)= *(\S+)", file.readline(1000).decode("latin-1")))
        header_bytes = int(sizes["HeaderLen"])
        text = file.read(header_bytes - file.tell()).decode("latin-1")
    listed_states, _, listed_parameters = text.partition("[ Parameter Definition ]")
    states = [
        _State(name, 8 * int(byte) + int(bit), int(bits))
        for name, bits, byte, bit in re.findall(r"^(\w+) +(\d+) +\d+ +(\d+) +(\d+)", listed_states, re.M)
    ]
    parameters = {
        name: rest.split() for name, rest in re.findall(r"^\S+ \S+ (\w+)= *(.*)", listed_parameters, re.M)
    }

    count = int(sizes["SourceCh"])
    names = [unquote(name) for name in _listed(parameters, "ChannelNames", count)]
    gains = [_microvolts(gain) for gain in _listed(parameters, "SourceChGain", count)] or 1.0
    offsets = [_amount(offset)[0] for offset in _listed(parameters, "SourceChOffset", count)] or 0.0
    rate, rate_unit = _amount(parameters["SamplingRate"][0])
    rate_hz = rate * (1e3 if rate_unit == "khz" else 1)
    state_bytes = int(sizes.get("StatevectorLen") or sizes["StateVectorLength"])
    frame = np.dtype(
        [("signals", _TYPES[sizes.get("DataFormat", "int16")], (count,)), ("states", "u1", (state_bytes,))]
    )

    def read(start: int, stop: int) -> np.ndarray:
        frames = np.fromfile(path, frame, stop - start, offset=header_bytes + start * frame.itemsize)
        bits = np.unpackbits(frames["states"], axis=1, bitorder="little")
        values = [bits[:, s.first_bit : s.first_bit + s.bits] @ 2.0 ** np.arange(s.bits) for s in states]
        return np.column_stack([(frames["signals"] - np.asarray(offsets)) * gains, *values])

    channels = [ChannelHeader(name, "uV") for name in names or (f"EEG{n}" for n in range(1, count + 1))]
    channels += [ChannelHeader(s.name, type="stim" if s.name in _CODE_STATES else "misc") for s in states]
    timeline = Timeline.paused_at(rate_hz, (path.stat().st_size - header_bytes) // frame.itemsize, [])
    return Imported([Signals(rate_hz, channels, timeline.chunks(len(channels), read))], [])


def _listed(parameters: dict[str, list[str]], name: str, count: int) -> list[str]:
    """Return a list's entry for each channel, or nothing if it does not have as many."""
    length, *entries = parameters.get(name) or ["0"]
    return entries[:count] if length.isdecimal() and int(length) >= count else []


def _amount(text: str) -> tuple[float, str]:
    unit = re.search(r"[A-Za-z]*$", text)
    assert unit
    return float(text[: unit.start()]), unit[0].lower()


def _microvolts(gain: str) -> float:
    amount, unit = _amount(gain)
    return amount * _MICROVOLTS[unit]
