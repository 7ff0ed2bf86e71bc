"""Whether the participant attends: their answers, and the stretches without a response."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, takewhile

from ...core.events import DISCARDED, KEPT, Stretch
from ...core.run.answers import Answer
from ...core.text.counting import counted, some
from .snapshot import Results

_MISSES_IN_A_ROW = 3
_LATEST_REACTIONS = 10
_MANY_MISSES = 0.25  # of the targets


@dataclass(frozen=True)
class Attention:
    """How the participant is doing. Practice and discarded stimuli do not count."""

    hits: int = 0
    misses: int = 0
    false_alarms: int = 0
    misses_in_a_row: int = 0
    reaction_ms: tuple[float, ...] = ()
    """Of the latest hits, the newest last."""
    lapse: Stretch | None = None
    """The latest stretch without the response that is not discarded."""
    is_lapsing: bool = False
    """Whether that is going on now."""
    warnings: tuple[str, ...] = ()
    """What the operator should know right now."""


def attention(results: Results) -> Attention:
    """Return how the participant is doing by now."""
    answers = _counted_answers(results)
    counts = Counter(answer.response for answer in answers)
    to_targets = [answer.response for answer in answers if answer.response != "false-alarm"]
    misses_in_a_row = len(list(takewhile("miss".__eq__, reversed(to_targets))))
    reaction_ms = [answer.response_ms or 0.0 for answer in answers if answer.response == "hit"]
    stretches = _stretches(results, results.lapses.spans[-1:])
    is_lapsing = bool(stretches) and results.lapses.is_open and not results.ended

    warnings = []
    if is_lapsing:
        length_s = sum(to_s - from_s for _, from_s, to_s in stretches)
        warnings.append(
            f"RESPONSE GONE for {length_s:.0f} s: the trials no longer carry it. Check that the participant "
            "is awake and looks at the screen."
        )
    if misses_in_a_row >= _MISSES_IN_A_ROW and not results.ended:
        warnings.append(
            f"NO ANSWER to the last {misses_in_a_row} targets. Check that the participant is awake, and can "
            "reach the space bar."
        )
    return Attention(
        hits=counts["hit"],
        misses=counts["miss"],
        false_alarms=counts["false-alarm"],
        misses_in_a_row=misses_in_a_row,
        reaction_ms=tuple(reaction_ms[-_LATEST_REACTIONS:]),
        lapse=stretches[-1] if stretches else None,
        is_lapsing=is_lapsing,
        warnings=tuple(warnings),
    )


def lapse_stretches(results: Results) -> list[Stretch]:
    """Return the stretches without the response that are not discarded, one for each lapse and run."""
    return _stretches(results, results.lapses.spans)


def n_kept_in_lapses(results: Results) -> int:
    """Return how many of the trials in the averages lack the response that the earlier ones had."""
    within = (event for first, last in results.lapses.spans for event in results.events[first : last + 1])
    return sum(event.status == KEPT for event in within)


def lapse_sentence(results: Results) -> str:
    """Return the stretches without the response and how to leave them out, or nothing if there are none."""
    stretches = lapse_stretches(results)
    if not stretches:
        return ""
    several_runs = len(results.runs) > 1
    places = (
        f"from {start:g} to {end:g} s" + f" of run {run}" * several_runs for run, start, end in stretches
    )
    discard = [list(each) for each in (*results.settings.events.discard, *stretches)]
    return (
        f"The trials {some(places)} lack the response that the earlier ones had, as when the participant "
        f"does not look. They are still in the averages, and events.discard={discard} leaves them out."
    )


def attention_warnings(results: Results) -> Iterator[str]:
    """Yield what a reader of the results should know of the participant's attention."""
    if sentence := lapse_sentence(results):
        yield sentence
    to_targets = [each.response for each in _counted_answers(results) if each.response != "false-alarm"]
    misses = to_targets.count("miss")
    longest = max((len(list(row)) for response, row in groupby(to_targets) if response == "miss"), default=0)
    if longest >= _MISSES_IN_A_ROW or misses >= max(_MISSES_IN_A_ROW, _MANY_MISSES * len(to_targets)):
        in_a_row = f", {longest} of them in a row" * (_MISSES_IN_A_ROW <= longest < len(to_targets))
        yield (
            f"{misses} of {counted(len(to_targets), 'target')} went unanswered{in_a_row}. events.tsv says "
            "which."
        )


def _counted_answers(results: Results) -> list[Answer]:
    return [answer for at, answer in results.answers.items() if results.events[at].status != DISCARDED]


def _stretches(results: Results, spans: tuple[tuple[int, int], ...]) -> list[Stretch]:
    """The times are rounded outwards to a tenth of a second."""
    stretches = []
    for first, last in spans:
        by_part = groupby(
            results.events[first : last + 1], lambda event: (event.run, event.status == DISCARDED)
        )
        for (run, is_discarded), events in by_part:
            positions = [event.position for event in events if event.position is not None]
            if positions and not is_discarded:
                tenths = [10 * each / results.layout.rate_hz for each in (positions[0], positions[-1])]
                stretches.append((run, math.floor(tenths[0] - 1e-6) / 10, math.ceil(tenths[1] + 1e-6) / 10))
    return stretches
