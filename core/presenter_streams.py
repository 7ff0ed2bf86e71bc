"""The presenter's two streams. Each sample of the second is one JSON object with an `event` key."""

from typing import Any, Literal

from .streams import ChannelHeader, StreamHeader, make_header

OUR_MARKERS = "vepscope-markers"
DETAILS_TYPE = "StimulusDetails"

Detail = dict[str, Any]
"""One sample of the details stream."""

PresenterState = Literal[
    "waiting", "instructions", "practice", "running", "rest", "paused", "done", "stopped"
]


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
        make_header(
            3, "vepscope-details", DETAILS_TYPE, 0, "string", [ChannelHeader("json")], simulated=simulated
        ),
    )
