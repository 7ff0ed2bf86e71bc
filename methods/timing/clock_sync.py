"""Brings one stream's timestamps onto the recorder's clock, as its records arrive."""

import math
from collections import deque

import numpy as np

from ...core.streams import Chunk, ClockOffset

_FIT_OFFSETS = 30
_SAME_CLOCK_S = 0.0005  # two computers' clocks never agree this well, so a smaller offset is probe noise
_RESET_S = 1.0
_PATIENCE_S = 15.0  # LabRecorder's first offset, and its first after a reset, take up to 5 s


class ClockSync:
    """Adds LSL's measured clock offsets to one stream's timestamps, which puts them on the recorder's clock.

    The correction is a Theil-Sen line through the last 30 offsets that precede a sample in its own stream. If
    their median is under 0.5 ms, the two clocks are taken to be the same one, and nothing is added.

    At the start, and after the timestamps jump as they do when a clock is reset, no valid offset is known.
    Samples are then held until the next offset, for at most 15 s of the stream's time.
    """

    def __init__(self) -> None:
        self._offsets: deque[ClockOffset] = deque(maxlen=_FIT_OFFSETS)
        self._suspect: ClockOffset | None = None
        self._line = (0.0, 0.0, 0.0)
        self._held: list[Chunk] = []
        self._held_since = 0.0
        self._last_time: float | None = None
        self._offsets_span = 0.0  # time that offsets have covered since the last sample

    @property
    def measured(self) -> bool:
        """Whether any clock offset has come."""
        return bool(self._offsets)

    def push(self, record: Chunk | ClockOffset) -> list[Chunk]:
        """Take a chunk of samples or a clock offset, and return the chunks that can now be corrected."""
        if isinstance(record, ClockOffset):
            return self._take_offset(record)
        ready: list[Chunk] = []
        times = self._finite(record.times)
        steps = np.diff(times, prepend=times[0] if self._last_time is None else self._last_time)
        leaps = (steps < -_RESET_S) | (steps > _PATIENCE_S)
        leaps[0] &= not 0 < steps[0] < _PATIENCE_S + self._offsets_span
        leaps[0] |= self._last_time is None and not self._offsets
        self._last_time = float(times[-1])
        self._offsets_span = 0.0

        starts = [0, *(np.flatnonzero(leaps[1:]) + 1)]
        for start, stop in zip(starts, [*starts[1:], len(times)], strict=True):
            if leaps[start]:
                ready += self.finish()
                self._held_since = times[start]
            if leaps[start] or self._held:
                overdue = times[start:stop] > self._held_since + _PATIENCE_S
                self._held.append(Chunk(record.stream, times[start:stop], record.values[start:stop]))
                ready += self.finish() if overdue.any() else []
            else:
                ready.append(
                    self._corrected(Chunk(record.stream, times[start:stop], record.values[start:stop]))
                )
        return ready

    def finish(self) -> list[Chunk]:
        """Return the chunks that are still held, corrected with the offsets known so far."""
        held = self._held
        self._held = []
        return [self._corrected(chunk) for chunk in held]

    def _take_offset(self, new: ClockOffset) -> list[Chunk]:
        if not math.isfinite(new.time + new.offset):
            return []
        if self._offsets and abs(new.offset - self._offsets[-1].offset) > _RESET_S:
            # A single outlying offset is a probe that timed out. Take it for a clock reset only if the next
            # offset agrees, or if the timestamps jumped too.
            agreed = self._suspect is not None and abs(new.offset - self._suspect.offset) <= _RESET_S
            if not (agreed or self._held):
                self._suspect = new
                return []
            self._offsets.clear()
        self._offsets_span += new.time - self._offsets[-1].time if self._offsets else 0.0
        self._suspect = None
        self._offsets.append(new)
        self._line = _fit(*np.array([(each.time, each.offset) for each in self._offsets]).T)
        return self.finish()

    def _corrected(self, chunk: Chunk) -> Chunk:
        time, offset, drift = self._line
        # Some sources stamp with another clock than LSL's, so extrapolate the drift by 15 s at most.
        correction = offset + drift * np.clip(chunk.times - time, -_PATIENCE_S, _PATIENCE_S)
        return Chunk(chunk.stream, chunk.times + correction, chunk.values)

    def _finite(self, times: np.ndarray) -> np.ndarray:
        """Let a sample without a usable timestamp repeat the one before."""
        usable = np.abs(times) < 1e12
        if usable.all():
            return times
        latest = np.maximum.accumulate(np.where(usable, np.arange(len(times)), -1))
        return np.where(latest >= 0, times[latest], self._last_time or 0.0)


def _fit(times: np.ndarray, offsets: np.ndarray) -> tuple[float, float, float]:
    """Return the latest time, the offset then and its drift, from a Theil-Sen line."""
    if abs(np.median(offsets)) < _SAME_CLOCK_S:
        return 0.0, 0.0, 0.0
    spans = np.subtract.outer(times, times)
    rises = np.subtract.outer(offsets, offsets)
    apart = spans > 1
    drift = float(np.median(rises[apart] / spans[apart])) if len(times) >= 5 and apart.any() else 0.0
    return float(times[-1]), float(np.median(offsets + drift * (times[-1] - times))), drift
