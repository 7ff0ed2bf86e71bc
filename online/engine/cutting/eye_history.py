"""The recent samples of the channels that show blinks, their epochs, and how far they swing."""

from dataclasses import dataclass

import numpy as np

from ....core.channels.layout import Layout
from ....core.sample_blocks import SampleBlocks
from ....core.settings.schema import Settings
from ....methods.signal.blinks import SMOOTHING_MS, slow_swings
from ..clock.sample_clock import Segment
from .epoch_span import EpochSpan

_AFTER_MS = 150.0  # a blink that starts within the epoch has grown large by then
_QUIET_MS = 400.0


@dataclass(frozen=True)
class EyeSwings:
    """The slow peak-to-peak range of each channel that shows blinks, in volts."""

    names: tuple[str, ...]
    in_trial: np.ndarray
    before_stimulus: np.ndarray


class EyeHistory:
    """Holds the eye channels' samples for as long as the cutter holds the others."""

    def __init__(self, settings: Settings, layout: Layout, epoch: EpochSpan) -> None:
        self.samples = SampleBlocks(len(layout.eyes))
        self._names = tuple(eye.name for eye in layout.eyes)
        self._eog = layout.eog
        self._epoch = epoch
        self._rate_hz = layout.rate_hz
        per_ms = layout.rate_hz / 1e3
        self._first = round((settings.epoch.start_ms - SMOOTHING_MS / 2) * per_ms)
        self._last = round((settings.epoch.latest_ms + _AFTER_MS) * per_ms)
        self._quiet_from = -round(_QUIET_MS * per_ms)

    def forget_before(self, earliest_zero: int) -> None:
        """Let go of what no trial from this sample on can need."""
        first = min(self._first, self._quiet_from, self._epoch.bounds(0)[0])
        self.samples.forget_before(earliest_zero + first - 1)

    def eog_epoch(self, position: float) -> np.ndarray | None:
        """Return the EOG's (channels, times), once the trial's swings are known. None without an EOG."""
        if not self._eog:
            return None
        epoch = self._epoch.read(self.samples.parts(*self._epoch.bounds(position)), position)
        return np.nan_to_num(epoch[self._eog], posinf=0, neginf=0)

    def swings(self, position: float, segment: Segment) -> EyeSwings | None:
        """Return the swings around a time zero, or None while their samples are still to come."""
        zero = round(position)
        stop = min(zero + self._last, segment.stop) if segment.closed else zero + self._last
        if stop > self.samples.stop:
            return None

        def between(first: int, last: int) -> np.ndarray:
            start = min(max(first, segment.start, self.samples.start), stop)
            return slow_swings(self.samples.read(start, max(start, last)), self._rate_hz)

        return EyeSwings(
            self._names, between(zero + self._first, stop), between(zero + self._quiet_from, zero)
        )
