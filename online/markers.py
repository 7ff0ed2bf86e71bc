"""Turns a marker stream into stimuli, in order of time."""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import count

from ..acquisition.clock_sync import ClockSync
from ..core.events import POOLED
from ..core.streams import Chunk, ClockOffset, marker_text


def selected(label: str, patterns: Sequence[str]) -> bool:
    """A pattern selects a label that it matches as a wildcard, or that has all of its tags, as in MNE."""
    tags = set(label.split("/"))
    return any(set(pattern.split("/")) <= tags or fnmatchcase(label, pattern) for pattern in patterns)


class MarkerQueue:
    def __init__(self, include: Sequence[str]) -> None:
        self.ignored: Counter[str] = Counter()
        self.sync = ClockSync()
        self.overtaken = False
        """True once a marker has come that is older than one already taken."""
        self._include = include
        self._heap: list[tuple[float, int, str]] = []
        self._arrivals = count()
        self._taken_until = -math.inf

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def next_time(self) -> float:
        return self._heap[0][0]

    def push(self, record: Chunk | ClockOffset) -> None:
        self._queue(self.sync.push(record))

    def finish(self) -> None:
        self._queue(self.sync.finish())

    def take(self) -> tuple[float, str]:
        self._taken_until, _, label = heapq.heappop(self._heap)
        return self._taken_until, label

    def _queue(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            for time, values in zip(chunk.times.tolist(), chunk.values, strict=True):
                label = marker_text(values)
                if not label or (self._include and not selected(label, self._include)):
                    self.ignored[label] += 1
                    continue
                self.overtaken |= time < self._taken_until
                label = f"{label} (marker)" if label in (POOLED, "n/a") else label
                heapq.heappush(self._heap, (time, next(self._arrivals), label))
