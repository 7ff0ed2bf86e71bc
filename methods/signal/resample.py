"""Resampling from any rate and to any positions between samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..compiled import given, kernel, kernel_step, written

_BLOCKS_AT_ONCE = 16  # since a thread may have to wait for the interpreter after each call of a kernel
_CUTOFF = 0.4  # of the output rate
_POLES = 2 * np.pi * _CUTOFF * np.exp(1j * np.pi * (np.arange(4) + 2.5) / 4)
_RESIDUES = np.array([np.prod(_POLES) / np.prod(pole - _POLES[pole != _POLES]) for pole in _POLES])


@dataclass(frozen=True)
class Weighting:
    """A weight for each lag, in output samples. Positive lags are the past."""

    weight: Callable[[np.ndarray], np.ndarray]
    ahead: float
    behind: float


def _butterworth(lag: np.ndarray) -> np.ndarray:
    return np.real(np.exp(np.maximum(lag + 0.5, 0)[..., None] * _POLES) @ _RESIDUES)


def _windowed_sinc(lag: np.ndarray) -> np.ndarray:
    return np.sinc(lag) * np.cos(np.pi * lag / 8) ** 2


ONSET_WEIGHTING = Weighting(_butterworth, ahead=0.5, behind=9)
"""A causal 4th-order Butterworth low-pass, read half an output sample late.

A symmetric one rings before a step, and a bootstrap over hundreds of trials finds that ringing. With this
one, a step never shows before the output sample nearest to it. Slow waves come 0.54 output samples late.
"""

PHASE_WEIGHTING = Weighting(_windowed_sinc, ahead=4, behind=4)
"""Symmetric, so that it shifts no phase."""


class Resampler:
    """Reads a signal at `positions`, which lie `step` samples apart.

    The signal must reach as far around the positions as the weighting does.
    """

    def __init__(self, positions: np.ndarray, step: float, weighting: Weighting) -> None:
        taps = int((weighting.ahead + weighting.behind) * step) + 1
        self._starts = np.ceil(positions - weighting.behind * step).astype(np.int64)
        lag = (positions[:, None] - (self._starts[:, None] + np.arange(taps))) / step
        used = lag > -weighting.ahead
        weights = np.where(used, weighting.weight(lag), 0)
        self._weights = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
        self._stops = self._starts + used.sum(axis=1)

    def __call__(self, blocks: Sequence[np.ndarray], level: np.ndarray) -> np.ndarray:
        """Return (positions, channels), less each channel's `level`.

        The signal comes as blocks of (samples, channels). Where these begin and end changes no value.
        """
        sums = np.zeros((len(self._starts), len(level)), np.float32)
        level = np.ascontiguousarray(level, np.float32)
        blocks = [np.ascontiguousarray(block, np.float32) for block in blocks]
        blocks += [sums[:0]] * (-len(blocks) % _BLOCKS_AT_ONCE)
        at = 0
        for first in range(0, len(blocks), _BLOCKS_AT_ONCE):
            some = tuple(blocks[first : first + _BLOCKS_AT_ONCE])
            at = _add_blocks(sums, some, at, level, self._starts, self._stops, self._weights)
        if self._starts[0] < 0 or self._stops[-1] > at:
            raise ValueError(
                f"Samples {self._starts[0]} to {self._stops[-1]} are needed, but there are {at}."
            )
        return sums


@kernel(
    written("float32", 2),
    f"UniTuple({given('float32', 2)}, {_BLOCKS_AT_ONCE})",
    "int64",
    given("float32", 1),
    given("int64", 1),
    given("int64", 1),
    given("float32", 2),
)
def _add_blocks(
    sums: np.ndarray,
    blocks: tuple[np.ndarray, ...],
    at: int,
    level: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    weights: np.ndarray,
) -> int:
    """Add blocks that follow each other from the sample `at`, and return the sample after them."""
    for block in blocks:
        if len(block):
            _add_block(sums, block, at, level, starts, stops, weights)
        at += len(block)
    return at


@kernel_step
def _add_block(
    sums: np.ndarray,
    block: np.ndarray,
    at: int,
    level: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add the weighted samples of a block, which begins at sample `at`, to the outputs that read them."""
    for output in range(len(sums)):
        first = starts[output] - at
        row = max(first, 0)
        stop = min(stops[output] - at, len(block))
        while row + 4 <= stop:  # four at a time, which spares most of the writing
            tap = row - first
            w0, w1 = weights[output, tap], weights[output, tap + 1]
            w2, w3 = weights[output, tap + 2], weights[output, tap + 3]
            for channel in range(len(level)):
                zero = level[channel]
                total = sums[output, channel]
                total += w0 * (block[row, channel] - zero)
                total += w1 * (block[row + 1, channel] - zero)
                total += w2 * (block[row + 2, channel] - zero)
                total += w3 * (block[row + 3, channel] - zero)
                sums[output, channel] = total
            row += 4
        while row < stop:
            weight = weights[output, row - first]
            for channel in range(len(level)):
                sums[output, channel] += weight * (block[row, channel] - level[channel])
            row += 1
