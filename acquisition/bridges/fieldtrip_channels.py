"""The names, types and units of a FieldTrip buffer's channels, from the chunks of its header."""

import importlib
import logging
from enum import IntEnum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from ...core.channels.electrodes import name_key
from ...core.errors import InputError
from ...core.streams import ChannelHeader, StreamHeader, make_header

log = logging.getLogger(__name__)

_UNITS = {"mag": "T", "grad": "T/m", "ref_meg": "T", "stim": "", "misc": ""}
_FLAGGED = {"meg": "mag", "ad": "adc", "trig": "stim", "trigger": "stim"}
_CTF_TYPES = {0: "ref_meg", 1: "ref_meg", 5: "mag", 9: "eeg", 11: "stim", 20: "stim"}
_FIRST_FLOAT_TYPE = 9

_Known = dict[str, tuple[str, float]]
"""By a channel's name: its type, and the SI units that one count stands for."""


class _Chunk(IntEnum):
    FLAGS = 2
    RESOLUTIONS = 3
    CTF = 7
    NEUROMAG = 8


def described(header: Any, sensors: mne.Info | None) -> tuple[StreamHeader, np.ndarray]:
    """Return the stream to publish, and the factor for each channel's samples. `sensors` overrules chunks."""
    known = _of_info(sensors) if sensors else _of_system(header.chunks)
    numbered = [f"ch{number}" for number in range(1, header.nChannels + 1)]
    labels = header.labels or (list(known) if len(known) == header.nChannels else numbered)
    known = {_key(name): facts for name, facts in known.items()}
    if sensors and known.keys().isdisjoint(map(_key, labels)):
        raise InputError(
            f"sources.sensors has none of the buffer's channels ({labels[0]}, ...). Give this system's file."
        )
    counts = header.dataType < _FIRST_FLOAT_TYPE
    steps = header.chunks.get(_Chunk.RESOLUTIONS, b"")
    resolved = len(steps) == 8 * len(labels)
    gains = np.frombuffer(steps, float).copy() if resolved else np.ones(len(labels))

    channels = []
    for at, (label, kind) in enumerate(zip(labels, _flagged_types(header), strict=True)):
        if _key(label) in known:
            kind, per_count = known[_key(label)]
            gains[at] = per_count if counts and kind != "stim" else 1
            channels.append(ChannelHeader(label, _UNITS.get(kind, "V"), kind))
            continue
        if label.startswith("MEG") and label[-1] in "123" and (resolved or not counts):
            kind = "mag" if label[-1] == "1" else "grad"  # as Neuromag's names tell
        kind = kind or ("misc" if known or label.startswith("MISC") else "")
        gains[at] = 1 if kind == "stim" else gains[at]
        channels.append(ChannelHeader(label, _UNITS.get(kind, "microvolts" if resolved else ""), kind))
    meg = any(channel.type in ("mag", "grad") for channel in channels)
    try:
        return make_header(
            1, "fieldtrip", "MEG" if meg else "EEG", header.fSample, "float32", channels
        ), gains
    except ValueError as error:
        raise InputError(f"The buffer cannot be republished, as {error}. Check its acquisition.") from None


def _key(name: str) -> str:
    """CTF adds the system's number to a name, as in MLC11-4304."""
    stem, _, number = name.rpartition("-")
    return name_key(stem if len(number) > 2 and number.isdecimal() else name)


def _flagged_types(header: Any) -> list[str]:
    """Return each channel's type by the chunk that lists the types, and numbers them from 1."""
    listed, _, numbers = header.chunks.get(_Chunk.FLAGS, b"").partition(b"\0")
    if len(numbers) != header.nChannels:
        return [""] * header.nChannels
    kinds = {
        at: _FLAGGED.get(name) or name
        for at, name in enumerate(listed.decode(errors="replace").lower().split("_"), 1)
    }
    return [kinds.get(number, "") for number in numbers]


def _of_info(info: mne.Info) -> _Known:
    described = zip(info["chs"], info.get_channel_types(), strict=True)
    return {channel["ch_name"]: (kind, channel["cal"] * channel["range"]) for channel, kind in described}


def _of_system(chunks: dict[int, bytes]) -> _Known:
    """Read the description that a Neuromag or a CTF system has put into the header, if there is one."""
    if not chunks.keys() & {_Chunk.NEUROMAG, _Chunk.CTF}:
        return {}
    with (
        TemporaryDirectory(prefix="vepscope-", ignore_cleanup_errors=True) as name,
        mne.use_log_level("error"),
    ):
        folder = Path(name, "buffer.ds")
        folder.mkdir()
        try:
            if _Chunk.NEUROMAG in chunks:
                (folder / "buffer-info.fif").write_bytes(chunks[_Chunk.NEUROMAG])
                return _of_info(mne.io.read_info(folder / "buffer-info.fif"))
            (folder / "buffer.res4").write_bytes(chunks[_Chunk.CTF])
            channels = importlib.import_module("mne.io.ctf.res4")._read_res4(str(folder))["chs"]
        except Exception as error:  # MNE has no error of its own for a damaged file
            log.warning(
                "The buffer's description of its sensors cannot be read (%s). Set sources.sensors.", error
            )
            return {}
    return {
        each["ch_name"]: (
            _CTF_TYPES.get(each["sensor_type_index"], "misc"),
            1 / (float(each["proper_gain"] * each["qgain"]) or 1),
        )
        for each in channels
    }
