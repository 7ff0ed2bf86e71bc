"""Scores the participant's key presses against the targets, and against the dimmings of the cross."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Literal, NamedTuple

from ..events import Event
from .presentation import SAME_FLIP_S, Presentation
from .summary import RunSummary

EARLIEST_S = 0.15
LATEST_S = 2.0
"""A press answers a target if it comes between these times after it."""
_USUAL_S = 0.5
_NEWS_S = 0.3  # for news of a press to arrive
_TIME = attrgetter("marker_time")


class Answer(NamedTuple):
    """What the participant did about one stimulus."""

    response: Literal["hit", "miss", "false-alarm"]
    response_ms: float | None = None
    """From the stimulus's marker to the press."""


def answers(events: Sequence[Event], runs: Sequence[RunSummary]) -> dict[int, Answer]:
    """Return the answers by their stimuli's places among the events, in order.

    A run has none if nothing listened for keys, or if nothing in it was to be answered.
    """
    found: dict[int, Answer] = {}
    for number, run in enumerate(runs, 1):
        if run.presentation.hears_keys:
            first = bisect_left(events, number, key=attrgetter("run"))
            own = events[first : bisect_right(events, number, key=attrgetter("run"))]
            scored = sorted(_of_run(own, run).items())
            found |= {first + at: answer for at, answer in scored if not _has_tag(own[at], "practice")}
    return found


def _of_run(events: Sequence[Event], run: RunSummary) -> dict[int, Answer]:
    targets = sorted({*_tagged(events), *_dimmed(events, run.presentation)})
    times = [events[at].marker_time for at in targets]
    found: dict[int, Answer] = {}
    for press in sorted(run.presentation.presses) if targets else ():
        if press > run.latest_time:
            break
        in_time = targets[bisect_left(times, press - LATEST_S) : bisect_right(times, press - EARLIEST_S)]
        if unanswered := [at for at in in_time if at not in found]:
            at = min(unanswered, key=lambda at: abs(press - events[at].marker_time - _USUAL_S))
            found[at] = Answer("hit", _delay_ms(events[at], press))
        elif not in_time and (at := _shown_during(press, events, run)) is not None:
            at -= at in targets  # too early to be meant for it
            if at >= 0 and at not in targets:
                found.setdefault(at, Answer("false-alarm", _delay_ms(events[at], press)))
    for at, time in zip(targets, times, strict=True):
        if at not in found and _had_its_time(time, run):
            found[at] = Answer("miss")
    return found


def _tagged(events: Sequence[Event]) -> list[int]:
    # The first test only saves time.
    return [
        at for at, event in enumerate(events) if "target" in event.condition and _has_tag(event, "target")
    ]


def _dimmed(events: Sequence[Event], presentation: Presentation) -> Iterator[int]:
    for time in presentation.dims:
        at = bisect_left(events, time - SAME_FLIP_S, key=_TIME)
        if at < len(events) and events[at].marker_time <= time + SAME_FLIP_S:
            yield at


def _shown_during(press: float, events: Sequence[Event], run: RunSummary) -> int | None:
    """Return the stimulus in whose turn a press fell. None in a break, or while a target may be unjudged."""
    at = bisect_right(events, press, key=_TIME) - 1
    if at < 0 or (at == len(events) - 1 and not run.ended):
        return None
    shown = run.presentation.shown_at(events[at])
    since = events[at].marker_time
    in_turn = press - since <= LATEST_S + (shown.duration_s if shown else 0)
    return at if in_turn and not run.presentation.entered(since, press) else None


def _had_its_time(time: float, run: RunSummary) -> bool:
    """Say whether a target's time for an answer has passed, without the run being broken off in it."""
    if run.latest_time < time + LATEST_S + _NEWS_S:
        return False
    return not {"paused", "done", "stopped"} & run.presentation.entered(time, time + LATEST_S)


def _has_tag(event: Event, tag: str) -> bool:
    return tag in event.condition.split("/")


def _delay_ms(event: Event, press: float) -> float:
    return round(1e3 * (press - event.marker_time), 1)
