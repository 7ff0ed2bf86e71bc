"""What every reader returns, and how that becomes the records of an XDF file."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.channels.roles import find_roles
from ...core.errors import InputError
from ...core.events import selected
from ...core.markers.choice import named_patterns
from ...core.markers.labels import LABEL_TYPE
from ...core.presenter_streams import DETAILS_TYPE
from ...core.settings.schema import EventSettings
from ...core.streams import ChannelHeader, Chunk, StreamHeader, make_header
from ...core.text.counting import some
from ..xdf.reader import Record
from .timeline import Samples

_MOST_COLUMNS = 64
_FIRST_OTHER_STREAM = 4
_BAD = re.compile(r"BAD(?![A-Z])|[Bb]ad(?![^\W\dA-Z_])")  # the word, and not the start of `badger`

MARKER_STREAM = "events"

Detail = tuple[float, Mapping[str, object]]
"""A time, and what the presenter's second stream would say then."""


@dataclass(frozen=True)
class Annotation:
    """A marker, a note, or a stretch that is marked as bad."""

    onset_s: float
    """On the true time line."""
    duration_s: float
    label: str
    columns: Mapping[str, str] = field(default_factory=dict)
    """The other cells of its row, where it comes from a table."""
    is_stimulus: bool = False
    """Whether it is known to be one, whatever it is called."""

    @property
    def marks_bad(self) -> bool:
        """Whether it rejects the trials that it touches, by MNE's convention."""
        return not self.is_stimulus and bool(_BAD.match(self.label))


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
    details: Sequence[Detail] = ()
    coded_pulses: bool = False
    """Whether the light's pulses vary in length."""
    recorded_on: str = ""
    """The date that the file gives, in ISO's form."""


def with_stimuli(imported: Imported, events: EventSettings) -> Imported:
    """Take the annotations that the settings name for stimuli, even if they read like a bad stretch."""
    named = [pattern for pattern in named_patterns(events) if pattern != "*"]
    annotations = [
        replace(each, is_stimulus=True) if selected(each.label, named) else each
        for each in imported.annotations
    ]
    return replace(imported, annotations=annotations)


def plain_text(cell: object) -> str:
    """Return a file's value as a label. Whole numbers lose their point, and a missing value is empty."""
    if isinstance(cell, bytes):
        return decoded(cell)
    if isinstance(cell, float | np.floating):
        return str(cell).removesuffix(".0") if np.isfinite(cell) else ""
    return str(cell).strip() if isinstance(cell, str | int | np.integer | np.bool_) else ""


def decoded(stored: bytes) -> str:
    """Return text that is in UTF-8 or, as Windows programs write it, in the Western code page."""
    try:
        return stored.decode().strip("\0 ")
    except UnicodeDecodeError:
        return stored.decode("cp1252", "replace").strip("\0 ")


def brain_columns(channels: Sequence[ChannelHeader]) -> list[int]:
    """Return the places of the channels that may be electrodes."""
    names = [channel.label for channel in channels]
    types = [channel.type.lower() for channel in channels]
    others = find_roles(names, types, [channel.unit for channel in channels])
    return [column for column in range(len(channels)) if column not in others]


def electrodes_first(signals: list[Signals]) -> list[Signals]:
    """Put first the rate that most electrodes have."""
    return sorted(signals, key=lambda each: (each.n_brain, len(each.channels)), reverse=True)


def imported_records(
    imported: Imported, name: str, warnings: list[str], *, with_warnings: bool = False
) -> Iterator[Record]:
    """Yield a recording's records. Channels at other rates become streams of their own.

    `with_warnings` puts the warnings into the records, for a caller that has no other way to show them.
    """
    main, *others = imported.signals
    headers = [_header(1, name, "EEG", main, imported)]
    for stream, signals in enumerate(others, _FIRST_OTHER_STREAM):
        own_name = f"{name} at {signals.rate_hz:g} Hz"
        if any(own_name == header.name for header in headers):
            own_name += f" #{stream}"
        headers.append(_header(stream, own_name, "Aux", signals, imported))
        advice = f" To analyse them, set streams.amplifier=#{stream}." if signals.n_brain else ""
        warnings.append(
            f"These channels keep their own samples at {signals.rate_hz:g} Hz, beside the amplifier's "
            f"{main.rate_hz:g} Hz: {some(channel.label for channel in signals.channels)}.{advice}"
        )
    markers = [each for each in imported.annotations if not each.marks_bad]
    spans = [each for each in imported.annotations if each.marks_bad]
    if spans:
        counts = Counter(span.label for span in spans)
        warnings.append(
            f"These annotations of {name} mark bad stretches, whose trials are rejected: "
            f"{some(f'{label!r} ({count})' for label, count in counts.most_common())}. If one is a stimulus, "
            "name it with the others in events.include."
        )
    yield from headers
    yield from marker_stream(2, MARKER_STREAM, markers, coded_pulses=imported.coded_pulses)
    yield from _details_stream(spans, imported.details, warnings if with_warnings else [])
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


def _details_stream(
    spans: Sequence[Annotation], others: Sequence[Detail], warnings: Sequence[str]
) -> Iterator[Record]:
    details = [*others, *((0.0, {"event": "warning", "text": text}) for text in warnings)]
    details += [(s.onset_s, {"event": "bad", "duration_s": s.duration_s, "text": s.label}) for s in spans]
    if not details:
        return
    details.sort(key=lambda each: each[0])
    texts = [[json.dumps(said)] for _, said in details]
    yield make_header(3, "bad spans", DETAILS_TYPE, 0, "string", [ChannelHeader("text")])
    yield Chunk(3, np.array([time_s for time_s, _ in details]), np.array(texts, object))


def _header(stream: int, name: str, kind: str, signals: Signals, imported: Imported) -> StreamHeader:
    flags: dict[str, Any] = {"simulated": imported.simulated, "exact_times": signals.exact_times}
    try:
        return make_header(
            stream,
            name,
            kind,
            signals.rate_hz,
            "float32",
            signals.channels,
            **flags,
            recorded_on=imported.recorded_on,
        )
    except ValueError as error:
        raise InputError(f"{name} cannot be analysed, as {error}. Save a part of it.") from None
