"""Micromed's files through Neo, which keeps their segments apart."""

import importlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from ....core.streams import ChannelHeader
from ..imported import Annotation, Imported, Signals, plain_text
from ..timeline import Samples, Stretch, Timeline


def read_micromed(path: Path) -> Imported:
    """Open a .TRC file."""
    formats: Any = importlib.import_module("neo.rawio")
    with catch_warnings(action="ignore"):
        reader = formats.MicromedRawIO(str(path))
        reader.parse_header()
    channels = [
        ChannelHeader(str(channel["name"]), "V" if channel["units"] == "1" else str(channel["units"]))
        for channel in reader.header["signal_channels"]
    ]
    rate_hz = float(reader.get_signal_sampling_rate(0))
    annotations = [each for segment in range(reader.segment_count(0)) for each in _events(reader, segment)]
    distinct = {(each.onset_s, each.label): each for each in annotations}
    signals = Signals(rate_hz, channels, _chunks(reader, rate_hz, len(channels)))
    return Imported([signals], list(distinct.values()))


def _chunks(reader: Any, rate_hz: float, n_channels: int) -> Iterator[Samples]:
    for segment in range(reader.segment_count(0)):

        def read(start: int, stop: int, segment: int = segment) -> np.ndarray:
            stored = reader.get_analogsignal_chunk(0, segment, start, stop, 0)
            return reader.rescale_signal_raw_to_float(stored, "float64", 0)

        size = reader.get_signal_size(0, segment, 0)
        stretch = Stretch(0, size, float(reader.get_signal_t_start(0, segment, 0)))
        yield from Timeline(rate_hz, [stretch]).chunks(n_channels, read)


def _events(reader: Any, segment: int) -> Iterator[Annotation]:
    shift_s = _pauses_s(reader, segment)
    for number in range(len(reader.header["event_channels"])):
        stamps, durations, labels = reader.get_event_timestamps(0, segment, number)
        if durations is not None:
            continue  # marked stretches
        times_s = reader.rescale_event_timestamp(stamps, "float64", number) + shift_s
        for time_s, label in zip(times_s.tolist(), labels, strict=True):
            if text := plain_text(label):
                yield Annotation(time_s, 0, text)


def _pauses_s(reader: Any, segment: int) -> float:
    """Neo counts the events along the stored samples, and so leaves out the pauses before them."""
    n_stored = sum(reader.get_signal_size(0, each, 0) for each in range(segment))
    stored_s = n_stored / reader.get_signal_sampling_rate(0)
    return float(reader.get_signal_t_start(0, segment, 0) - reader.get_signal_t_start(0, 0, 0) - stored_s)
