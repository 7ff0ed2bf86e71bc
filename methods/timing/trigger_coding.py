"""Infers how a trigger line holds its codes: its scale, resting value, polarity and stray bits."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...core.markers.coding import Reading, TriggerCoding
from ...core.settings.schema import DEFAULT_MASK, TriggerSettings
from .levels import Levels, longest_held, merged
from .stray_bits import stray_bits

_MICRO = 1e-6  # a reader may have turned codes that were stored as microvolts into volts
_LARGEST_CODE = 255
_SMALL_CODE = 8  # two levels below it that come in turn are two codes, and not a rest and a code


def find_coding(levels: Levels, wanted: TriggerSettings, named: Collection[str] = ()) -> TriggerCoding:
    """Infer how a trigger line's values stand for codes.

    With `wanted.codes` at `auto`, the step between codes, the resting value and the polarity are inferred. So
    are stray bits, unless a mask is set. Codes are read as recorded unless another reading at least halves
    the largest code, or the line pulses from its rest to zero. With any other setting, the values are taken
    as whole numbers, and only the resting value is inferred.

    Parameters
    ----------
    levels : Levels
        The trigger line.
    wanted : TriggerSettings
        The user's `mask` and `codes`.
    named : collection of str
        Codes that the settings name. If the inferred coding would lose one, the plain coding is returned.

    Returns
    -------
    TriggerCoding
    """
    plain = _plain_coding(levels, wanted.mask, "inverted" if wanted.codes == "inverted" else "recorded")
    if wanted.codes != "auto":
        return plain
    inferred = _inferred_coding(levels, wanted.mask, find_strays=wanted.mask == DEFAULT_MASK)
    lost = count_codes(plain, levels).keys() - count_codes(inferred, levels).keys()
    return plain if lost & set(named) else inferred


def _plain_coding(levels: Levels, mask: int, reading: Reading) -> TriggerCoding:
    """Return the coding that takes the values as whole numbers, and finds only their rest."""
    return _with_rest(TriggerCoding(mask, reading=reading), levels)


def _inferred_coding(levels: Levels, mask: int, *, find_strays: bool) -> TriggerCoding:
    """Return the coding under which the line holds the plainest codes."""
    scaled = _scaled(levels, mask)
    recorded = _fitted(scaled, levels, find_strays)
    if not recorded.rest and scaled.steps(levels.values).min() >= 0:
        return recorded

    readings: tuple[Reading, ...] = ("inverted", "above", "below")
    others = [replace(recorded, reading=each) for each in readings]
    for extreme, step in ((levels.values.min(), scaled.step), (levels.values.max(), -scaled.step)):
        counted_from_rest = _fitted(replace(scaled, offset=float(extreme), step=step), levels, find_strays)
        others += [] if counted_from_rest.rest or scaled.analogue else [counted_from_rest]
    other = min(others, key=lambda each: _largest(each, levels) or np.inf)
    # Programs count their codes from 1, so a reading that makes them far smaller is the one that was meant.
    smaller = 0 < 2 * _largest(other, levels) <= _largest(recorded, levels)
    return other if smaller or _pulses_to_zero(recorded, levels) else recorded


def count_codes(coding: TriggerCoding, levels: Levels) -> Counter[str]:
    """Count the occurrences of each code on a line, by the code as a string.

    A code that lasts one sample is a transition, and does not count. A pulse that never holds a code for
    longer counts once, as its highest code.
    """
    codes, lengths = merged(coding.codes(levels.values), levels.lengths)
    settled = (codes != 0) & (lengths > 1)
    pulse = np.cumsum(codes == 0)
    highest = np.zeros(pulse[-1] + 1, np.int64)
    np.maximum.at(highest, pulse, codes)
    highest[[0, *pulse[settled]]] = 0  # what is left are the pulses that are too brief to settle
    return Counter(map(str, [*codes[1:][settled[1:]].tolist(), *highest[highest > 0].tolist()]))


def _fitted(coding: TriggerCoding, levels: Levels, find_strays: bool) -> TriggerCoding:
    if find_strays:
        numbers, lengths = merged(coding.steps(levels.values) & coding.mask, levels.lengths)
        strays = stray_bits(numbers ^ int(longest_held(numbers, lengths)), lengths)
        coding = replace(coding, mask=coding.mask & ~strays)
    return _with_rest(coding, levels)


def _pulses_to_zero(coding: TriggerCoding, levels: Levels) -> bool:
    """Say whether the line falls from its rest to 0 and returns, which only an inverted code does.

    Brain Products' line rests at -1 and shows each change of the port, so there 0 only ends a code.
    """
    numbers, _ = merged(coding.steps(levels.values) & coding.mask, levels.lengths)
    falls = (numbers[1:-1] == 0) & (numbers[:-2] == coding.rest) & (numbers[2:] == coding.rest)
    shows_changes = levels.values.min() == -1 and bool(count_codes(coding, levels))
    return bool(coding.rest and falls.sum() > 1 and not shows_changes)


def _largest(coding: TriggerCoding, levels: Levels) -> int:
    return max(map(int, count_codes(coding, levels)), default=0)


def _scaled(levels: Levels, mask: int) -> TriggerCoding:
    """Return a coding whose steps are those of the line."""
    if levels.noise:
        return _scaled_analogue(levels, mask)
    usual = longest_held(levels.values, levels.lengths)
    distances = np.setdiff1d(levels.values - usual, 0)
    if not len(distances):
        return TriggerCoding(mask)
    if _whole(distances, 0.06) and not _beyond_mask(distances, levels, mask):
        step = 1.0
    elif _whole(distances / _MICRO, 1e-3) and np.abs(distances).min() < (_LARGEST_CODE + 1) * _MICRO:
        step = _MICRO
    else:
        step = _common_step(distances, (1e-6, 1e-3, 0.02, 0.1), _LARGEST_CODE)
    if abs(usual / step - round(usual / step)) <= 0.06 and (
        len(distances) > 1 or step in (1, _MICRO) or not usual
    ):
        return TriggerCoding(mask, 0.0, step)
    return TriggerCoding(mask, usual, step)


def _scaled_analogue(levels: Levels, mask: int) -> TriggerCoding:
    order = np.argsort(levels.values)
    middle = np.searchsorted(levels.lengths[order].cumsum(), levels.lengths.sum() / 2)
    usual = float(levels.values[order][middle])
    away = np.abs(levels.values - usual) > levels.noise
    settled = away & (levels.lengths > 2)
    heights = np.sort(levels.values[settled if settled.any() else away] - usual)
    if not len(heights):
        return TriggerCoding(
            mask if levels.noise < 1 else 0
        )  # a mask of 0 keeps noise from being read as codes

    apart = np.diff(heights) > np.maximum(levels.noise / 2, 0.02 * np.abs(heights[1:]))
    distances = np.array([np.median(each) for each in np.split(heights, np.flatnonzero(apart) + 1)])
    if levels.noise < 1 and _whole(distances, 0.15) and abs(usual) < 0.15 and distances.min() > 0:
        return TriggerCoding(mask, analogue=True)
    sign = 1 if np.median(heights) > 0 else -1
    step = _common_step(distances[sign * distances > 0], (0.1,), 4)
    # Rounded, so that the coding stays the same while more samples come.
    return TriggerCoding(mask, step * round(usual / step, 1), sign * float(f"{step:.3g}"), analogue=True)


def _whole(numbers: np.ndarray, tolerance: float) -> bool:
    """Say whether the numbers are distinct whole ones other than 0."""
    nearest = np.rint(numbers)
    distinct = len(np.unique(nearest)) == len(numbers) and nearest.all()
    return bool(distinct and np.abs(numbers - nearest).max() <= tolerance)


def _beyond_mask(distances: np.ndarray, levels: Levels, mask: int) -> bool:
    """Say whether brief pulses are so large that the mask would cut them. Status bits stay for longer."""
    brief = len(levels.lengths) > 10 and np.quantile(levels.lengths, 0.25) < levels.rate_hz / 2
    sizes = np.abs(np.rint(distances).clip(-(2**53), 2**53)).astype(np.int64)
    return bool(brief and sizes.max() > mask and np.gcd.reduce(sizes) > max(mask // 256, _LARGEST_CODE))


def _common_step(distances: np.ndarray, tolerances: tuple[float, ...], most_parts: int) -> float:
    """Return the largest step of which all distances are multiples, or else the smallest gap among them."""
    smallest = float(np.abs(distances).min())
    largest = float(np.abs(distances).max())
    for tolerance in tolerances:
        for parts in range(1, most_parts + 1):
            step = largest / round(largest / smallest * parts)
            if _whole(distances / step, tolerance):
                return step
    return float(np.diff(np.sort(np.r_[0, distances])).min())


def _with_rest(coding: TriggerCoding, levels: Levels) -> TriggerCoding:
    """Find the number to which the line returns. One that goes from code to code has none, and keeps 0."""
    numbers, lengths = merged(coding.steps(levels.values) & coding.mask, levels.lengths)
    usual = int(longest_held(numbers, lengths))
    if lengths[numbers == usual].sum() >= 0.75 * lengths.sum():
        return replace(coding, rest=usual)
    visits = Counter(numbers[lengths > 1].tolist()).most_common()
    often = [number for number, count in visits if count >= 0.4 * (lengths > 1).sum()]
    idle = int(numbers[lengths.argmax()])  # before the first stimulus, or after the last
    begins_at_zero = numbers[0] == 0
    if len(often) == 2 and not begins_at_zero and (0 in often or max(often) >= _SMALL_CODE):
        return replace(coding, rest=idle)
    return replace(coding, rest=often[0] if len(often) == 1 and not begins_at_zero else 0)
