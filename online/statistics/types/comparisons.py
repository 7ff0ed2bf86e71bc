"""Which sets of trials are compared, and their averages."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....core.events import POOLED, selected
from ....core.markers.design import Design
from ....core.settings.schema import Settings
from ....core.visual_field import null_condition
from ...store.trial_store import TrialSet, TrialStore
from .waves import Average, Wave, difference_wave, joined, remainder

REST = "rest"
THE_REST = "the rest"
"""How sentences and pictures name that second set, since a marker may be `rest` too."""
NULL = "null"
OFF = "off"
"""The multifocal frames that lack a patch."""


@dataclass(frozen=True)
class Comparison:
    """Some conditions against others."""

    condition: str
    against: str
    """A condition, `rest`, `null` or `off`."""
    by_pattern: bool = False
    """Whether the two are the user's patterns, which may each select several conditions."""

    def side_of(self, condition: str) -> bool | None:
        """Return True for a condition of the first set, False for one of the second, and else None."""
        return _side(self, condition)

    def side_of_trial(self, conditions: tuple[str, ...]) -> bool | None:
        """Return the same for a trial with these conditions."""
        return self.condition in conditions if self.on_or_off else _side(self, conditions[0])

    @property
    def second(self) -> str:
        """The second set's name beside those of conditions."""
        return THE_REST if self.against == REST else self.against

    @property
    def on_or_off(self) -> bool:
        """Whether the second set is all the trials that lack the condition, whatever else they have."""
        return self.against == OFF and not self.by_pattern

    def is_place(self, design: Design) -> bool:
        """Say whether this is how the design tests one condition for a response, as it does a place."""
        return design.by_contrast and not self.by_pattern


ContrastKey = tuple[str, Comparison]
"""A signal, and the sets of trials that are compared."""
ALL_PLACES = Comparison(POOLED, NULL)


@lru_cache(maxsize=2**17)
def _side(comparison: Comparison, condition: str) -> bool | None:
    blank = null_condition([condition]) is not None
    if comparison.against == NULL and blank:
        return False
    if comparison.condition in (condition, POOLED):
        return True
    if not comparison.by_pattern:
        return False if comparison.against == REST else None
    first = _selects(comparison.condition, condition)
    second = not first if comparison.against == REST else _selects(comparison.against, condition)
    return first if first != second else None


def _selects(pattern: str, condition: str) -> bool:
    """As in `events.include`, except that `object/object` does not select every `object/...`."""
    tags = pattern.split("/")
    return pattern == condition or (len(set(tags)) == len(tags) and selected(condition, [pattern]))


def own_pairs(settings: Settings) -> list[Comparison]:
    """Return the comparisons that the settings name."""
    return [Comparison(*pair, by_pattern=True) for pair in dict.fromkeys(settings.contrasts.pairs)]


def sides_of(comparison: Comparison, conditions: Iterable[str]) -> tuple[bool | None, ...]:
    """Return each condition's `side_of`. The pooled trials belong to neither set."""
    return _sides(comparison, tuple(conditions))


@lru_cache(maxsize=1024)
def _sides(comparison: Comparison, conditions: tuple[str, ...]) -> tuple[bool | None, ...]:
    return tuple(None if name == POOLED else comparison.side_of(name) for name in conditions)


def has_both_sides(comparison: Comparison, conditions: Iterable[str]) -> bool:
    """Say whether some of these conditions belong to each set."""
    sides = sides_of(comparison, conditions)
    return True in sides and False in sides


def comparisons(settings: Settings, conditions: Collection[str]) -> list[Comparison]:
    """Return the comparisons to make among these conditions."""
    names = [name for name in conditions if name != POOLED]
    design = Design.declared(settings)
    if design.simultaneous:
        return [Comparison(name, OFF) for name in names]
    own = [pair for pair in own_pairs(settings) if has_both_sides(pair, names)]
    if len(names) < 2 or (own and not design.by_contrast):
        return own
    blank = design.blank_among(names)
    return [*own, *(Comparison(name, NULL if blank else REST) for name in names if name != blank)]


def members(comparison: Comparison, conditions: Collection[str]) -> tuple[list[str], list[str]]:
    """Return the conditions of the first set, and those of the second."""
    sides = list(zip(conditions, sides_of(comparison, conditions), strict=True))
    return [name for name, side in sides if side is True], [name for name, side in sides if side is False]


def trial_sets(
    store: TrialStore, key: ContrastKey, conditions: Collection[str], n_kept: int, *, grouped: bool = False
) -> tuple[TrialSet, TrialSet]:
    """Return both sets' stored trials, in their order in time or `grouped` by condition."""
    signal, comparison = key
    select = store.select_grouped if grouped else store.select
    first, second = members(comparison, conditions)
    if comparison.on_or_off:
        return select(signal, first, n_kept), store.select_others(signal, first, n_kept)
    return select(signal, first, n_kept), select(signal, second, n_kept)


def both_sides(averages: Mapping[str, Average], comparison: Comparison) -> tuple[Average, Average]:
    """Return the averages of the first set and of the second."""
    if comparison.on_or_off:
        return averages[comparison.condition], remainder(averages[POOLED], averages[comparison.condition])
    first, second = members(comparison, averages)
    return _average_of(averages, first), _average_of(averages, second)


def _average_of(averages: Mapping[str, Average], conditions: list[str]) -> Average:
    """A set of most conditions is quicker to take from the pooled average than to join."""
    inside = {POOLED, *conditions}
    outside = [average for name, average in averages.items() if name not in inside]
    if len(conditions) > 2 * len(outside) + 1:
        return remainder(averages[POOLED], joined(outside))
    return joined([averages[name] for name in conditions])


def mean_difference(averages: Mapping[str, Average], comparison: Comparison) -> np.ndarray:
    """Return the first set's mean less the second's, which is quicker than joining their errors too."""
    means = []
    for conditions in members(comparison, averages):
        parts = [averages[name] for name in conditions]
        counts = np.sum([part.counts for part in parts], axis=0).clip(1)
        means.append(sum(part.mean * (part.counts / counts)[:, None] for part in parts))
    return np.asarray(means[0] - means[1])


def one_channel(averages: Mapping[str, Average], index: int) -> dict[str, Average]:
    """Return the averages of a single channel."""
    return {name: each.only(index) for name, each in averages.items()}


class WithoutOverlap(Mapping[str, Wave]):
    """The places' averages less what all trials share. Each is worked out when it is first asked for."""

    def __init__(self, averages: Mapping[str, Average]) -> None:
        self._averages = averages
        self._null = null_condition(averages)
        self._done: dict[str, Wave] = {}

    def __getitem__(self, condition: str) -> Wave:
        own = self._averages[condition]
        if not self._null and (condition == POOLED or len(self._averages) < 3):
            return own
        if condition not in self._done:
            shared = (
                self._averages[self._null]
                if self._null
                else both_sides(self._averages, Comparison(condition, REST))[1]
            )
            self._done[condition] = difference_wave(own, shared)
        return self._done[condition]

    def __contains__(self, condition: object) -> bool:
        return condition in self._averages

    def __iter__(self) -> Iterator[str]:
        return iter(self._averages)

    def __len__(self) -> int:
        return len(self._averages)
