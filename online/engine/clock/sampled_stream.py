"""A sampled stream on the recorder's clock, in fixed blocks."""

from collections.abc import Callable, Iterator

import numpy as np

from ....core.streams import Chunk, ClockOffset, StreamHeader
from ....methods.timing.bursts import BurstSpreader
from ....methods.timing.clock_sync import ClockSync
from .gaps import Block, GapFinder
from .sample_clock import SampleClock


class SampledStream:
    """Turns one sampled stream's records into blocks, and keeps its clock.

    `pick` turns a chunk's values into the `width` columns that are wanted.
    """

    def __init__(self, header: StreamHeader, width: int, pick: Callable[[np.ndarray], np.ndarray]) -> None:
        self.sync = ClockSync()
        self.bursts = BurstSpreader(header.rate_hz)
        self.clock = SampleClock(header.rate_hz)
        self._gaps = GapFinder(header.rate_hz, width, exact=header.exact_times)
        self._pick = pick

    def push(self, record: Chunk | ClockOffset) -> Iterator[Block]:
        """Take a record, and yield the blocks that it completes.

        The clock knows of each block as it is yielded, and of no later one.
        """
        return self._blocks(self.sync.push(record))

    def preview(self, count: int) -> np.ndarray | None:
        """Return the next block's first samples, if they are sure to continue the segment."""
        return self._gaps.preview(count)

    def finish(self) -> Iterator[Block]:
        """Yield the blocks that are left when the stream has ended."""
        yield from self._blocks(self.sync.finish())
        for times, values in self.bursts.finish():
            yield from self._noted(self._gaps.push(times, values))
        yield from self._noted(self._gaps.finish())

    def _blocks(self, chunks: list[Chunk]) -> Iterator[Block]:
        for chunk in chunks:
            with np.errstate(over="ignore", invalid="ignore"):
                picked = self._pick(chunk.values)
            for times, values in self.bursts.push(chunk.times, picked):
                yield from self._noted(self._gaps.push(times, values))

    def _noted(self, blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            self.clock.add(block)
            yield block
