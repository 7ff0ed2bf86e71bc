"""The presenter's two streams. Each sample of the second is one JSON object with an `event` key."""

from dataclasses import dataclass
from typing import Any, Literal
from xml.etree import ElementTree

from .streams import ChannelHeader, StreamHeader, make_header, parse_header

OUR_MARKERS = "vepscope-markers"
OUR_DETAILS = "vepscope-details"
DETAILS_TYPE = "StimulusDetails"
OTHER_PRESENTER_TYPE = "OtherPresenter"
"""The type under which a recording keeps the markers of a presenter that is not its own."""
RESULTS_TYPE = "VepscopeResults"
"""The type of the stream on which a monitor sends its verdicts. It is never taken for markers."""
KEYS_TYPE = "SimulatedKeys"
"""The type of the stream on which the simulated patient presses the key, in the form of details."""
_SIGNED = ("process", "participant", "owner")

Detail = dict[str, Any]
"""One sample of the details stream."""

PresenterState = Literal[
    "waiting", "instructions", "practice", "running", "rest", "paused", "done", "stopped"
]


@dataclass(frozen=True)
class PresenterId:
    """Whose a presenter is. One of an earlier release gives only its host."""

    process: str = ""
    """New with each start, and the same on both streams."""
    participant: str = ""
    owner: str = ""
    """The token of the session that started it, if one did."""
    host: str = ""
    """LSL adds this."""

    def __str__(self) -> str:
        whose = f" for {self.participant}" if self.participant else ""
        return f"a presenter{whose} on {self.host}"


def presenter_id(header: StreamHeader) -> PresenterId | None:
    """Return whose presenter sends a stream, or None if it is no presenter of ours."""
    if header.source_id not in (OUR_MARKERS, OUR_DETAILS):
        return None
    info = ElementTree.fromstring(header.xml)
    said = {key: info.findtext(f"desc/presenter/{key}", "") for key in _SIGNED}
    return PresenterId(**said, host=info.findtext("hostname", ""))


def signed(header: StreamHeader, presenter: PresenterId) -> StreamHeader:
    """Return one of the presenter's streams with whose it is."""
    info = ElementTree.fromstring(header.xml)
    signature = ElementTree.SubElement(next(info.iter("desc")), "presenter")
    for key in _SIGNED:
        ElementTree.SubElement(signature, key).text = getattr(presenter, key)
    return parse_header(header.id, ElementTree.tostring(info, encoding="unicode"))


def presenter_headers(
    *, simulated: bool = False, coded_pulses: bool = False
) -> tuple[StreamHeader, StreamHeader]:
    """Return the marker stream and the details stream."""
    return (
        make_header(
            2,
            OUR_MARKERS,
            "Markers",
            0,
            "string",
            [ChannelHeader("marker")],
            simulated=simulated,
            coded_pulses=coded_pulses,
        ),
        make_header(3, OUR_DETAILS, DETAILS_TYPE, 0, "string", [ChannelHeader("json")], simulated=simulated),
    )
