"""Asks whether markers behave as stimuli do, and says what it leaves out and what stays in doubt."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ....core.markers.kinds import RECURRING, numbers_in, without_numbers
from ....core.text.counting import some
from ....methods.timing.marker_behaviour import FEWEST, followers, is_paced, tick_s

_MOST_TICKING = 20  # labels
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
    for judge in (_all_different, _ticking, _following):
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
        begins_sooner = own_s[0] < others_s[0] and own_s[-1] + 2 * period_s > others_s[-1]
        if not begins_sooner or not is_paced(_without_followers(others_s)):
            continue
        ticks = f"The marker {label!r} ticks every {period_s:.2f} s whatever the others do"
        if len(others_s) >= count / 4:
            found.labels.add(label)
            found.reports.append(f"{ticks}, as a clock or a heart does, and is left out. {_OVERRULE}")
        else:
            found.reports.append(f"{ticks}, and may be a clock or a heart. {_CHOOSE}")


def _without_followers(times_s: np.ndarray) -> np.ndarray:
    gaps_s = np.diff(times_s, prepend=-np.inf)
    return times_s[gaps_s > min(0.25, np.quantile(gaps_s[1:], 0.8) / 4)]


def _following(found: OddMarkers, times_s: np.ndarray, labels: np.ndarray) -> None:
    later, leading, delay_s = followers(times_s, labels)
    if not later or set(later) & set(found.named):
        return
    follows = f"always comes about {1e3 * delay_s:.0f} ms after"
    named = some(map(repr, later))
    if len(leading) == 1 < len(later):  # the first may be the stimulus, or may only announce it
        found.reports.append(
            f"One of {named} {follows} {leading[0]!r}, so each trial counts twice. {_CHOOSE}"
        )
    else:
        found.labels.update(later)
        subject = f"The marker {named}" if len(later) == 1 else f"One of the markers {named}"
        found.reports.append(
            f"{subject} {follows} another, and is left out. {_OVERRULE} If a light sensor sends it, name it "
            "in photodiode.marker."
        )
