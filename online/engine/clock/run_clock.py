"""Puts a recording's sampled streams on the recorder's clock, and parts their columns by their use."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.channels.layout import Layout
from ....core.streams import Chunk, ClockOffset
from ....core.wiring import Wiring
from .gaps import Block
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
    """The first stage: turns the records of the amplifier, and of a separate photodiode, into blocks."""

    def __init__(self, wiring: Wiring, layout: Layout, trigger_mask: int) -> None:
        self._wiring = wiring
        self._trigger_mask = trigger_mask
        self._columns = np.array([channel.column for channel in layout.channels])
        self._adjacent = bool((np.diff(self._columns) == 1).all())
        self._scales = np.array([channel.scale for channel in layout.channels], np.float32)
        self._eye_columns = np.array([eye.column for eye in layout.eyes], int)
        self._eye_scales = np.array([eye.scale for eye in layout.eyes], np.float32)
        self._signals = slice(0, len(self._columns))
        self._eyes = slice(len(self._columns), -2)
        self._width = len(self._columns) + len(self._eye_columns) + 2
        self._light_on_amplifier = wiring.light == wiring.amplifier

        self.amplifier = SampledStream(wiring.amplifier.rate_hz, self._width, self._pick_columns)
        self.light = self.amplifier
        """The stream that holds the photodiode, or else the amplifier."""
        if wiring.light and not self._light_on_amplifier:
            self.light = SampledStream(
                wiring.light.rate_hz, 1, lambda values: values[:, [wiring.light_column]]
            )

    def carries(self, record: Chunk | ClockOffset) -> bool:
        """Say whether a record belongs to one of the sampled streams."""
        light = self._wiring.light
        return record.stream == self._wiring.amplifier.id or bool(light and record.stream == light.id)

    def blocks(self, record: Chunk | ClockOffset) -> Iterator[WiredBlock]:
        """Yield the blocks that a record completes. A record of another stream completes none."""
        if record.stream == self._wiring.amplifier.id:
            yield from map(self._of_amplifier, self.amplifier.push(record))
        elif self.carries(record):
            yield from map(_of_light, self.light.push(record))

    def last_blocks(self) -> Iterator[WiredBlock]:
        """Yield the blocks that are left when the recording has ended."""
        if self.light is not self.amplifier:
            yield from map(_of_light, self.light.finish())
        yield from map(self._of_amplifier, self.amplifier.finish())

    def close(self) -> None:
        """Note that no sample will follow the last blocks."""
        self.amplifier.clock.finish()
        self.light.clock.finish()

    def preview(self, count: int) -> np.ndarray | None:
        """Return the signals of the next block's first samples, if they are sure to continue the segment."""
        values = self.amplifier.preview(count)
        return None if values is None else values[:, self._signals]

    def _pick_columns(self, values: np.ndarray) -> np.ndarray:
        """Return the analysed channels and the eyes in SI units, then the light, then the trigger code."""
        picked = np.zeros((len(values), self._width), np.float32)
        if self._adjacent:  # a slice needs no copy
            analysed = values[:, self._columns[0] : self._columns[-1] + 1]
        else:
            analysed = values.take(self._columns, axis=1)
        np.multiply(analysed.astype(np.float32, copy=False), self._scales, out=picked[:, self._signals])
        picked[:, self._eyes] = values[:, self._eye_columns] * self._eye_scales
        if self._light_on_amplifier:
            picked[:, -2] = values[:, self._wiring.light_column]
        if self._wiring.trigger_column is not None:
            picked[:, -1] = _masked(values[:, self._wiring.trigger_column], self._trigger_mask)
        return picked

    def _of_amplifier(self, block: Block) -> WiredBlock:
        return WiredBlock(
            block.start,
            float(block.times[-1]),
            block.jump_s is not None,
            signals=block.values[:, self._signals],
            eyes=block.values[:, self._eyes],
            light=block.values[:, -2] if self._light_on_amplifier else None,
            codes=None if self._wiring.trigger_column is None else block.values[:, -1],
        )


def _of_light(block: Block) -> WiredBlock:
    return WiredBlock(block.start, float(block.times[-1]), block.jump_s is not None, light=block.values[:, 0])


def _masked(values: np.ndarray, mask: int) -> np.ndarray:
    """Keep the code's bits, before float32 could round them away."""
    if values.dtype.kind == "f":
        values = np.rint(np.nan_to_num(values.astype(np.float64)).clip(-(2**53), 2**53))
    return values.astype(np.int64) & mask
