"""Chooses the amplifier and the marker stream on evidence, and never the first match."""

from collections.abc import Callable, Collection, Sequence

from ..core.errors import InputError
from ..core.streams import StreamHeader

DETAILS_TYPE = "StimulusDetails"
_BRAIN = {"eeg", "ecog", "seeg", "ieeg", "meg", "exg", "lfp"}
_GENERIC = {"data", "signal", ""}


def carries_markers(header: StreamHeader) -> bool:
    return header.format == "string" or not header.rate_hz or "marker" in header.type.lower()


def matches(header: StreamHeader, wanted: str) -> bool:
    return wanted in (header.name, header.source_id, f"#{header.id}") or wanted.lower() == header.type.lower()


def choose_amplifier(headers: Sequence[StreamHeader], wanted: str, empty: Collection[int] = ()) -> StreamHeader | None:
    """Return None if there is no candidate. Raises InputError if there are equal ones."""

    def rank(header: StreamHeader) -> int:
        kind = header.type.lower()
        return 3 if kind in _BRAIN else 2 if kind in _GENERIC else int(header.rate_hz >= 100 or bool(wanted))

    sampled = [header for header in headers if not carries_markers(header)]
    return choose(sampled, "streams.amplifier", wanted, empty, rank)


def choose_markers(headers: Sequence[StreamHeader], wanted: str, empty: Collection[int] = ()) -> StreamHeader | None:
    def rank(header: StreamHeader) -> int:
        return 2 if "marker" in header.type.lower() else int(header.type != DETAILS_TYPE)

    marking = [header for header in headers if carries_markers(header)]
    return choose(marking, "streams.markers", wanted, empty, rank)


def choose(
    headers: Sequence[StreamHeader],
    key: str,
    wanted: str,
    empty: Collection[int],
    rank: Callable[[StreamHeader], int],
) -> StreamHeader | None:
    """Return the one best-ranked stream that has samples and matches the setting `key`. Rank 0 never wins."""
    able = [h for h in headers if h.id not in empty and rank(h) and (not wanted or matches(h, wanted))]
    best = [header for header in able if rank(header) == max(map(rank, able))]
    if len(best) > 1:
        raise InputError(
            f"Several streams could be {key}:{listing(best)}\n"
            f"Choose with --set {key}=NAME, or by its type, its source or, in a file, its #number."
        )
    return best[0] if best else None


def listing(headers: Collection[StreamHeader], empty: Collection[int] = ()) -> str:
    lines = (f"\n  #{h.id} {h}{', empty' if h.id in empty else ''}" for h in headers)
    return "".join(lines) or " none."
