"""Finds the bits of a trigger line that are no part of its codes, such as a button's or a clock's.

The bits of a code switch together, and a program holds each code for the same time. A stray bit switches
alone, and it either overlaps the codes or has pulses of varying width, as a button does.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from .levels import merged
from .marker_behaviour import outlasts_a_task, tick_s

_TOGETHER = 0.25  # of the rarer bit's edges, since a code holds only some of the bits
_FEWEST_PULSES = 3


@dataclass(frozen=True)
class _Train:
    """The pulses of some bits, as the samples at which any is on, and at which all are off again."""

    bits: int
    ons: np.ndarray
    offs: np.ndarray
    end: int

    @cached_property
    def widths(self) -> np.ndarray:
        """Those of the pulses that lie wholly within the recording."""
        return (self.offs - self.ons)[(self.ons > 0) & (self.offs < self.end)]

    @cached_property
    def width(self) -> float:
        return float(np.median(self.widths)) if len(self.widths) else np.inf

    @cached_property
    def edges(self) -> np.ndarray:
        edges = np.sort(np.r_[self.ons, self.offs])
        return edges[(edges > 0) & (edges < self.end)]

    @cached_property
    def steady(self) -> bool:
        """Whether its pulses are of one width."""
        return len(self.widths) > 0 and _alike(self.widths, self.width).mean() >= 0.75

    @property
    def duty(self) -> float:
        return float((self.offs - self.ons).sum() / self.end)


def stray_bits(changed: np.ndarray, lengths: np.ndarray) -> int:
    """Find the bits of a trigger line that do not belong to its codes.

    Bits that tick like a clock are set aside first. The rest are grouped by whether they switch together or
    share a pulse width. The group that is most like codes is kept, and each other group is stray if it
    overlaps the codes, or is irregular while they are regular.

    Parameters
    ----------
    changed : ndarray of int, shape (levels,)
        Each level's value XOR the line's resting value.
    lengths : ndarray of int, shape (levels,)
        Each level's length, in samples.

    Returns
    -------
    int
        A bit mask of the stray bits, or 0.
    """
    used = int(np.bitwise_or.reduce(changed))
    bits = [1 << bit for bit in range(used.bit_length()) if used >> bit & 1]
    for bit in bits:  # invert a bit if only its gaps are of one width, since its rest was then misjudged
        gaps = _train(bit, ~changed, lengths)
        if gaps.steady and len(gaps.widths) > 2 * _FEWEST_PULSES and not _train(bit, changed, lengths).steady:
            changed = changed ^ bit
    singles = [_train(bit, changed, lengths) for bit in bits]
    clocks = sum(each.bits for each in singles if _ticks(each, _train(used & ~each.bits, changed, lengths)))
    singles = [each for each in singles if not each.bits & clocks]
    trains = [_train(bits, changed, lengths) for bits in _groups(singles)]
    if len(trains) < 2:
        return clocks
    codes = max(trains, key=_likeness_to_codes)
    codes = next((train for train in trains if train is not codes and _answered_by(train, codes)), codes)
    return clocks + sum(train.bits for train in trains if train is not codes and _is_stray(train, codes))


def _ticks(train: _Train, others: _Train) -> bool:
    """Say whether a bit is a clock's, beside codes that have the pace of a task."""
    if len(others.ons) < max(1, len(train.ons) / 4) or len(train.ons) < _FEWEST_PULSES or not others.steady:
        return False
    return tick_s(train.ons, others.ons) is not None and outlasts_a_task(train.ons, others.ons)


def _train(bits: int, changed: np.ndarray, lengths: np.ndarray) -> _Train:
    on, held = merged(changed & bits != 0, lengths)
    stops = held.cumsum()
    return _Train(bits, (stops - held)[on], stops[on], int(stops[-1]))


def _groups(singles: list[_Train]) -> list[int]:
    """Return masks of the bits that switch together, or whose pulses are of one width."""
    groups = {single.bits: single.bits for single in singles}
    for first, second in combinations(singles, 2):
        same_width = first.steady and second.steady and _alike(np.array(first.width), second.width)
        if same_width or _switch_together(first, second):
            joined = groups[first.bits] | groups[second.bits]
            groups = {bit: joined if bit & joined else group for bit, group in groups.items()}
    return sorted(set(groups.values()))


def _alike(widths: np.ndarray, width: float) -> np.ndarray:
    return np.abs(widths - width) <= max(1, 0.15 * width)


def _switch_together(first: _Train, second: _Train) -> bool:
    rarer, other = sorted((first.edges, second.edges), key=len)
    shared = np.searchsorted(other, rarer - 1) < np.searchsorted(other, rarer + 1, "right")
    return shared.sum() >= max(2, _TOGETHER * len(rarer))


def _likeness_to_codes(train: _Train) -> tuple[bool, bool, bool, int]:
    enough = len(train.widths) >= _FEWEST_PULSES
    return enough and train.steady, enough and train.duty < 0.25, train.steady, len(train.widths)


def _answered_by(outer: _Train, inner: _Train) -> bool:
    """Say whether `outer` is a code that is held for the stimulus, with one short response within it."""
    inside = _overlaps(inner, outer)
    return outer.steady and inside.mean() >= 0.9 and _FEWEST_PULSES <= inside.sum() <= len(outer.ons)


def _overlaps(these: _Train, those: _Train) -> np.ndarray:
    """Return a mask of these pulses during which one of those is on."""
    return np.searchsorted(those.ons, these.offs) > np.searchsorted(those.offs, these.ons, "right")


def _is_stray(train: _Train, codes: _Train) -> bool:
    if codes.duty > 0.4 and len(train.edges) == 1 and train.edges[0] <= codes.edges[:1].max(initial=0):
        return False  # a bit that all codes share, on a line that goes from code to code
    if _overlaps(train, codes).any():
        return True
    if not codes.steady or len(codes.widths) < _FEWEST_PULSES:
        return False
    return not train.steady or (len(train.widths) < _FEWEST_PULSES and train.width > 3 * codes.width)
