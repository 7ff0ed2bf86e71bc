"""The last seconds of the unfiltered samples, of the eyes and of the light, for the monitor to show."""

import numpy as np

from ...core.buffer import Buffer
from ...core.sample_blocks import SampleBlocks
from ...core.wiring import Wiring
from .clock.run_clock import WiredBlock

RECENT_S = 10.0


class RawTrace:
    """Holds the last RECENT_S of a recording. No result depends on it."""

    def __init__(self, wiring: Wiring, n_channels: int, n_eyes: int) -> None:
        self.samples = SampleBlocks(n_channels)
        self.eyes = SampleBlocks(n_eyes)
        self._light = Buffer()
        self._wiring = wiring

    @property
    def light(self) -> np.ndarray | None:
        """The photodiode's samples, or None without one."""
        return self._light[self._light.start : self._light.stop] if self._wiring.light else None

    def add(self, block: WiredBlock) -> None:
        """Append a block, and forget what has grown old."""
        for held, new in ((self.samples, block.signals), (self.eyes, block.eyes)):
            if new is not None:
                held.append(new)
                held.forget_before(held.stop - round(RECENT_S * self._wiring.amplifier.rate_hz))
        if block.light is not None and self._wiring.light:
            self._light.append(block.light)
            self._light.forget_before(self._light.stop - round(RECENT_S * self._wiring.light.rate_hz))
