"""Resampling by a finite impulse response, from any rate and to any positions between samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..compiled import given, kernel, kernel_step, written

_BLOCKS_AT_ONCE = 16  # per call of the kernel, since each return has to wait for the GIL
_CUTOFF = 0.4  # of the output rate
_POLES = 2 * np.pi * _CUTOFF * np.exp(1j * np.pi * (np.arange(4) + 2.5) / 4)
_RESIDUES = np.array([np.prod(_POLES) / np.prod(pole - _POLES[pole != _POLES]) for pole in _POLES])


@dataclass(frozen=True)
class Weighting:
    """The impulse response of an interpolating low-pass filter.

    Attributes
    ----------
    weight : callable
        Maps lags, in output samples, to weights. Positive lags are the past.
    ahead, behind : float
        How many output samples the response reaches into the future and into the past.
    """

    weight: Callable[[np.ndarray], np.ndarray]
    ahead: float
    behind: float


def _butterworth(lag: np.ndarray) -> np.ndarray:
    return np.real(np.exp(np.maximum(lag + 0.5, 0)[..., None] * _POLES) @ _RESIDUES)


def _windowed_sinc(lag: np.ndarray) -> np.ndarray:
    return np.sinc(lag) * np.cos(np.pi * lag / 8) ** 2


ONSET_WEIGHTING = Weighting(_butterworth, ahead=0.5, behind=9)
"""A causal 4th-order Butterworth low-pass at 0.4 of the output rate, advanced by half an output sample.

A symmetric filter rings before a step, and a bootstrap over hundreds of trials takes that for an onset. With
this one, a step never shows before the output sample nearest to it. Slow waves come 0.54 output samples late.
"""

PHASE_WEIGHTING = Weighting(_windowed_sinc, ahead=4, behind=4)
"""A Hann-windowed sinc. It is symmetric, so it shifts no phase."""


class Resampler:
    """Low-passes a signal and evaluates it at given positions. Each output's weights sum to 1.

    Parameters
    ----------
    positions : ndarray, shape (positions,)
        Where to evaluate it, in input samples with their fraction, in rising order.
    step : float
        The input samples per output sample, which scales the filter.
    weighting : Weighting
        The filter.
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
        """Resample a signal.

        Parameters
        ----------
        blocks : sequence of ndarray, each of shape (samples, channels)
            The signal in consecutive pieces. How it is divided does not change the result.
        level : ndarray, shape (channels,)
            An offset that is subtracted from every sample first, which preserves precision in float32.

        Returns
        -------
        ndarray of float32, shape (positions, channels)

        Raises
        ------
        ValueError
            If the signal does not reach as far around the positions as the filter does.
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
        while row + 4 <= stop:  # four at a time, which saves most of the stores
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
