"""Chooses the amplifier and the marker stream on evidence, and never the first match."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from ..core.errors import InputError
from ..core.presenter_streams import DETAILS_TYPE, KEYS_TYPE, OTHER_PRESENTER_TYPE, OUR_MARKERS, RESULTS_TYPE
from ..core.settings.schema import NONE, Settings
from ..core.streams import StreamHeader
from ..core.wiring import Wiring, wire

_BRAIN = {"eeg", "ecog", "seeg", "ieeg", "meg", "exg", "lfp", "ephys"}
_GENERIC = {"data", "signal", ""}
_OTHER_DEVICE = re.compile(
    r"gaze|eye|pupil|audio|sound|video|mocap|motion|position|accel|gyro|ppg|gsr|eda$|impedance|quality|battery",
    re.IGNORECASE,
)


class SeveralMarkerStreamsError(InputError):
    """Several streams could hold the stimuli. All of them can be recorded meanwhile."""


def may_be_brain(header: StreamHeader) -> bool:
    """Say whether a stream could be an amplifier's, and is no eye tracker, microphone or the like."""
    return not carries_markers(header) and not _OTHER_DEVICE.search(header.type)


def carries_markers(header: StreamHeader) -> bool:
    """Say whether a stream holds events, and not samples of a signal."""
    return header.format == "string" or not header.rate_hz or "marker" in header.type.lower()


def lacks_its_rate(header: StreamHeader, *named: str) -> bool:
    """Say whether a stream holds samples, by its type or as it is `named`, but declares no rate."""
    meant = header.type.lower() in _BRAIN or any(matches(header, wanted) for wanted in named if wanted)
    return meant and not header.rate_hz and header.format != "string" and "marker" not in header.type.lower()


def matches(header: StreamHeader, wanted: str) -> bool:
    """Say whether `wanted` is a stream's name, source, type or #number."""
    return wanted in (header.name, header.source_id, f"#{header.id}") or wanted.lower() == header.type.lower()


def choose_wiring(
    headers: Sequence[StreamHeader], settings: Settings, empty: Collection[int] = ()
) -> Wiring | None:
    """Return None while the amplifier, or the stream that `photodiode.stream` names, is missing."""
    amplifier, light = choose_sampled(headers, settings, empty)
    if amplifier is None or (settings.photodiode.stream and light is None):
        return None
    marking = choose_markers(headers, settings.streams.markers, empty)
    markers = marking[0] if marking else None
    details = [h for h in headers if h.type == DETAILS_TYPE and h.format == "string" and h != markers]
    only_details = details[0] if len(details) == 1 else None
    wiring = wire(
        settings, amplifier, markers, only_details, light, other_rates(headers, amplifier), marking[1:]
    )
    # A simulation that runs beside a real patient must never answer for them.
    keys = [h for h in headers if h.type == KEYS_TYPE and h.format == "string" and amplifier.simulated]
    return replace(wiring, keys=keys[0]) if len(keys) == 1 else wiring


def other_rates(headers: Sequence[StreamHeader], amplifier: StreamHeader) -> list[StreamHeader]:
    """Return the streams that hold the channels of the amplifier's file which have another rate."""
    return [
        header for header in headers if amplifier.exact_times and header.exact_times and header != amplifier
    ]


def choose_sampled(
    headers: Sequence[StreamHeader], settings: Settings, empty: Collection[int] = ()
) -> tuple[StreamHeader | None, StreamHeader | None]:
    """Return the amplifier, and the stream that `photodiode.stream` names."""
    sampled = [header for header in headers if not carries_markers(header)]
    named = settings.photodiode.stream
    light = choose(sampled, "photodiode.stream", named, empty, lambda _: 1) if named else None
    others = [header for header in sampled if header != light]
    wanted = settings.streams.amplifier
    return choose_amplifier(sampled if wanted or not others else others, wanted, empty), light


def choose_amplifier(
    headers: Sequence[StreamHeader], wanted: str, empty: Collection[int] = ()
) -> StreamHeader | None:
    """Return the amplifier's stream, or None without a candidate. Raises InputError for equal ones."""

    def rank(header: StreamHeader) -> int:
        kind = header.type.lower()
        return (
            3
            if kind in _BRAIN
            else 2
            if kind in _GENERIC
            else int(bool(wanted) or (header.rate_hz >= 100 and may_be_brain(header)))
        )

    sampled = [header for header in headers if not carries_markers(header)]
    return choose(sampled, "streams.amplifier", wanted, empty, rank)


def choose_markers(
    headers: Sequence[StreamHeader], wanted: str, empty: Collection[int] = ()
) -> list[StreamHeader]:
    """Return the one marker stream that the evidence points to, or all that are `wanted`."""

    def rank(header: StreamHeader) -> int:
        if header.source_id == OUR_MARKERS:  # an amplifier's own only repeat our trigger codes
            return 3
        if header.type in (OTHER_PRESENTER_TYPE, RESULTS_TYPE):
            return int(bool(wanted))
        if "marker" in header.type.lower():
            return 2
        if header.type in (DETAILS_TYPE, KEYS_TYPE):
            return 0
        return int(bool(wanted) or not _OTHER_DEVICE.search(header.type))

    marking = [header for header in headers if carries_markers(header) and wanted != NONE]
    is_one = any(matches(header, wanted) for header in marking)
    names = [wanted] if is_one else [name.strip() for name in wanted.split(",")]
    found = list(dict.fromkeys(each for name in names for each in _best(marking, name, empty, rank)))
    if len(found) > 1 and not wanted:
        raise SeveralMarkerStreamsError(
            f"{_several('streams.markers', found)} To use several, put commas between them. A name that they "
            "share takes them all."
        )
    return found


def choose(
    headers: Sequence[StreamHeader],
    key: str,
    wanted: str,
    empty: Collection[int],
    rank: Callable[[StreamHeader], int],
) -> StreamHeader | None:
    """Return the one best-ranked stream that has samples and matches the setting `key`. Rank 0 never wins."""
    best = _best(headers, wanted, empty, rank)
    if len(best) > 1:
        raise InputError(_several(key, best))
    return best[0] if best else None


def _best(
    headers: Sequence[StreamHeader], wanted: str, empty: Collection[int], rank: Callable[[StreamHeader], int]
) -> list[StreamHeader]:
    able = [h for h in headers if h.id not in empty and rank(h) and (not wanted or matches(h, wanted))]
    return [header for header in able if rank(header) == max(map(rank, able))]


def _several(key: str, headers: Sequence[StreamHeader]) -> str:
    return (
        f"Several streams could be {key}:{listing(headers)}\n"
        f"Choose with --set {key}=NAME, or by its type, its source or, in a file, its #number."
    )


def listing(headers: Collection[StreamHeader], empty: Collection[int] = ()) -> str:
    """Return the streams as indented lines, for a message."""
    lines = (f"\n  #{h.id} {h}{', empty' if h.id in empty else ''}" for h in headers)
    return "".join(lines) or " none."
