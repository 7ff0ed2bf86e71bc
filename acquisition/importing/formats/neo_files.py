"""Neuralynx, Blackrock and Micromed through Neo, which keeps their segments, rates and events apart."""

import importlib
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from ....core.streams import ChannelHeader
from ..imported import Annotation, Imported, Signals, electrodes_first
from ..timeline import Samples, Stretch, Timeline

_GAP_MS = 0.5  # the timestamps of unbroken records wander by less
_TTL = re.compile(r"TTL Input.*value \(0x([0-9A-Fa-f]+)\)\.?")


def read_with_neo(path: Path, ending: str, stack: ExitStack) -> Imported:
    """Open a Neuralynx folder, a Blackrock file with its companions, or a Micromed file."""
    formats: Any = importlib.import_module("neo.rawio")
    with catch_warnings(action="ignore"):
        if ending == ".trc":
            reader = formats.MicromedRawIO(str(path))
        elif ending == ".ncs":
            reader = _open_neuralynx(formats, path)
        else:
            reader = _open_blackrock(formats, path, ending)
        stack.callback(_close, reader)
        reader.parse_header()
    segments = range(reader.segment_count(0))

    # Neo parts the channels of one rate by their filters and ranges too.
    together: dict[tuple, list[int]] = {}
    for stream in range(reader.signal_streams_count()):
        sizes = tuple(reader.get_signal_size(0, segment, stream) for segment in segments)
        together.setdefault((reader.get_signal_sampling_rate(stream), sizes), []).append(stream)
    if not together:
        raise ValueError("it holds no continuous samples")
    kind = "" if ending == ".trc" else "seeg"
    signals = [_signals(reader, streams, kind) for streams in together.values()]
    if ending.startswith(".ns"):  # the file that was named is the amplifier
        own = list(reader.header["signal_streams"]["name"]).index(f"nsx{ending[3]}")
        signals.insert(0, signals.pop(next(at for at, each in enumerate(together.values()) if own in each)))
    else:
        signals = electrodes_first(signals)
    annotations = [each for segment in segments for each in _annotations(reader, segment, ending)]
    return Imported(signals, list({(each.onset_s, each.label): each for each in annotations}.values()))


def _close(reader: Any) -> None:
    """Neo offers no way to close Blackrock's files, which Windows would then keep locked."""
    for file in getattr(reader, "_nsx_fids", {}).values():
        file.close()


def _open_neuralynx(formats: Any, path: Path) -> Any:
    folder = path if path.is_dir() else path.parent
    # Spikes and video are no use here, and a channel that was never on leaves a file with a header alone.
    files = [each for each in sorted(folder.iterdir()) if each.suffix.lower() in (".ncs", ".nev")]
    names = [each.name for each in files if each.stat().st_size > 2**14]
    return formats.NeuralynxRawIO(str(folder), include_filenames=names, gap_tolerance_ms=_GAP_MS)


def _open_blackrock(formats: Any, path: Path, ending: str) -> Any:
    present = [number for number in range(1, 7) if path.with_suffix(f".ns{number}").is_file()]
    named = int(ending[3]) if ending.startswith(".ns") else min(present, default=0)
    # Faster files hold the same electrodes again, at many times the size.
    wanted = [number for number in present if number <= named]
    return formats.BlackrockRawIO(str(path.with_suffix("")), nsx_to_load=wanted, gap_tolerance_ms=_GAP_MS)


def _signals(reader: Any, streams: list[int], kind: str) -> Signals:
    listed = reader.header["signal_channels"]
    ids = reader.header["signal_streams"]["id"][streams]
    channels = [
        ChannelHeader(str(channel["name"]), "V" if channel["units"] == "1" else str(channel["units"]), kind)
        for stream_id in ids
        for channel in listed[listed["stream_id"] == stream_id]
    ]
    rate_hz = float(reader.get_signal_sampling_rate(streams[0]))
    return Signals(rate_hz, channels, _chunks(reader, streams, rate_hz, len(channels)))


def _chunks(reader: Any, streams: list[int], rate_hz: float, n_channels: int) -> Iterator[Samples]:
    for segment in range(reader.segment_count(0)):

        def read(start: int, stop: int, segment: int = segment) -> np.ndarray:
            stored = (
                (reader.get_analogsignal_chunk(0, segment, start, stop, each), each) for each in streams
            )
            return np.hstack(
                [reader.rescale_signal_raw_to_float(raw, "float64", each) for raw, each in stored]
            )

        size = reader.get_signal_size(0, segment, streams[0])
        stretch = Stretch(0, size, float(reader.get_signal_t_start(0, segment, streams[0])))
        yield from Timeline(rate_hz, [stretch]).chunks(n_channels, read)


def _annotations(reader: Any, segment: int, ending: str) -> Iterator[Annotation]:
    shift_s = _micromed_pauses_s(reader, segment) if ending == ".trc" else 0.0
    for number, channel in enumerate(reader.header["event_channels"]):
        stamps, durations, labels = reader.get_event_timestamps(0, segment, number)
        if durations is not None:
            continue  # Micromed's marked stretches
        times_s = reader.rescale_event_timestamp(stamps, "float64", number) + shift_s
        for time_s, label in zip(times_s.tolist(), labels, strict=True):
            if text := _label(label, str(channel["name"])):
                yield Annotation(time_s, 0, text)


def _micromed_pauses_s(reader: Any, segment: int) -> float:
    """Neo counts Micromed's events along the stored samples, and so leaves out the pauses before them."""
    stored_s = sum(
        reader.get_signal_size(0, each, 0) for each in range(segment)
    ) / reader.get_signal_sampling_rate(0)
    return float(reader.get_signal_t_start(0, segment, 0) - reader.get_signal_t_start(0, 0, 0) - stored_s)


def _label(stored: object, channel: str) -> str:
    """Return an event's text, or its code. A port that falls back to 0 is no event."""
    text = (stored.decode("latin-1") if isinstance(stored, bytes) else str(stored)).strip("\0 ")
    if code := _TTL.fullmatch(text):
        text = str(int(code[1], 16))
    elif not text and (code := re.search(r"ttl=(\d+)", channel)):
        text = code[1]
    return "" if text == "0" else text
