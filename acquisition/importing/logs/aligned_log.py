"""A log's events on the recording's clock, and the settings under which the engine times them."""

from dataclasses import dataclass, field

from ....core.markers.choice import CODE_MARKER
from ....core.settings.schema import NONE
from ..imported import Annotation
from .code_trains import CodeTrain
from .pulse_sources import PulseSources

_LAG_MS = 30  # either way; the aligned times lie on their pulses, so no other lag is in question
ON_THEIR_PULSES: dict[str, object] = {"photodiode.min_lag_ms": -_LAG_MS, "photodiode.max_lag_ms": _LAG_MS}


@dataclass(frozen=True)
class AlignedLog:
    """A log's events on the recording's clock."""

    markers: list[Annotation]
    changes: dict[str, object]
    """The settings under which the engine pairs them with their pulses."""
    details: list[tuple[float, str]] = field(default_factory=list)
    coded: bool = False
    rows: list[int] = field(default_factory=list)
    """Each marker's place in our presenter's log."""
    timing_markers: list[Annotation] = field(default_factory=list)
    """Those of a light sensor or a port, which time the events."""


def timed_by_codes(
    markers: list[Annotation], train: CodeTrain, sources: PulseSources, warnings: list[str]
) -> AlignedLog:
    """Return events that were aligned with trigger codes. A light sensor's markers time them even better."""
    sensed = [Annotation(time_s, 0, label) for time_s, label in sources.sensor_markers()]
    if len(sensed) >= len(markers) / 2:
        return AlignedLog(markers, {}, timing_markers=sensed)
    warnings.append("No photodiode times the trials, so latencies include the screen's delay.")
    changes = ON_THEIR_PULSES | {"photodiode.channel": NONE}
    if not train.from_markers:
        return AlignedLog(markers, changes | {"trigger.channel": train.name})
    received = [Annotation(time_s, 0, CODE_MARKER) for time_s in train.times_s.tolist()]
    return AlignedLog(markers, changes, timing_markers=received)
