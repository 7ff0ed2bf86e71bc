"""Publishing streams on LSL."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from threading import Event

import numpy as np

from ...core.lsl import load_lsl, open_outlet
from ...core.streams import Chunk, StreamHeader

_TICK_S = 0.01
_OTHER_CONSUMERS_S = 3.0  # a recorder connects to its streams one by one
_LINGER_S = 3.0  # closing an outlet discards what it has not delivered
_IDLE_SKIP_S = 10.0


@dataclass(frozen=True)
class Source:
    """A finite stream to publish."""

    header: StreamHeader
    total_samples: int
    chunks: Iterator[Chunk]
    """Stamped on a clock that all sources share."""


class _Sender:
    def __init__(self, source: Source) -> None:
        self.outlet = open_outlet(source.header, source.total_samples)
        self.sent = 0
        self._chunks = source.chunks
        self._rest = next(self._chunks, None)

    @property
    def next_time(self) -> float:
        return np.inf if self._rest is None else float(self._rest.times[0])

    def send_until(self, due: float, shift: float) -> None:
        while (chunk := self._rest) is not None and chunk.times[0] <= due:
            early = chunk.times > due
            count = int(early.argmax()) if early.any() else len(early)
            values = chunk.values[:count]
            # A list, since pylsl takes an array of one timestamp for the scalar form.
            times = (chunk.times[:count] + shift).tolist()
            self.outlet.push_chunk(values.tolist() if values.dtype == object else values, times)
            self.sent += count
            rest = Chunk(chunk.stream, chunk.times[count:], chunk.values[count:])
            self._rest = rest if len(rest.times) else next(self._chunks, None)


def publish(
    sources: list[Source],
    speed: float,
    stop: Event,
    duration_s: float | None = None,
    on_progress: Callable[[float], None] = lambda _: None,
) -> None:
    """Send finite streams once someone listens. Timestamps keep their spacing at any speed."""
    senders = [_Sender(source) for source in sources]

    def wait_until(ready: Callable[[list[bool]], bool], limit_s: float) -> None:
        deadline = time.monotonic() + limit_s
        while not ready([sender.outlet.have_consumers() for sender in senders]):
            if stop.wait(_TICK_S) or time.monotonic() > deadline:
                break

    wait_until(any, np.inf)
    wait_until(all, _OTHER_CONSUMERS_S)
    clock = load_lsl().local_clock
    started = clock()
    origin = min(sender.next_time for sender in senders)
    shift = started - origin
    total = sum(source.total_samples for source in sources)
    while (upcoming := min(sender.next_time for sender in senders)) < np.inf and not stop.wait(_TICK_S):
        if duration_s and clock() - started > duration_s:
            break
        due = origin + (clock() - started) * speed
        if upcoming - due > _IDLE_SKIP_S:
            origin += upcoming - due
        for sender in senders:
            sender.send_until(min(due, upcoming + _IDLE_SKIP_S), shift)
        on_progress(sum(sender.sent for sender in senders) / total)
    wait_until(lambda listening: not any(listening), _LINGER_S * min(max(speed, 1), 5))
