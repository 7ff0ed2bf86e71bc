"""Puts a recording's sampled streams on the recorder's clock, and parts their columns by their use."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....core.channels.layout import Layout
from ....core.markers.coding import TriggerCoding
from ....core.streams import Chunk, ClockOffset, StreamHeader
from ....core.wiring import Wiring
from .gaps import Block
from .sample_clock import SampleClock
from .sampled_stream import SampledStream


@dataclass(frozen=True)
class WiredBlock:
    """A block of one stream, with its columns parted by their use. What the stream lacks is None."""

    start: int
    """The number of its first sample."""
    end_time: float
    """The time of its last sample."""
    starts_segment: bool
    """Whether it is the first of the recording, or the first after a gap."""
    signals: np.ndarray | None = None
    """(samples, channels) of the analysed channels, in SI units."""
    eyes: np.ndarray | None = None
    """The same of the channels that show blinks."""
    light: np.ndarray | None = None
    codes: np.ndarray | None = None


class RunClock:
    """The first stage: turns the records of the amplifier, and of the light and the codes, into blocks."""

    def __init__(self, wiring: Wiring, layout: Layout, trigger_mask: int) -> None:
        self._wiring = wiring
        self._coding = wiring.coding or TriggerCoding(trigger_mask)
        self._columns = np.array([channel.column for channel in layout.channels])
        self._adjacent = bool((np.diff(self._columns) == 1).all())
        self._scales = np.array([channel.scale for channel in layout.channels], np.float32)
        self._eye_columns = np.array([eye.column for eye in layout.eyes], int)
        self._eye_scales = np.array([eye.scale for eye in layout.eyes], np.float32)
        self._signals = slice(0, len(self._columns))
        self._eyes = slice(len(self._columns), -2)

        self._streams: dict[int, SampledStream] = {}
        for header in filter(None, (wiring.light, wiring.trigger)):
            self._streams[header.id] = SampledStream(header, 2, partial(self._pick_timing, header.id))
        self._streams.pop(wiring.amplifier.id, None)  # it comes last, since its trials wait for the others
        width = len(self._columns) + len(self._eye_columns) + 2
        self.amplifier = SampledStream(wiring.amplifier, width, self._pick_columns)
        self._streams[wiring.amplifier.id] = self.amplifier

    def of(self, header: StreamHeader | None) -> SampleClock:
        """Return a sampled stream's clock, or for None the amplifier's."""
        return (self._streams[header.id] if header else self.amplifier).clock

    def carries(self, record: Chunk | ClockOffset) -> bool:
        """Say whether a record belongs to one of the sampled streams."""
        return record.stream in self._streams

    def blocks(self, record: Chunk | ClockOffset) -> Iterator[WiredBlock]:
        """Yield the blocks that a record completes. A record of another stream completes none."""
        if stream := self._streams.get(record.stream):
            yield from (self._wired(record.stream, block) for block in stream.push(record))

    def last_blocks(self) -> Iterator[WiredBlock]:
        """Yield the blocks that are left when the recording has ended."""
        for number, stream in self._streams.items():
            yield from (self._wired(number, block) for block in stream.finish())

    def close(self) -> None:
        """Note that no sample will follow the last blocks."""
        for stream in self._streams.values():
            stream.clock.finish()

    def preview(self, count: int) -> np.ndarray | None:
        """Return the signals of the next block's first samples, if they are sure to continue the segment."""
        values = self.amplifier.preview(count)
        return None if values is None else values[:, self._signals]

    def _pick_columns(self, values: np.ndarray) -> np.ndarray:
        """Return the analysed channels and the eyes in SI units, then the light, then the trigger code."""
        picked = np.empty((len(values), len(self._columns) + len(self._eye_columns) + 2), np.float32)
        if self._adjacent:  # a slice needs no copy
            analysed = values[:, self._columns[0] : self._columns[-1] + 1]
        else:
            analysed = values.take(self._columns, axis=1)
        np.multiply(analysed.astype(np.float32, copy=False), self._scales, out=picked[:, self._signals])
        picked[:, self._eyes] = values[:, self._eye_columns] * self._eye_scales
        picked[:, -2:] = self._pick_timing(self._wiring.amplifier.id, values)
        return picked

    def _pick_timing(self, stream: int, values: np.ndarray) -> np.ndarray:
        """Return the light and the trigger code, or zeros for what the stream does not hold."""
        picked = np.zeros((len(values), 2), np.float32)
        if _is(self._wiring.light, stream):
            picked[:, 0] = values[:, self._wiring.light_column]
        if _is(self._wiring.trigger, stream):  # decoded here, before float32 could round its bits away
            picked[:, 1] = self._coding.codes(self._trigger_values(values))
        return picked

    def _trigger_values(self, values: np.ndarray) -> np.ndarray:
        if not self._wiring.trigger_bits:
            return values[:, self._wiring.trigger_column]
        lines = [coding.codes(values[:, column]) != 0 for column, coding in self._wiring.trigger_bits]
        return np.column_stack(lines) @ (1 << np.arange(len(lines)))

    def _wired(self, stream: int, block: Block) -> WiredBlock:
        of_amplifier = stream == self._wiring.amplifier.id
        return WiredBlock(
            block.start,
            float(block.times[-1]),
            block.jump_s is not None,
            signals=block.values[:, self._signals] if of_amplifier else None,
            eyes=block.values[:, self._eyes] if of_amplifier else None,
            light=block.values[:, -2] if _is(self._wiring.light, stream) else None,
            codes=block.values[:, -1] if _is(self._wiring.trigger, stream) else None,
        )


def _is(header: StreamHeader | None, stream: int) -> bool:
    return header is not None and header.id == stream
