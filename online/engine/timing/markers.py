"""Turns the marker streams into stimuli, in order of time."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator

from ....core.errors import InputError
from ....core.events import MAX_TRIALS, POOLED, SAME_MOMENT_S
from ....core.markers.choice import condition_of
from ....core.markers.labels import label_columns, marker_text
from ....core.markers.port import PortDecoder
from ....core.settings.schema import EventSettings
from ....core.streams import Chunk, ClockOffset, StreamHeader
from ....core.wiring import Wiring
from ....methods.timing.clock_sync import ClockSync


class _MarkerStream:
    """One stream's markers, on the recorder's clock."""

    def __init__(self, header: StreamHeader, wanted: EventSettings, wiring: Wiring) -> None:
        self.sync = ClockSync()
        self._columns = label_columns(header, wanted.column or wiring.marker_column)
        self._port = PortDecoder(wiring.port) if wiring.port else None

    def markers(self, chunks: list[Chunk]) -> Iterator[tuple[float, str]]:
        for chunk in chunks:
            for time, values in zip(chunk.times.tolist(), chunk.values[:, self._columns], strict=True):
                marker = (time, marker_text(values))
                if marker := self._port.decoded(*marker) if self._port else marker:
                    yield marker


class MarkerQueue:
    """The stimuli that have no place among the samples yet, in order of time.

    A marker that is repeated counts once, and markers of the same moment become the tags of one stimulus.
    """

    def __init__(self, wanted: EventSettings, wiring: Wiring) -> None:
        self.ignored: Counter[str] = Counter()
        self.repeats = 0
        self.joined = 0
        self.edge_times: list[float] = []
        """A heap of the times of the markers that time the stimuli, for the timer to take."""
        self.overtaken = False
        """True once a marker has come that belongs before, or to, one already taken."""
        self.latest_time = -math.inf
        self._wanted = wanted
        self._wiring = wiring
        self._streams = {header.id: _MarkerStream(header, wanted, wiring) for header in wiring.marker_streams}
        self._repeat_s = wanted.repeat_ms / 1e3
        self._moment_s = SAME_MOMENT_S if (wanted.repeat_ms and wiring.markers) or wiring.port else 0.0
        self._heap: list[tuple[float, int, str, int | None]] = []
        self._n_added = 0
        self._n_taken = 0
        self._taken_until = -math.inf
        self._last_times: dict[str, float] = {}

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def synchronised(self) -> bool | None:
        """Whether the marker streams have clock offsets. None without such a stream."""
        return all(each.sync.measured for each in self._streams.values()) if self._streams else None

    @property
    def next_time(self) -> float:
        """The time of the oldest marker."""
        return self._heap[0][0]

    @property
    def next_sample(self) -> int | None:
        """The amplifier's sample, if the marker is a code from its trigger channel."""
        return self._heap[0][3]

    def push(self, record: Chunk | ClockOffset) -> None:
        """Take a record of a marker stream."""
        if stream := self._streams.get(record.stream):
            self._queue(stream, stream.sync.push(record))

    def finish(self) -> None:
        """Release the markers that wait for a clock offset."""
        for stream in self._streams.values():
            self._queue(stream, stream.sync.finish())

    def add(self, time: float, label: str, sample: int | None = None) -> None:
        """Queue a marker, or count it as ignored if it is no stimulus."""
        if label in (self._wiring.timing_marker or ()):
            heapq.heappush(self.edge_times, time)
            return
        condition = condition_of(label, self._wanted, self._wiring.non_stimuli)
        if condition is None:
            self.ignored[label] += 1
            return
        self._n_added += 1
        if self._n_taken + len(self._heap) >= MAX_TRIALS:
            raise InputError(
                f"This run holds over {MAX_TRIALS:,} stimuli, which is more than can be analysed. If not "
                f"every marker is a stimulus (the last was {label[:40]!r}), name those that are in "
                "events.include. `vepscope inspect` lists them."
            )
        # Codes come in the order of their samples, even where the amplifier's clock steps back.
        time = time if sample is None else max(time, self._taken_until)
        self.latest_time = max(self.latest_time, time)
        self.overtaken |= time < self._taken_until + self._moment_s
        heapq.heappush(self._heap, (time, self._n_added, condition, sample))
        self._drop_repeats()

    def take(self) -> str:
        """Remove the oldest stimulus, and return its label."""
        self._taken_until = self.next_time
        labels = [self._pop()]
        self._drop_repeats()
        while self._heap and self.next_time < self._taken_until + self._moment_s:
            labels.append(self._pop())
            self._drop_repeats()
        self._n_taken += 1
        labels = labels[-1:] if self._wiring.port else labels  # whose bits were still switching
        self.joined += len(labels) > 1
        label = "/".join(labels)
        return f"{label} (marker)" if label in (POOLED, "n/a") else label

    def _pop(self) -> str:
        time, _, label, _ = heapq.heappop(self._heap)
        self._last_times[label] = time
        return label

    def _drop_repeats(self) -> None:
        while self._heap:
            time, _, label, _ = self._heap[0]
            if not 0 <= time - self._last_times.get(label, -math.inf) < self._repeat_s:
                return
            self._pop()
            self.repeats += 1

    def _queue(self, stream: _MarkerStream, chunks: list[Chunk]) -> None:
        for time, label in stream.markers(chunks):
            self.add(time, label)
