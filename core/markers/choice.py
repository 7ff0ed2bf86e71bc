"""Which markers are stimuli, and the condition of each."""

from dataclasses import dataclass

from ..events import selected
from ..settings.schema import EventSettings
from .kinds import NonStimuli

LIGHT_SENSOR = "Optic"
"""The type of the markers that BrainVision's light sensor sends."""
CODE_MARKER = "vepscope/trigger-code"
"""Stands in an aligned log where the recording's port received a code."""


@dataclass(frozen=True)
class TimingMarker:
    """The markers that are no stimuli, but time them as the edges on a channel would."""

    pattern: str
    of_light: bool

    def __contains__(self, label: str) -> bool:
        return selected(label, [self.pattern])


def given_name(label: str, events: EventSettings) -> str | None:
    """Return the first of `events.names` that takes a marker."""
    return next((name for name, patterns in events.names.items() if selected(label, patterns)), None)


def condition_of(label: str, events: EventSettings, non_stimuli: NonStimuli | None) -> str | None:
    """Return a marker's condition, or None if it is no stimulus."""
    name = given_name(label, events)
    if events.include:
        included = any(selected(each, events.include) for each in (label, name) if each)
        return (name or label) if included else None
    return name or (None if not label or label in (non_stimuli or ()) else label)


def named_patterns(events: EventSettings) -> list[str]:
    """Return every marker that a setting names."""
    return [*events.include, *events.exclude, *(each for own in events.names.values() for each in own)]
