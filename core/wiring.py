"""Which streams and channels of a recording hold the signals, the markers, the light and the trigger
codes.
"""

from dataclasses import dataclass

from .errors import InputError, suggest
from .settings.schema import NONE, Settings
from .streams import StreamHeader

_TRIGGER_TYPES = ("trigger", "trig", "trg", "stim", "status")
_TRIGGER_NAMES = ("sti101", "sti 014", "status", "trigger")  # the first two sum up Neuromag's single lines


@dataclass(frozen=True)
class Wiring:
    """The use of each stream of a recording, and of the channels that time its trials."""

    amplifier: StreamHeader
    markers: StreamHeader | None = None
    details: StreamHeader | None = None
    """The presenter's second stream."""
    light: StreamHeader | None = None
    """The stream with the photodiode, which may be the amplifier."""
    light_column: int = 0
    trigger_column: int | None = None

    @property
    def timing_columns(self) -> set[int]:
        """The amplifier's columns that time trials."""
        columns = {self.light_column} if self.light == self.amplifier else set()
        return columns | ({self.trigger_column} if self.trigger_column is not None else set())


def wire(
    settings: Settings,
    amplifier: StreamHeader,
    markers: StreamHeader | None = None,
    details: StreamHeader | None = None,
    light: StreamHeader | None = None,
) -> Wiring:
    """Find the photodiode's and the trigger's channels among the chosen streams.

    `light` is the stream that `photodiode.stream` names.
    """
    if markers and settings.events.column > len(markers.channels):
        raise InputError(
            f"events.column is {settings.events.column}, but the marker stream {markers.name!r} has "
            f"{len(markers.channels)} channel(s). Count from 1, or set it to 0 for all of them."
        )
    code = settings.trigger.channel
    trigger_column = find_column(amplifier, code, "trigger.channel") if code and code != NONE else None
    if not code and markers is None:
        trigger_column = _only_trigger_column(amplifier)
    holder = light or amplifier
    column = _light_column(holder, settings.photodiode.channel, named_stream=light is not None)
    return Wiring(
        amplifier, markers, details, None if column is None else holder, column or 0, trigger_column
    )


def find_column(header: StreamHeader, name: str, key: str) -> int:
    """Return the place of the channel that the setting `key` names."""
    labels = [channel.label for channel in header.channels]
    if name not in labels:
        raise InputError(
            f"{key} names {name!r}, which is no channel of {header.name!r}. {suggest(name, labels)}"
        )
    return labels.index(name)


def _only_trigger_column(header: StreamHeader) -> int | None:
    """The channel that holds the events of a recording without markers, if that is plain."""
    labels = [channel.label.lower() for channel in header.channels]
    typed = [at for at, channel in enumerate(header.channels) if channel.type.lower() in _TRIGGER_TYPES]
    named = [labels.index(name) for name in _TRIGGER_NAMES if name in labels]
    return named[0] if named else typed[0] if len(typed) == 1 else None


def _light_column(header: StreamHeader, name: str, named_stream: bool) -> int | None:
    if name:
        return None if name == NONE else find_column(header, name, "photodiode.channel")
    channels = list(enumerate(header.channels))
    found = [(at, each) for at, each in channels if "photodiode" in (each.type.lower(), each.label.lower())]
    found = found or (channels if named_stream else [])
    if len(found) > 1:
        labels = ", ".join(channel.label for _, channel in found[:20])
        raise InputError(
            f"Several channels could be the photodiode: {labels}. Name one with photodiode.channel."
        )
    return found[0][0] if found else None
