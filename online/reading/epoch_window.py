"""Fits the end of the epoch to the pace of the stimuli."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.settings.file import changed
from ...core.settings.schema import LONGEST_AUTO_MS, Settings

_SHORTEST_MS = 300.0  # a shorter window would cut off most responses, so faster stimuli overlap instead
_STEP_MS = 50.0
_JITTER_MS = 10.0  # by which markers that are a round time apart may seem closer
_SHORT_SHARE = 0.1  # of the intervals, which may be shorter than the window
_COUNTS = (1, 4, 16, 64, 256)  # a new window has every trial read again, so it is chosen only this often


def fitted_end_ms(intervals_s: Sequence[float]) -> float:
    """Return the end of an epoch that reaches to the next stimulus, from the intervals between stimuli."""
    count = max((each for each in _COUNTS if each <= len(intervals_s)), default=0)
    if not count:
        return LONGEST_AUTO_MS
    short_ms = 1e3 * float(np.quantile(intervals_s[:count], _SHORT_SHARE, method="lower"))
    end_ms = math.floor((min(short_ms, LONGEST_AUTO_MS) + _JITTER_MS) / _STEP_MS) * _STEP_MS
    return max(end_ms, _SHORTEST_MS)


def with_epoch_end(settings: Settings, end_ms: float) -> Settings:
    """Return the settings with this end in place of `auto`."""
    return changed(settings, {"epoch.end_ms": end_ms}) if settings.epoch.end_ms == "auto" else settings
