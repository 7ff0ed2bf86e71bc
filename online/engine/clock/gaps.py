"""Cuts a stream into fixed blocks, and into segments wherever its timestamps show lost samples.

Every later stage sees the same blocks however the samples arrived, which is what makes results
independent of chunk sizes.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.buffer import Buffer
from ....methods.signal.line import BLOCK_S

_SPAN_S = 1.0  # look-ahead, but only after a suspicious timestamp
_FIRST_SPANS = 3  # look-ahead at the start, to learn the jitter
_RECENT_SPANS = 30


@dataclass(frozen=True)
class Block:
    """Consecutive samples of one stream, a tenth of a second long unless a gap ends them."""

    start: int
    times: np.ndarray
    values: np.ndarray
    """(samples, channels)."""
    jump_s: float | None
    """On a segment's first block, the time missing before it. Negative if the timestamps stepped back."""


def block_length(rate_hz: float) -> int:
    """Return the number of samples in a whole block."""
    return max(2, round(rate_hz * BLOCK_S))


class GapFinder:
    """Cuts a stream into blocks, and starts a new segment at each gap.

    A gap is a step in the timestamps that lasts, and that is larger than their jitter.

    A late delivery is no gap: the timestamps after it come back to where they were. Timestamps that are
    `exact` have no jitter, so each step of over half a period is a gap, however many there are.
    """

    def __init__(self, rate_hz: float, n_channels: int, *, exact: bool = False) -> None:
        self._exact = exact
        self._period = 1 / rate_hz
        self._block = block_length(rate_hz)
        self._span = max(4, round(rate_hz * _SPAN_S))
        self._times = Buffer()
        self._values = Buffer((n_channels,), np.float32)
        self._next = 0
        self._segment_start = 0
        self._jump_s: float | None = 0.0
        self._spans: deque[tuple[float, float]] = deque(maxlen=_RECENT_SPANS)
        self._spans_done = 0
        self._tolerance = 0.6 * self._period

    def push(self, times: np.ndarray, values: np.ndarray) -> Iterator[Block]:
        """Take samples with their times, and yield the blocks that are certain by now."""
        self._times.append(times)
        self._values.append(values)
        return self._blocks(ended=False)

    def preview(self, count: int) -> np.ndarray | None:
        """Return the next block's first samples, if they are here and sure to continue the segment."""
        start = self._next
        stop = self._next + count
        if count > self._block or self._jump_s is not None:
            return None
        if self._times.stop < max(stop, _FIRST_SPANS * self._span) or self._suspects(start, stop):
            return None
        return self._values[start:stop]

    def finish(self) -> Iterator[Block]:
        """Yield the blocks that are left when the stream has ended."""
        return self._blocks(ended=True)

    def _blocks(self, ended: bool) -> Iterator[Block]:
        available = self._times.stop
        while self._next < available:
            start = self._next
            stop = min(self._next + self._block, available)
            if not ended and available < max(start + self._block, _FIRST_SPANS * self._span):
                return
            jump_s = None
            for suspect in self._suspects(start, stop):
                if not ended and available < suspect + self._span:
                    return
                if (jump_s := self._lasting_step(suspect)) is not None:
                    stop = suspect
                    self._segment_start = suspect
                    break
            block = Block(start, self._times[start:stop], self._values[start:stop], self._jump_s)
            self._next = stop
            self._jump_s = jump_s
            self._times.forget_before(min(stop - self._span, self._spans_done * self._span))
            self._values.forget_before(stop)
            if stop > start:
                yield block

    def _suspects(self, start: int, stop: int) -> list[int]:
        """The samples of the block at `start` with which a gap may end."""
        self._learn_jitter(min(max(start // self._span, _FIRST_SPANS), self._times.stop // self._span))
        times = self._times[(first := max(start - 1, self._segment_start)) : stop]
        steps = np.abs(times[1:] - times[:-1] - self._period)
        if self._exact:
            return (np.flatnonzero(steps > self._period / 2) + first + 1).tolist()
        odd = steps > self._tolerance / 2
        return [at for at in (odd.nonzero()[0] + first + 1).tolist() if self._stands_out(at)]

    def _stands_out(self, at: int) -> bool:
        """Common jitter must not count, or every trial would wait for the look-ahead."""
        delays = self._delays(max(at - self._span, self._segment_start), at + 1)
        return not -self._tolerance / 4 <= delays[-1] - delays[:-1].min() <= self._tolerance

    def _learn_jitter(self, spans: int) -> None:
        if spans == self._spans_done:
            return
        for span in range(self._spans_done, spans):
            delays = self._delays(span * self._span, (span + 1) * self._span)
            self._spans.append((delays.min(), np.ptp(delays)))
        self._spans_done = spans
        earliest, spread = np.array(self._spans).T
        # The lower median, so that one gap among the first few spans does not pass for jitter.
        wander = np.quantile(np.abs(np.diff(earliest)), 0.5, method="lower") if spans > 1 else 0
        self._tolerance = float(max(0.6 * self._period, 1.5 * np.median(spread), 6 * wander))

    def _lasting_step(self, at: int) -> float | None:
        if self._exact:
            return float(np.diff(self._delays(at - 1, at + 1))[0])
        before = self._delays(max(at - self._span, self._segment_start), at)
        after = self._delays(at, min(at + self._span, self._times.stop))
        if len(after) < self._block:
            return None  # too near the end to tell
        # Delivery only ever delays, so the earliest stamps are the truest. The medians guard against a stray.
        steps = (after.min() - before.min(), np.median(after) - np.median(before))
        if min(steps) > self._tolerance or max(steps) < -self._tolerance:
            return float(min(steps, key=abs))
        return None

    def _delays(self, start: int, stop: int) -> np.ndarray:
        return self._times[start:stop] - np.arange(start, stop) * self._period
