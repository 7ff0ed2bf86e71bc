"""Whatever MNE reads, as records."""

import json
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from ...core.errors import InputError, reading
from ...core.presenter_streams import DETAILS_TYPE
from ...core.streams import ChannelHeader, Chunk, StreamHeader, make_header
from ..xdf.reader import Record

_CHUNK_VALUES = 2**21
_UNITS = {"mag": "T", "grad": "T/m", "stim": ""}
_KEPT_TYPES = {"eeg", "ecog", "seeg", "dbs", "mag", "grad", "stim", "eog", "ecg", "emg"}
_NO_STIMULI = ("new segment", "boundary", "edge")


@dataclass(frozen=True)
class Annotation:
    onset_s: float
    """From the first sample."""
    duration_s: float
    label: str


def read_sensors(path: str) -> mne.Info:
    with reading("sources.sensors", path):
        return mne.io.read_info(path, verbose="error")


def read_raw(path: Path, found: list[str]) -> mne.io.BaseRaw:
    """What MNE has to say of the file is added to `found`."""
    try:
        with (
            warnings.catch_warnings(record=True, action="always") as caught,
            mne.utils.catch_logging("warning"),
        ):
            raw = mne.io.read_raw(path)
    except Exception as error:  # each of MNE's readers fails in its own way
        reason = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        raise InputError(
            f"{path} cannot be read as a continuous recording: {reason}. Give XDF, FIF, EDF, BDF, "
            "BrainVision (.vhdr), EEGLAB (.set), CSV or another raw format that MNE reads."
        ) from None
    said = (str(each.message) for each in caught if each.category is RuntimeWarning)
    found += [f"{path.name}: {' '.join(text.split())}" for text in said if "naming conventions" not in text]
    return raw


def amplifier_header(info: mne.Info, name: str) -> StreamHeader:
    channels = [
        ChannelHeader(
            described["ch_name"],
            _UNITS.get(kind, "V"),
            kind if kind in _KEPT_TYPES else "misc",
            position_mm=_position_mm(described["loc"]),
            bad=described["ch_name"] in info["bads"],
        )
        for described, kind in zip(info["chs"], info.get_channel_types(), strict=True)
    ]
    simulated = "simulated" in (info["description"] or "")
    try:
        return make_header(1, name, "EEG", float(info["sfreq"]), "float32", channels, simulated=simulated)
    except ValueError as error:
        raise InputError(f"{name} cannot be analysed, as {error}. Save a part of it.") from None


def raw_records(
    raw: mne.io.BaseRaw, name: str, events: Sequence[Annotation] | None = None
) -> Iterator[Record]:
    """The markers are `events`, or else the annotations. Annotations that start with BAD reject trials."""
    rate_hz = float(raw.info["sfreq"])
    yield amplifier_header(raw.info, name)
    own = raw.annotations
    annotations = [
        Annotation(float(onset) - raw.first_time, float(duration), str(label))
        for onset, duration, label in zip(own.onset, own.duration, own.description, strict=True)
    ]
    listed = [*annotations, *(events or ())]
    spans = [each for each in listed if each.label.lower().startswith(("bad", "boundary", "edge"))]
    markers = [
        each
        for each in (annotations if events is None else events)
        if not each.label.lower().startswith(("bad", *_NO_STIMULI))
    ]
    yield from text_stream(2, "events", "Markers", [(each.onset_s, each.label) for each in markers])
    details = [
        (s.onset_s, json.dumps({"event": "bad", "duration_s": s.duration_s, "text": s.label})) for s in spans
    ]
    yield from text_stream(3, "bad spans", DETAILS_TYPE, details)

    step = max(1, _CHUNK_VALUES // len(raw.ch_names))
    for start in range(0, raw.n_times, step):
        try:
            values = np.asarray(raw.get_data(start=start, stop=start + step, verbose="error")).T
        except Exception as error:
            raise InputError(
                f"{name} cannot be read beyond {start / rate_hz:.0f} s: {error}. Copy it again."
            ) from None
        yield Chunk(1, (start + np.arange(len(values))) / rate_hz, values)


def text_stream(stream: int, name: str, kind: str, timed: list[tuple[float, str]]) -> Iterator[Record]:
    if timed:
        times, texts = zip(*sorted(timed, key=lambda each: each[0]), strict=True)
        yield make_header(stream, name, kind, 0, "string", [ChannelHeader("text")])
        yield Chunk(stream, np.array(times), np.array(texts, object)[:, None])


def _position_mm(loc: np.ndarray) -> tuple[float, float, float] | None:
    x, y, z = (loc[:3] * 1e3).tolist()
    return (x, y, z) if math.isfinite(x + y + z) else None
