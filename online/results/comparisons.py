"""Which sets of trials are compared, and their averages."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import numpy as np

from ...core.events import POOLED, selected
from ...core.markers.design import Design
from ...core.settings.schema import Settings
from ...core.visual_field import null_condition
from .averages import RunningErp

REST = "rest"
NULL = "null"


@dataclass(frozen=True)
class Comparison:
    """Some conditions against others."""

    condition: str
    against: str
    """A condition, `rest` or `null`."""
    by_pattern: bool = False
    """Whether the two are the user's patterns, which may each select several conditions."""

    def side_of(self, condition: str) -> bool | None:
        """Return True for a condition of the first set, False for one of the second, and else None."""
        return _side(self, condition)


@lru_cache(maxsize=2**16)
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
    own = [pair for pair in own_pairs(settings) if has_both_sides(pair, names)]
    design = Design.declared(settings)
    if len(names) < 2 or (own and not design.by_contrast):
        return own
    blank = design.blank_among(names)
    return [*own, *(Comparison(name, NULL if blank else REST) for name in names if name != blank)]


def both_sides(averages: Mapping[str, RunningErp], comparison: Comparison) -> tuple[RunningErp, RunningErp]:
    """Return the averages of the first set and of the second."""
    return _one_side(averages, comparison, True), _one_side(averages, comparison, False)


def _one_side(averages: Mapping[str, RunningErp], comparison: Comparison, wanted: bool) -> RunningErp:
    """A set of most conditions is quicker to take from the pooled average than to join."""
    inside = []
    outside = []
    for (name, average), side in zip(averages.items(), sides_of(comparison, averages), strict=True):
        if side is wanted:
            inside.append(average)
        elif name != POOLED:
            outside.append(average)
    if len(inside) > 2 * len(outside) + 1:
        return _remainder(averages[POOLED], joined(outside), inside)
    return joined(inside)


def _remainder(whole: RunningErp, removed: RunningErp, parts: list[RunningErp]) -> RunningErp:
    """Return the average of the `parts`, which make up the `whole` together with what is `removed`."""
    counts = whole.counts - removed.counts
    gap = whole.mean - removed.mean
    ratio = (removed.counts / counts.clip(1))[:, None]
    mean = whole.mean + ratio * gap
    squares = whole.squares - removed.squares - ratio * whole.counts[:, None] * gap**2
    mean[counts == 0] = 0
    squares[counts <= 1] = 0
    return _of_parts(parts, counts, mean, squares.clip(0))


def mean_difference(averages: Mapping[str, RunningErp], comparison: Comparison) -> np.ndarray:
    """Return the first set's mean less the second's, which is quicker than joining their errors too."""
    means = []
    for side in (True, False):
        parts = [
            each for name, each in averages.items() if name != POOLED and comparison.side_of(name) is side
        ]
        counts = np.sum([part.counts for part in parts], axis=0).clip(1)
        means.append(sum(part.mean * (part.counts / counts)[:, None] for part in parts))
    return np.asarray(means[0] - means[1])


def one_channel(averages: Mapping[str, RunningErp], index: int) -> dict[str, RunningErp]:
    """Return the averages of a single channel, without their trials."""
    row = slice(index, index + 1)
    return {
        name: RunningErp((), (), each.counts[row], each.mean[row], each.squares[row])
        for name, each in averages.items()
    }


def joined(parts: list[RunningErp]) -> RunningErp:
    """Return the average of all the trials of several averages."""
    if len(parts) == 1:
        return parts[0]
    counts = np.sum([part.counts for part in parts], axis=0)
    mean = np.zeros_like(parts[0].mean)
    squares = np.zeros_like(mean)
    for part in parts:
        mean += part.mean * (part.counts / counts.clip(1))[:, None]
    for part in parts:
        squares += part.squares + part.counts[:, None] * (part.mean - mean) ** 2
    return _of_parts(parts, counts, mean, squares)


def _of_parts(
    parts: list[RunningErp], counts: np.ndarray, mean: np.ndarray, squares: np.ndarray
) -> RunningErp:
    epochs = tuple(chain.from_iterable(part.epochs for part in parts))
    used = tuple(chain.from_iterable(part.used for part in parts))
    return RunningErp(epochs, used, counts, mean, squares)


def less(first: RunningErp, second: RunningErp) -> RunningErp:
    """Return the first with the difference of the two means, and with the standard error of that."""
    squares = first.squared_error
    squares += second.squared_error
    squares *= (first.counts * (first.counts - 1.0)).clip(1)[:, None]
    return RunningErp(first.epochs, first.used, first.counts, first.mean - second.mean, squares)


class WithoutOverlap(Mapping[str, RunningErp]):
    """The places' averages less what all trials share. Each is worked out when it is first asked for."""

    def __init__(self, averages: Mapping[str, RunningErp]) -> None:
        self._averages = averages
        self._null = null_condition(averages)
        self._done: dict[str, RunningErp] = {}

    def __getitem__(self, condition: str) -> RunningErp:
        own = self._averages[condition]
        if not self._null and (condition == POOLED or len(self._averages) < 3):
            return own
        if condition not in self._done:
            shared = (
                self._averages[self._null]
                if self._null
                else both_sides(self._averages, Comparison(condition, REST))[1]
            )
            self._done[condition] = less(own, shared)
        return self._done[condition]

    def __contains__(self, condition: object) -> bool:
        return condition in self._averages

    def __iter__(self) -> Iterator[str]:
        return iter(self._averages)

    def __len__(self) -> int:
        return len(self._averages)
