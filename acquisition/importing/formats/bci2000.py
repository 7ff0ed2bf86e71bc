"""BCI2000's data files, whose events are in state variables that are stored with each sample.

MNE loads such a file whole and leaves out its gains, and Neo misreads them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ....core.errors import InputError
from ....core.streams import ChannelHeader
from ....core.text.counting import some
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


def read_bci2000(path: Path, warnings: list[str]) -> Imported:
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
        name: rest.split() for name, rest in re.findall(r"^.*?(\w+)= *(.*)", listed_parameters, re.M)
    }

    count = int(sizes["SourceCh"])
    names = [unquote(name) for name in _listed(parameters, "ChannelNames")[:count]]
    if 0 < len(names) < count:
        warnings.append(f"{path.name} names only {len(names)} of its {count} channels, so all are numbered.")
        names = []
    gains = _numbers(path, "SourceChGain", _listed(parameters, "SourceChGain"), count, _microvolts)
    offsets = _numbers(path, "SourceChOffset", _listed(parameters, "SourceChOffset"), count, _offset)
    if not gains:
        warnings.append(
            f"{path.name} states no gains, so each step is taken for 1 µV. Else set channels.scale."
        )
    (rate_hz,) = _numbers(path, "SamplingRate", parameters.get("SamplingRate") or [""], 1, _hertz)
    state_bytes = int(sizes.get("StatevectorLen") or sizes["StateVectorLength"])
    if outside := [each for each in states if each.first_bit + each.bits > 8 * state_bytes]:
        warnings.append(
            f"These states of {path.name} lie outside its state vector, and are left out: "
            f"{some(each.name for each in outside)}."
        )
        states = [each for each in states if each not in outside]
    frame = np.dtype(
        [("signals", _TYPES[sizes.get("DataFormat", "int16")], (count,)), ("states", "u1", (state_bytes,))]
    )

    def read(start: int, stop: int) -> np.ndarray:
        frames = np.fromfile(path, frame, stop - start, offset=header_bytes + start * frame.itemsize)
        bits = np.unpackbits(frames["states"], axis=1, bitorder="little")
        values = [bits[:, s.first_bit : s.first_bit + s.bits] @ 2.0 ** np.arange(s.bits) for s in states]
        return np.column_stack([(frames["signals"] - np.asarray(offsets or 0.0)) * (gains or 1.0), *values])

    channels = [ChannelHeader(name, "uV") for name in names or (f"EEG{n}" for n in range(1, count + 1))]
    channels += [ChannelHeader(s.name, type="stim" if s.name in _CODE_STATES else "misc") for s in states]
    timeline = Timeline.paused_at(rate_hz, (path.stat().st_size - header_bytes) // frame.itemsize, [])
    return Imported([Signals(rate_hz, channels, timeline.chunks(len(channels), read))], [])


def _listed(parameters: dict[str, list[str]], name: str) -> list[str]:
    """Return a list's entries, which follow their number or their labels, and come before any comment."""
    text = " ".join(parameters.get(name, ())).partition("//")[0]
    if labelled := re.match(r"[{\[](.*?)[}\]](.*)", text):
        return labelled[2].split()[: len(labelled[1].split())]
    length, *entries = text.split() or ["0"]
    return entries[: int(length)] if length.isdecimal() else [length]


def _numbers(
    path: Path, name: str, entries: list[str], count: int, read: Callable[[str], float]
) -> list[float]:
    """Return `count` of a parameter's values, or none if it has none."""
    try:
        numbers = [read(entry) for entry in entries[:count]]
    except (ValueError, KeyError):
        numbers = []
    if entries and len(numbers) < count:
        raise InputError(
            f"The parameter {name} in the header of {path} is damaged, and the samples cannot be read "
            "without it. Copy the file again from the computer that recorded it."
        )
    return numbers


def _offset(text: str) -> float:
    return _amount(text)[0]


def _hertz(text: str) -> float:
    rate, unit = _amount(text)
    if not rate > 0:
        raise ValueError(text)
    return rate * (1e3 if unit == "khz" else 1)


def _amount(text: str) -> tuple[float, str]:
    unit = re.search(r"[A-Za-z]*$", text)
    assert unit
    return float(text[: unit.start()]), unit[0].lower()


def _microvolts(gain: str) -> float:
    amount, unit = _amount(gain)
    return amount * _MICROVOLTS[unit]
