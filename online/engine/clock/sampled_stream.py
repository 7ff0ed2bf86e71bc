"""A sampled stream on the recorder's clock, in fixed blocks."""

from collections.abc import Callable, Iterator

import numpy as np

from ....core.streams import Chunk, ClockOffset
from ....methods.timing.clock_sync import ClockSync
from .gaps import Block, GapFinder
from .sample_clock import SampleClock


class SampledStream:
    """`pick` turns a chunk's values into the `width` columns that are wanted."""

    def __init__(self, rate_hz: float, width: int, pick: Callable[[np.ndarray], np.ndarray]) -> None:
        self.sync = ClockSync()
        self.clock = SampleClock(rate_hz)
        self._gaps, self._pick = GapFinder(rate_hz, width), pick

    def push(self, record: Chunk | ClockOffset) -> Iterator[Block]:
        """The clock knows of each block as it is yielded, and of no later one."""
        return self._blocks(self.sync.push(record))

    def preview(self, count: int) -> np.ndarray | None:
        return self._gaps.preview(count)

    def finish(self) -> Iterator[Block]:
        yield from self._blocks(self.sync.finish())
        for block in self._gaps.finish():
            self.clock.add(block)
            yield block

    def _blocks(self, chunks: list[Chunk]) -> Iterator[Block]:
        for chunk in chunks:
            with np.errstate(over="ignore", invalid="ignore"):
                values = self._pick(chunk.values)
            for block in self._gaps.push(chunk.times, values):
                self.clock.add(block)
                yield block
