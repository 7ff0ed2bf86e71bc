"""Which streams and channels of a recording hold the signals, the markers, the light and the trigger
codes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from .channels.roles import is_trigger_name
from .errors import InputError, suggest
from .events import Timing
from .markers.choice import TimingMarker
from .markers.coding import TriggerCoding
from .markers.kinds import NonStimuli
from .markers.labels import label_columns
from .markers.port import PortCoding
from .settings.schema import DEFAULT_MASK, NONE, Settings
from .streams import StreamHeader

_TRIGGER_TYPES = ("trigger", "trig", "trg", "stim", "status")
_TRIGGER_NAMES = ("sti101", "sti 014", "status", "trigger")  # the first two sum up Neuromag's single lines
MOST_BITS = 16

Line = tuple[StreamHeader, int]
"""A stream, and one of its columns."""


@dataclass(frozen=True)
class Wiring:
    """The use of each stream of a recording, and of the channels that time its trials.

    The fields from `coding` on rest on the samples and markers, and a survey of the recording fills them in.
    """

    amplifier: StreamHeader
    markers: StreamHeader | None = None
    details: StreamHeader | None = None
    """The presenter's second stream."""
    light: StreamHeader | None = None
    """The stream with the photodiode, which may be the amplifier."""
    light_column: int = 0
    trigger: StreamHeader | None = None
    """The stream with the trigger codes, likewise."""
    trigger_column: int = 0
    further_markers: tuple[StreamHeader, ...] = ()
    """The other streams that `streams.markers` names."""
    trigger_bits: tuple[tuple[int, TriggerCoding], ...] = ()
    """Where each bit of the code has a column of its own: those, the lowest first, and how each is read."""
    coding: TriggerCoding | None = None
    port: PortCoding | None = None
    """Set where the markers report each change of a digital port."""
    timing_marker: TimingMarker | None = None
    non_stimuli: NonStimuli | None = None
    marker_column: int = 0
    """The column that holds the markers' labels, from 1, where the other only numbers their samples."""
    behaviours: tuple[tuple[int, str], ...] = ()
    """The amplifier's columns that behave like no brain, each with what it behaves like."""
    keys: StreamHeader | None = None
    """The simulated patient's key presses, if the amplifier is that patient's."""

    @property
    def timing(self) -> Timing:
        """What gives the stimuli their time zero."""
        if self.light or (self.timing_marker and self.timing_marker.of_light):
            return "photodiode"
        return "trigger" if self.trigger or self.timing_marker else "marker"

    @property
    def marker_streams(self) -> tuple[StreamHeader, ...]:
        """All the streams that hold the stimuli."""
        return (self.markers, *self.further_markers) if self.markers else ()

    @property
    def detail_streams(self) -> tuple[StreamHeader, ...]:
        """The streams that say what else was shown, and what was pressed."""
        return tuple(filter(None, (self.details, self.keys)))

    @property
    def trigger_columns(self) -> list[int]:
        """The columns that make up the code."""
        return [column for column, _ in self.trigger_bits] or [self.trigger_column]

    @property
    def timing_columns(self) -> dict[int, str]:
        """The amplifier's columns that time trials, each with its use."""
        columns = dict.fromkeys(self.trigger_columns, "trigger") if self.trigger == self.amplifier else {}
        return columns | ({self.light_column: "photodiode"} if self.light == self.amplifier else {})


def wire(
    settings: Settings,
    amplifier: StreamHeader,
    markers: StreamHeader | None = None,
    details: StreamHeader | None = None,
    light: StreamHeader | None = None,
    other_rates: Sequence[StreamHeader] = (),
    further_markers: Sequence[StreamHeader] = (),
) -> Wiring:
    """Find the photodiode's and the trigger's channels among the chosen streams.

    `light` is the stream that `photodiode.stream` names. `other_rates` hold those channels of the
    amplifier's file that have another rate.
    """
    for header in filter(None, (markers, *further_markers)):
        label_columns(header, settings.events.column)
    streams = [amplifier, *other_rates]
    named = settings.trigger.channel
    lines = []
    if named and named != NONE:
        lines = _named_lines(streams, named)
    elif not named and markers is None:
        lines = trigger_candidates(streams)[:1]
    diode = _light_line([light] if light else streams, settings.photodiode.channel, light is not None)
    return Wiring(
        amplifier,
        markers,
        details,
        *(diode or (None, 0)),
        *(lines[0] if lines else (None, 0)),
        further_markers=tuple(further_markers),
        trigger_bits=tuple((column, TriggerCoding(DEFAULT_MASK)) for _, column in lines if len(lines) > 1),
    )


def find_column(header: StreamHeader, name: str, key: str) -> int:
    """Return the place of the channel that the setting `key` names."""
    return _find_line([header], name, key)[1]


def trigger_candidates(streams: Sequence[StreamHeader]) -> list[Line]:
    """Return the channels whose type or name says that they hold codes, the likeliest first."""
    ranked = []
    for header, column in _lines(streams):
        channel = header.channels[column]
        if channel.label.lower() in _TRIGGER_NAMES:
            ranked.append((_TRIGGER_NAMES.index(channel.label.lower()), (header, column)))
        elif channel.type.lower() in _TRIGGER_TYPES or is_trigger_name(channel.label):
            ranked.append((len(_TRIGGER_NAMES), (header, column)))
    return [line for _, line in sorted(ranked, key=lambda each: each[0])]


def sums_up_lines(line: Line) -> bool:
    """Say whether a channel has a name that makers give to the one that holds all codes."""
    return line_name(line).lower() in _TRIGGER_NAMES


def line_name(line: Line) -> str:
    """Return a channel's name."""
    header, column = line
    return header.channels[column].label


def _lines(streams: Sequence[StreamHeader]) -> list[Line]:
    return [(header, column) for header in streams for column in range(len(header.channels))]


def _find_line(streams: Sequence[StreamHeader], name: str, key: str) -> Line:
    lines = _lines(streams)
    names = [line_name(line) for line in lines]
    if name not in names:
        raise InputError(
            f"{key} names {name!r}, which is no channel of {streams[0].name!r}. {suggest(name, names)}"
        )
    return lines[names.index(name)]


def _named_lines(streams: Sequence[StreamHeader], named: str) -> list[Line]:
    """Return the channels of `trigger.channel`. A name may hold a comma itself."""
    is_one = named in map(line_name, _lines(streams))
    names = [named] if is_one else [name.strip() for name in named.split(",")]
    lines = [_find_line(streams, name, "trigger.channel") for name in names]
    if len({header.id for header, _ in lines}) > 1 or len(lines) > MOST_BITS:
        raise InputError(f"trigger.channel can join up to {MOST_BITS} channels of one rate. Name fewer.")
    return lines


def _light_line(streams: Sequence[StreamHeader], name: str, named_stream: bool) -> Line | None:
    if name:
        return None if name == NONE else _find_line(streams, name, "photodiode.channel")
    found = [
        (header, column)
        for header, column in _lines(streams)
        if "photodiode" in (header.channels[column].type.lower(), header.channels[column].label.lower())
    ]
    found = found or (_lines(streams) if named_stream else [])
    if len(found) > 1:
        labels = ", ".join(map(line_name, found[:20]))
        raise InputError(
            f"Several channels could be the photodiode: {labels}. Name one with photodiode.channel."
        )
    return found[0] if found else None
