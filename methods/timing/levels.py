"""Run-length encoding of a trigger channel, as the levels that it holds and their lengths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_MOST_LEVELS = 1_000_000
_NOISE_FACTOR = 4.5  # of the 80th percentile of the changes, which makes eight standard deviations


@dataclass(frozen=True)
class Levels:
    """A trigger line as runs of constant value. `values` and `lengths` are (levels,)."""

    values: np.ndarray
    lengths: np.ndarray
    """In samples."""
    noise: float
    """How far the line may move within one stretch. 0 on a digital line."""
    rate_hz: float


class LevelFinder:
    """Divides a trigger line into its levels, as its samples arrive.

    A level ends where two neighbouring samples differ by more than the noise. The noise is 4.5 times the 80th
    percentile of those differences in the first second, which is 0 on a digital line. On a noisy line, a
    level's value is the mean of its samples.

    Parameters
    ----------
    rate_hz : float
        The sampling rate.
    """

    def __init__(self, rate_hz: float) -> None:
        self.count = 0
        """The number of levels that have ended."""
        self._rate_hz = rate_hz
        self._first: list[np.ndarray] = []
        self._noise: float | None = None
        self._last = 0.0
        self._open = (0.0, 0)  # the sum and the length of the level under way
        self._ended: list[tuple[np.ndarray, np.ndarray]] = []

    @property
    def begun(self) -> bool:
        """Whether the noise is known, and with it the first level."""
        return self._noise is not None

    def push(self, values: np.ndarray) -> None:
        """Take the next (samples,). Those that are not finite are dropped."""
        values = values[np.isfinite(values)].astype(np.float64)
        if self._noise is not None:
            self._cut(values)
            return
        self._first.append(values)
        if sum(map(len, self._first)) > self._rate_hz:
            self._begin()

    def finish(self) -> None:
        """Measure the noise and the levels of a line that ended within its first second."""
        if self._noise is None and sum(map(len, self._first)) > 1:
            self._begin()

    def levels(self) -> Levels | None:
        """Return the levels so far, with the one under way. None before the noise is known."""
        if self._noise is None:
            return None
        total, length = self._open
        latest = total / length if self._noise else self._last
        values = np.concatenate([*(each for each, _ in self._ended), [latest]])
        lengths = np.concatenate([*(each for _, each in self._ended), [length]]).astype(np.int64)
        self._ended = [(values[:-1], lengths[:-1])]
        return Levels(values, lengths, self._noise, self._rate_hz)

    def _begin(self) -> None:
        values = np.concatenate(self._first)
        changes = np.abs(np.diff(values[: int(self._rate_hz) + 1]))
        self._noise = _NOISE_FACTOR * float(np.quantile(changes, 0.8, method="lower"))
        self._last = float(values[0])
        self._first = []
        self._cut(values)

    def _cut(self, values: np.ndarray) -> None:
        if not len(values) or self.count > _MOST_LEVELS:
            return
        before = np.r_[self._last, values[:-1]]
        starts = np.flatnonzero(np.abs(values - before) > self._noise)
        bounds = np.r_[0, starts, len(values)]
        sums = np.diff(np.r_[0, values.cumsum()][bounds])
        lengths = np.diff(bounds)
        sums[0] += self._open[0]
        lengths[0] += self._open[1]
        if len(starts):
            self._ended.append((sums[:-1] / lengths[:-1] if self._noise else before[starts], lengths[:-1]))
            self.count += len(starts)
        self._open = (float(sums[-1]), int(lengths[-1]))
        self._last = float(values[-1])


def merged(values: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join neighbouring levels of equal value, and return the new values and lengths."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    return values[starts], np.add.reduceat(lengths, starts)


def longest_held(values: np.ndarray, lengths: np.ndarray) -> float:
    """Return the value at which the line spends the most time."""
    distinct, which = np.unique(values, return_inverse=True)
    return distinct[np.bincount(which, lengths).argmax()].item()


def as_bits(lines: Sequence[tuple[np.ndarray, np.ndarray]], rate_hz: float) -> Levels:
    """Combine several binary lines into one line of codes.

    Parameters
    ----------
    lines : sequence of (on, lengths)
        For each line, whether each level is on, and its length in samples. The first line is the lowest bit.
    rate_hz : float
        The sampling rate.

    Returns
    -------
    Levels
        The codes, up to the end of the shortest line.
    """
    ends = [lengths.cumsum() for _, lengths in lines]
    stops = np.unique(np.concatenate(ends))
    stops = stops[stops <= min(own[-1] for own in ends)]
    bits = [on[np.searchsorted(own, stops)] for (on, _), own in zip(lines, ends, strict=True)]
    values = np.column_stack(bits) @ (1 << np.arange(len(bits)))
    return Levels(*merged(values.astype(float), np.diff(stops, prepend=0)), 0.0, rate_hz)
