"""What a stream is, and the records that it yields, whether from LSL or from a file."""

import math
import re
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np

SAMPLE_TYPES: dict[str, np.dtype] = {
    "int8": np.dtype("i1"),
    "int16": np.dtype("<i2"),
    "int32": np.dtype("<i4"),
    "int64": np.dtype("<i8"),
    "float32": np.dtype("<f4"),
    "double64": np.dtype("<f8"),
    "string": np.dtype(object),
}
MAX_CHANNELS = 16_384
MAX_RATE_HZ = 1e6
MAX_HEADER_BYTES = 2**24
MAX_HEADER_DEPTH = 64
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class ChannelHeader:
    """What a stream says of one of its channels."""

    label: str
    unit: str = ""
    type: str = ""
    scaling_factor: float = 1.0
    position_mm: tuple[float, float, float] | None = None
    bad: bool = False


@dataclass(frozen=True)
class StreamHeader:
    """A stream's description. `xml` is the whole of it, as the source gave it."""

    id: int
    name: str
    type: str
    source_id: str
    rate_hz: float
    format: str
    channels: tuple[ChannelHeader, ...] = field(repr=False)
    simulated: bool
    total_samples: int | None
    """How many samples a replay will send. None for a stream with no planned end."""
    xml: str = field(repr=False)
    exact_times: bool = False
    """Whether its timestamps were counted from a file's samples, so that any step in them is a gap."""
    coded_pulses: bool = False
    """Whether the light's pulses that go with these markers vary in length."""
    recorded_on: str = ""
    """The date, in ISO's form, that the file gives from which it was converted."""

    def __str__(self) -> str:
        rate = f"{self.rate_hz:g} Hz" if self.rate_hz else "irregular"
        return (
            f"{self.name!r} (type {self.type!r}, source {self.source_id!r}, {len(self.channels)} ch, {rate})"
        )


@dataclass(frozen=True)
class Chunk:
    """Some consecutive samples of one stream."""

    stream: int
    times: np.ndarray
    """(samples,) seconds on the stream's own clock."""
    values: np.ndarray
    """(samples, channels) as sent. Text is an object array of str."""


@dataclass(frozen=True)
class ClockOffset:
    """One measurement of a stream's clock against the recorder's.

    At `time` on the stream's clock, the recorder's clock read `time + offset`.
    """

    stream: int
    time: float
    offset: float


def parse_header(stream: int, xml: str) -> StreamHeader:
    """Parse LSL's stream description. Raises ValueError if it is not usable."""
    info = _parse_xml(xml)
    count = int(_text(info, "channel_count"))
    rate_hz = float(_text(info, "nominal_srate") or 0)
    format = _text(info, "channel_format")
    if not (0 < count <= MAX_CHANNELS and 0 <= rate_hz <= MAX_RATE_HZ and format in SAMPLE_TYPES):
        raise ValueError(
            f"it declares {count} channels of {format[:20]!r} at {rate_hz:g} Hz (the limits are "
            f"{MAX_CHANNELS:,} channels and {MAX_RATE_HZ:,.0f} Hz)"
        )
    described = info.findall("desc/channels/channel")[:count]
    described += [ElementTree.Element("channel")] * (count - len(described))
    total = _text(info, "desc/vepscope/total_samples")
    return StreamHeader(
        id=stream,
        name=_text(info, "name"),
        type=_text(info, "type"),
        source_id=_text(info, "source_id"),
        rate_hz=rate_hz,
        format=format,
        channels=_channels(described),
        simulated=_text(info, "desc/vepscope/simulated") == "true",
        total_samples=int(total) if total.isdecimal() and len(total) < 19 else None,
        xml=xml,
        exact_times=_text(info, "desc/vepscope/exact_times") == "true",
        coded_pulses=_text(info, "desc/vepscope/coded_pulses") == "true",
        recorded_on=_text(info, "desc/recorded_on"),
    )


def make_header(
    stream: int,
    name: str,
    type: str,
    rate_hz: float,
    format: str,
    channels: list[ChannelHeader],
    *,
    simulated: bool = False,
    exact_times: bool = False,
    coded_pulses: bool = False,
    recorded_on: str = "",
) -> StreamHeader:
    """Describe one of our own streams. Its name is also its source id, so that inlets recover it."""
    info = ElementTree.Element("info")
    _add(info, name=name, type=type, channel_count=len(channels), nominal_srate=rate_hz)
    _add(info, channel_format=format, source_id=name)
    desc = ElementTree.SubElement(info, "desc")
    listed = ElementTree.SubElement(desc, "channels")
    for channel in channels:
        element = ElementTree.SubElement(listed, "channel")
        _add(
            element,
            label=channel.label,
            unit=channel.unit,
            type=channel.type,
            **{"status": "bad"} if channel.bad else {},
        )
        if channel.position_mm:
            _add(
                ElementTree.SubElement(element, "location"),
                **dict(zip("XYZ", channel.position_mm, strict=True)),
            )
    if recorded_on:
        _add(desc, recorded_on=recorded_on)
    flags = {"simulated": simulated, "exact_times": exact_times, "coded_pulses": coded_pulses}
    if raised := {flag: "true" for flag, value in flags.items() if value}:
        _add(ElementTree.SubElement(desc, "vepscope"), **raised)
    return parse_header(stream, '<?xml version="1.0"?>' + ElementTree.tostring(info, encoding="unicode"))


def _parse_xml(xml: str) -> ElementTree.Element:
    if len(xml) > MAX_HEADER_BYTES or "<!DOCTYPE" in xml:
        raise ValueError("its description is over 16 MB, or declares a document type")
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError as error:
        raise ValueError(f"its description is not XML ({error})") from None
    level = [root]
    for _ in range(MAX_HEADER_DEPTH):
        if not (level := [child for element in level for child in element]):
            return root
    raise ValueError(f"its description is nested over {MAX_HEADER_DEPTH} deep")


def _add(parent: ElementTree.Element, **children: object) -> None:
    for tag, value in children.items():
        ElementTree.SubElement(parent, tag).text = _NOT_XML.sub("\ufffd", str(value))


def _text(element: ElementTree.Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _channels(described: list[ElementTree.Element]) -> tuple[ChannelHeader, ...]:
    channels: dict[str, ChannelHeader] = {}
    for number, element in enumerate(described, 1):
        label = _text(element, "label") or _text(element, "name") or f"ch{number}"
        while label in channels:
            label = f"{label}-{number}"
        try:
            factor = float(_text(element, "scaling_factor") or _text(element, "scalingfactor"))
        except ValueError:
            factor = 1.0
        factor = factor if math.isfinite(factor) and factor else 1.0
        unit = _text(element, "unit")
        kind = _text(element, "type")
        bad = _text(element, "status") == "bad"
        channels[label] = ChannelHeader(label, unit, kind, factor, _location(element), bad)
    return tuple(channels.values())


def _location(channel: ElementTree.Element) -> tuple[float, float, float] | None:
    """XDF asks for millimetres. Zeros and metres are no use, and are passed over."""
    try:
        x, y, z = (float(_text(channel, f"location/{axis}")) for axis in "XYZ")
    except ValueError:
        return None
    return (x, y, z) if 2 < math.hypot(x, y, z) < 1000 else None
