"""Turns a marker stream into stimuli, in order of time."""

import heapq
import math
from collections import Counter
from collections.abc import Sequence

from ....core.errors import InputError
from ....core.events import MAX_TRIALS, POOLED, selected
from ....core.streams import Chunk, ClockOffset, marker_text
from ....methods.timing.clock_sync import ClockSync


class MarkerQueue:
    """The stimuli that have no place among the samples yet, in order of time."""

    def __init__(self, include: Sequence[str], column: int = 0) -> None:
        self.ignored: Counter[str] = Counter()
        self.sync = ClockSync()
        self.overtaken = False
        """True once a marker has come that is older than one already taken."""
        self.latest_time = -math.inf
        self._include = include
        self._column = column
        self._heap: list[tuple[float, int, str, int | None]] = []
        self._n_stimuli = 0
        self._taken_until = -math.inf

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def next_time(self) -> float:
        """The time of the oldest marker."""
        return self._heap[0][0]

    @property
    def next_sample(self) -> int | None:
        """The amplifier's sample, if the marker is a code from its trigger channel."""
        return self._heap[0][3]

    def push(self, record: Chunk | ClockOffset) -> None:
        """Take a record of the marker stream."""
        self._queue(self.sync.push(record))

    def finish(self) -> None:
        """Release the markers that wait for a clock offset."""
        self._queue(self.sync.finish())

    def add(self, time: float, label: str, sample: int | None = None) -> None:
        """Queue a marker, or count it as ignored if it is no stimulus."""
        if not label or (self._include and not selected(label, self._include)):
            self.ignored[label] += 1
            return
        self._n_stimuli += 1
        if self._n_stimuli > MAX_TRIALS:
            raise InputError(
                f"This run holds over {MAX_TRIALS:,} stimuli, which is more than can be analysed. If not "
                f"every marker is a stimulus (the last was {label[:40]!r}), name those that are in "
                "events.include. `vepscope inspect` lists them."
            )
        # Codes come in the order of their samples, even where the amplifier's clock steps back.
        time = time if sample is None else max(time, self._taken_until)
        self.latest_time = max(self.latest_time, time)
        self.overtaken |= time < self._taken_until
        label = f"{label} (marker)" if label in (POOLED, "n/a") else label
        heapq.heappush(self._heap, (time, self._n_stimuli, label, sample))

    def take(self) -> str:
        """Remove the oldest marker, and return its label."""
        self._taken_until, _, label, _ = heapq.heappop(self._heap)
        return label

    def _queue(self, chunks: list[Chunk]) -> None:
        columns = slice(self._column - 1, self._column) if self._column else slice(None)
        for chunk in chunks:
            for time, values in zip(chunk.times.tolist(), chunk.values[:, columns], strict=True):
                self.add(time, marker_text(values))
