"""What every reader returns, and how that becomes the records of an XDF file."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.channels.roles import find_roles
from ...core.errors import InputError
from ...core.markers.labels import LABEL_TYPE
from ...core.presenter_streams import DETAILS_TYPE
from ...core.streams import ChannelHeader, Chunk, StreamHeader, make_header
from ...core.text.counting import some
from ..xdf.reader import Record
from .timeline import Samples

_MOST_COLUMNS = 64
_FIRST_OTHER_STREAM = 4


@dataclass(frozen=True)
class Annotation:
    """A marker, a note, or a stretch that is marked as bad."""

    onset_s: float
    """On the true time line."""
    duration_s: float
    label: str
    columns: Mapping[str, str] = field(default_factory=dict)
    """The other cells of its row, where it comes from a table."""

    @property
    def marks_bad(self) -> bool:
        """Whether it rejects the trials that it touches, by MNE's convention."""
        return self.label.lower().startswith(("bad", "edge")) or self.label.lower() == "boundary"


@dataclass(frozen=True)
class Signals:
    """The channels of a file that share a rate."""

    rate_hz: float
    channels: list[ChannelHeader]
    chunks: Iterable[Samples]
    exact_times: bool = True

    @property
    def n_brain(self) -> int:
        """How many of them may be electrodes."""
        return len(brain_columns(self.channels))


@dataclass(frozen=True)
class Imported:
    """A recording in another format, whose samples have not been read yet."""

    signals: list[Signals]
    """The amplifier's come first."""
    annotations: list[Annotation]
    simulated: bool = False
    true_s: Callable[[float], float] = float
    """Returns the true time of an onset in a table that goes with the file."""
    epoch_ms: tuple[float, float] | None = None
    """The span of each epoch, if that is all the file holds."""


def brain_columns(channels: Sequence[ChannelHeader]) -> list[int]:
    """Return the places of the channels that may be electrodes."""
    names = [channel.label for channel in channels]
    types = [channel.type.lower() for channel in channels]
    others = find_roles(names, types, [channel.unit for channel in channels])
    return [column for column in range(len(channels)) if column not in others]


def electrodes_first(signals: list[Signals]) -> list[Signals]:
    """Put first the rate that most electrodes have."""
    return sorted(signals, key=lambda each: (each.n_brain, len(each.channels)), reverse=True)


def imported_records(imported: Imported, name: str, warnings: list[str]) -> Iterator[Record]:
    """Yield a recording's records. Channels at other rates become streams of their own."""
    main, *others = imported.signals
    headers = [_header(1, name, "EEG", main, imported.simulated)]
    for stream, signals in enumerate(others, _FIRST_OTHER_STREAM):
        own_name = f"{name} at {signals.rate_hz:g} Hz"
        if any(own_name == header.name for header in headers):
            own_name += f" #{stream}"
        headers.append(_header(stream, own_name, "Aux", signals, imported.simulated))
        advice = f" To analyse them, set streams.amplifier=#{stream}." if signals.n_brain else ""
        warnings.append(
            f"These channels keep their own samples at {signals.rate_hz:g} Hz, beside the amplifier's "
            f"{main.rate_hz:g} Hz: {some(channel.label for channel in signals.channels)}.{advice}"
        )
    yield from headers
    yield from marker_stream(2, "events", [each for each in imported.annotations if not each.marks_bad])
    yield from _bad_spans([each for each in imported.annotations if each.marks_bad])
    for header, signals in zip(headers, imported.signals, strict=True):
        yield from (Chunk(header.id, times, values) for times, values in signals.chunks)


def marker_stream(
    stream: int, name: str, markers: Sequence[Annotation], *, coded_pulses: bool = False
) -> Iterator[Record]:
    """Yield a stream whose first column is each marker's label, and whose others are those of its table."""
    if not markers:
        return
    markers = sorted(markers, key=lambda each: each.onset_s)
    columns = list(dict.fromkeys(column for each in markers for column in each.columns))[:_MOST_COLUMNS]
    channels = [ChannelHeader("text", type=LABEL_TYPE), *map(ChannelHeader, columns)]
    rows = [[each.label, *(each.columns.get(column, "") for column in columns)] for each in markers]
    yield make_header(stream, name, "Markers", 0, "string", channels, coded_pulses=coded_pulses)
    yield Chunk(stream, np.array([each.onset_s for each in markers]), np.array(rows, object))


def _bad_spans(spans: Sequence[Annotation]) -> Iterator[Record]:
    if not spans:
        return
    spans = sorted(spans, key=lambda each: each.onset_s)
    texts = [[json.dumps({"event": "bad", "duration_s": s.duration_s, "text": s.label})] for s in spans]
    yield make_header(3, "bad spans", DETAILS_TYPE, 0, "string", [ChannelHeader("text")])
    yield Chunk(3, np.array([each.onset_s for each in spans]), np.array(texts, object))


def _header(stream: int, name: str, kind: str, signals: Signals, simulated: bool) -> StreamHeader:
    flags = {"simulated": simulated, "exact_times": signals.exact_times}
    try:
        return make_header(stream, name, kind, signals.rate_hz, "float32", signals.channels, **flags)
    except ValueError as error:
        raise InputError(f"{name} cannot be analysed, as {error}. Save a part of it.") from None
