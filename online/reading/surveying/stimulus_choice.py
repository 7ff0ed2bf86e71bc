"""Tells the stimuli among a recording's markers or codes from all else that they hold."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ....core.events import selected
from ....core.markers.choice import CODE_MARKER, LIGHT_SENSOR, TimingMarker, condition_of
from ....core.markers.kinds import RECURRING, NonStimuli, find_non_stimuli
from ....core.markers.port import PortCoding, decoded_markers
from ....core.settings.schema import NONE, Settings
from ....core.text.counting import some
from ....core.wiring import Wiring
from ....methods.timing.port_coding import find_port
from . import event_reports
from .event_source import stimuli_among
from .evidence import FIRST_MARKERS, MarkerCensus
from .odd_markers import odd_markers

_SAME_STIMULUS_S = 0.05  # closer markers describe one stimulus

Timed = Sequence[tuple[float, str]]


@dataclass(frozen=True)
class StimulusChoice:
    """The stimuli among some markers or codes."""

    labels: Counter[str]
    """Of all the markers or codes."""
    stimuli: Counter[str]
    non_stimuli: NonStimuli | None
    conditions: Counter[str]
    """Those of the first stimuli."""
    intervals_s: list[float]
    """From each of the first stimuli to the next."""
    reports: list[str]
    timing_marker: TimingMarker | None
    port: PortCoding | None = None


def among_markers(
    censuses: Sequence[MarkerCensus], wiring: Wiring, settings: Settings, *, ours: bool
) -> StimulusChoice:
    """Choose among the markers of some streams. Those of our own presenter need no guess."""
    each = [census.timed for census in censuses]
    port = None if ours else find_port(_in_order(each), wiring.amplifier.rate_hz, settings)
    timed = _in_order([decoded_markers(own, port) for own in each] if port else each)
    labels = Counter(label for _, label in timed)
    reports = [event_reports.port_repairs(port, labels, settings.trigger.mask)] if port else []
    found = among_events(timed, labels, wiring, settings, guess=not ours)
    return replace(found, reports=reports + found.reports, port=port)


def among_events(
    timed: Timed, labels: Counter[str], wiring: Wiring, settings: Settings, *, guess: bool
) -> StimulusChoice:
    """Choose among markers or codes, by their words and their behaviour, unless the settings name them."""
    events = settings.events
    non_stimuli = None
    reports = list(_unused_names(labels, settings))
    if timing_marker := _timing_marker(labels, wiring, settings):
        timed = [marker for marker in timed if marker[1] not in timing_marker]
        labels = Counter({label: count for label, count in labels.items() if label not in timing_marker})
        if timing_marker.of_light and not settings.photodiode.marker:
            reports.append(
                f"The {LIGHT_SENSOR} markers are taken for a light sensor's, and time the trials. "
                "photodiode.channel=none overrules that."
            )
    if guess and not events.include:
        non_stimuli = find_non_stimuli(labels)
        worded = stimuli_among(labels, settings, non_stimuli)
        if worded and (left_out := labels - worded):
            reports.append(
                f"Taken for responses or notes, and not for stimuli: {event_reports.listed(left_out)}. "
                "events.include overrules that."
            )
        odd = odd_markers(_first_stimuli(timed, settings, non_stimuli), events.names)
        non_stimuli = replace(non_stimuli, behaving=frozenset(odd.labels), counters=frozenset(odd.counters))
        reports += odd.reports
    first = _first_stimuli(timed, settings, non_stimuli)
    conditions = Counter(condition for _, condition in first)
    if non_stimuli:
        reports += event_reports.near_twins(conditions)
        reports += event_reports.doubtful_markers(first, events.repeat_ms)
    gaps_s = [later - time for (time, _), (later, _) in pairwise(first)]
    intervals_s = [gap_s for gap_s in gaps_s if gap_s > _SAME_STIMULUS_S]
    stimuli = stimuli_among(labels, settings, non_stimuli)
    return StimulusChoice(labels, stimuli, non_stimuli, conditions, intervals_s, reports, timing_marker)


def _in_order(each: Sequence[Timed]) -> Timed:
    return sorted((marker for timed in each for marker in timed), key=lambda marker: marker[0])


def _first_stimuli(timed: Timed, settings: Settings, non_stimuli: NonStimuli | None) -> Timed:
    first = timed[:FIRST_MARKERS]
    labels = {label for _, label in first}
    conditions = {label: condition_of(label, settings.events, non_stimuli) for label in labels}
    return [(time_s, condition) for time_s, label in first if (condition := conditions[label])]


def _timing_marker(labels: Counter[str], wiring: Wiring, settings: Settings) -> TimingMarker | None:
    if CODE_MARKER in labels:
        return TimingMarker(CODE_MARKER, of_light=False)
    if wiring.light or settings.photodiode.channel == NONE:
        return None
    if settings.photodiode.marker:
        return TimingMarker(settings.photodiode.marker, of_light=True)
    sensed = Counter({label: count for label, count in labels.items() if selected(label, [LIGHT_SENSOR])})
    if not sensed or (settings.events.include and stimuli_among(sensed, settings, None)):
        return None
    others = labels - sensed
    n_stimuli = stimuli_among(others, settings, find_non_stimuli(others)).total()
    times_them = n_stimuli >= RECURRING and sensed.total() >= n_stimuli / 2
    return TimingMarker(LIGHT_SENSOR, of_light=True) if times_them else None


def _unused_names(labels: Counter[str], settings: Settings) -> Iterator[str]:
    unused = [
        repr(name)
        for name, patterns in settings.events.names.items()
        if name not in labels and not any(selected(label, patterns) for label in labels)
    ]
    if unused and labels.total() >= 4 * RECURRING:
        yield f"No marker fits {some(unused)} of events.names. There are {event_reports.listed(labels)}."
