"""Asks whether markers behave as stimuli do, and says what it leaves out and what stays in doubt."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ....core.markers.kinds import RECURRING, numbers_in, without_numbers
from ....core.text.counting import some
from ....methods.timing.marker_behaviour import FEWEST, followers, in_every_trial, outlasts_a_task, tick_s

_MOST_TICKING = 20  # labels
_SHORTEST_FIXATION_S = 0.12
_OVERRULE = "events.include overrules that."
_CHOOSE = "Name the stimuli in events.include."


@dataclass
class OddMarkers:
    """What the markers' behaviour shows."""

    named: Collection[str]
    """The user's own conditions, which are never left out."""
    labels: set[str] = field(default_factory=set)
    """Those to leave out."""
    counters: set[str] = field(default_factory=set)
    """And the patterns of those to leave out, with a wildcard for each number."""
    reports: list[str] = field(default_factory=list)


def odd_markers(timed: Sequence[tuple[float, str]], named: Collection[str]) -> OddMarkers:
    """Judge the markers that could be stimuli, which are in order of time."""
    found = OddMarkers(named)
    for judge in (_all_different, _ticking, _following, _in_sequence):
        left = [
            (time_s, label)
            for time_s, label in timed
            if label not in found.labels and without_numbers(label) not in found.counters
        ]
        if len(left) >= FEWEST:
            times_s, labels = map(np.array, zip(*left, strict=True))
            judge(found, times_s, labels)
    return found


def _all_different(found: OddMarkers, _times_s: np.ndarray, labels: np.ndarray) -> None:
    counts = Counter(labels.tolist())
    single = [label for label in labels.tolist() if counts[label] == 1]
    patterns = Counter(map(without_numbers, single))
    conditions = [label for label, count in counts.items() if count >= RECURRING]
    numbered = [pattern for pattern, count in patterns.items() if count >= RECURRING]
    if len(conditions) > 1 and len(numbered) == 1 and _only_counts(numbered[0], counts):
        found.counters.add(numbered[0])
        found.reports.append(
            f"The markers {numbered[0]!r} only count upwards, and are not taken for stimuli. {_OVERRULE}"
        )
    elif len(single) >= max(FEWEST, len(labels) / 3):
        names = ", ".join(f'{_name_for(each)} = "{each}"' for each in numbered[:4] if _name_for(each))
        example = names or 'face = "face*"'
        found.reports.append(
            f"{len(single)} of the first {len(labels)} markers come only once, and each is a condition of "
            f"its own. Group them with events.names, as in {{{example}}}."
        )


def _only_counts(pattern: str, counts: Counter[str]) -> bool:
    own = [label for label in counts if without_numbers(label) == pattern]
    numbers = [numbers_in(label) for label in own]
    return numbers == sorted(numbers) and all(counts[label] == 1 for label in own)


def _name_for(pattern: str) -> str:
    return "".join(letter for letter in pattern if letter.isascii() and letter.isalpha())[:20]


def _ticking(found: OddMarkers, times_s: np.ndarray, labels: np.ndarray) -> None:
    for label, count in Counter(labels.tolist()).most_common(_MOST_TICKING):
        own_s = times_s[labels == label]
        others_s = times_s[~np.isin(labels, [label, *found.labels])]
        if label in found.named or (period_s := tick_s(own_s, others_s)) is None:
            continue
        if not outlasts_a_task(own_s, others_s):
            continue
        ticks = f"The marker {label!r} ticks every {period_s:.2f} s whatever the others do"
        if len(others_s) >= count / 4:
            found.labels.add(label)
            found.reports.append(f"{ticks}, as a clock or a heart does, and is left out. {_OVERRULE}")
        else:
            found.reports.append(f"{ticks}, and may be a clock or a heart. {_CHOOSE}")


def _following(found: OddMarkers, times_s: np.ndarray, labels: np.ndarray) -> None:
    later, leading, delay_s = followers(times_s, labels)
    # A single first marker may be the stimulus, or may only announce it.
    may_announce = len(leading) == 1 and (len(later) > 1 or delay_s > _SHORTEST_FIXATION_S)
    if not later or may_announce or set(later) & set(found.named):
        return
    found.labels.update(later)
    named = some(map(repr, later))
    subject = f"The marker {named}" if len(later) == 1 else f"One of the markers {named}"
    found.reports.append(
        f"{subject} always comes about {1e3 * delay_s:.0f} ms after another ({some(map(repr, leading))}), "
        f"and is left out. {_OVERRULE} If a light sensor sends it, name it in photodiode.marker."
    )


def _in_sequence(found: OddMarkers, times_s: np.ndarray, labels: np.ndarray) -> None:
    if fixed := in_every_trial(times_s, labels):
        found.reports.append(
            f"The markers come in a fixed sequence, with {some(map(repr, fixed))} in every trial. All count "
            "as stimuli, although a fixation, an offset or a response may be among them. "
            f"{_CHOOSE}"
        )
