"""Finds steps in a photodiode's signal, of either sign, without being told a level.

A step is a rise of the signal's upper envelope: the largest value just after a sample, less the largest just
before it. The envelope spans a period of the mains, so ripple, backlight PWM and the single flashes of a CRT
leave it level. Drift, sag and AC coupling move it only slowly. A pulse of one sample still lifts it.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...core.buffer import Buffer

SIGNS = {"auto": (1, -1), "rising": (1,), "falling": (-1,), "both": (1, -1)}
"""The signs of the edges that count, for each value of `photodiode.polarity`."""
ENVELOPE_S = 0.021
LIT_WINDOW_S = 0.06
_NOISE_BLOCKS = 30
_CLEAR_FACTOR = 50
_NOISE_FACTOR = 10  # of the lower quartile of the envelope's changes


@dataclass(frozen=True)
class Edge:
    """A step in a photodiode's signal."""

    position: float
    """Where the step reaches half its height, in samples with their fraction."""
    sign: int = 1
    height: float = 1.0
    lit_s: float = 0.0
    """How long it stayed up within the next 60 ms, as its area divided by its height."""
    clear: bool = True
    """Whether its height is over 50 times the noise."""


class EdgeDetector:
    """Finds the edges in one unbroken stretch of a photodiode's samples. It looks 81 ms ahead.

    An edge is a local maximum of the envelope's rise that exceeds 10 times the noise, and it is `clear` above
    50 times. The noise is the lower quartile of the envelope's absolute changes in a block, as the median
    over the last 30 blocks. The position is interpolated linearly at half the step's height.

    Parameters
    ----------
    rate_hz : float
        The sampling rate.
    start : int
        The number of the first sample, from which positions count.
    """

    def __init__(self, rate_hz: float, start: int = 0) -> None:
        self._rate_hz = rate_hz
        self._start = start
        self._width = max(2, math.ceil(ENVELOPE_S * rate_hz))
        self._lit = math.ceil(LIT_WINDOW_S * rate_hz)
        self._behind = 2 * self._width
        self._ahead = self._width + max(self._lit, self._width)
        self._signal = Buffer()  # starts with `_behind` copies of the first sample
        self._done = self._behind
        self._noise = {sign: deque[float](maxlen=_NOISE_BLOCKS) for sign in (1, -1)}

    @property
    def known_until(self) -> int:
        """No edge before this sample is still to come."""
        return self._start + self._done - self._behind - 1

    def push(self, values: np.ndarray) -> list[Edge]:
        """Take the next (samples,), and return the new edges in order. NaN repeats the sample before it."""
        if not (finite := np.isfinite(values)).all():
            latest = np.maximum.accumulate(np.where(finite, np.arange(len(values)), -1))
            values = np.where(latest >= 0, values[latest], self._last() if self._signal.stop else 0)
        if not self._signal.stop:
            self._signal.append(np.full(self._behind, values[0]))
        self._signal.append(values)
        first = self._done - self._behind
        stop = self._signal.stop - self._ahead
        if stop <= self._done:
            return []
        signal = self._signal[first : self._signal.stop]
        edges = [edge for sign in (1, -1) for edge in self._steps(signal * sign, sign, first)]
        self._done = stop
        self._signal.forget_before(stop - self._behind)
        return sorted(edges, key=lambda edge: edge.position)

    def finish(self) -> list[Edge]:
        """Return the edges that were waiting for later samples."""
        return self.push(np.full(self._ahead, self._last())) if self._signal.stop else []

    def _last(self) -> float:
        return float(self._signal[self._signal.stop - 1 : self._signal.stop][0])

    def _steps(self, signal: np.ndarray, sign: int, first: int) -> list[Edge]:
        width = self._width
        after = ndimage.maximum_filter1d(signal, width, origin=-(width // 2))
        rise = np.concatenate([np.zeros(width), after[width:] - after[:-width]])
        due = slice(self._behind, len(signal) - self._ahead)
        sizes = np.abs(rise[due])
        self._noise[sign].append(np.partition(sizes, len(sizes) // 4)[len(sizes) // 4])
        noise = sorted(self._noise[sign])[len(self._noise[sign]) // 2]
        if rise[due].max() <= _NOISE_FACTOR * noise:
            return []

        # Of equal rises within one width of each other, the first counts.
        later = ndimage.maximum_filter1d(rise, width, origin=-(width // 2))
        earlier = later[due.start - width : due.stop - width]
        peaks = (rise[due] > _NOISE_FACTOR * noise) & (rise[due] >= later[due]) & (rise[due] > earlier)
        edges = []
        for peak in np.flatnonzero(peaks) + due.start:
            lit = (signal[peak - 1 : peak + self._ahead] - after[peak - width]) / rise[peak]
            above = int(np.argmax(lit >= 0.5))
            crossing = peak - 1 + above - (lit[above] - 0.5) / (lit[above] - lit[above - 1])
            lit_s = float(lit[above - 1 : above + self._lit].clip(0, 1).sum()) / self._rate_hz
            position = self._start + first - self._behind + float(crossing)
            edges.append(
                Edge(position, sign, float(rise[peak]), lit_s, bool(rise[peak] > _CLEAR_FACTOR * noise))
            )
        return edges
