"""Each channel's true rise, from its response without any noise."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from .sensors import Response

_STEP_MS = 0.25
_SMOOTHING_MS = 4.0


def true_rises(
    responses: Sequence[tuple[Response, int]], end_ms: float, jitter_ms: float
) -> list[float | None]:
    """Return when the first wave of each channel's mean response reaches a third of its peak.

    Each response comes with the number of trials that had it. Their mean is smoothed as the analysis smooths
    it, and by the jitter, and ends at `end_ms`. A silent channel has None.
    """
    times_ms = np.arange(0, end_ms + 50, _STEP_MS)
    mean = np.asarray(sum(count * response(times_ms[:, None] / 1e3)[0] for response, count in responses))
    smoothed = ndimage.gaussian_filter1d(mean, math.hypot(_SMOOTHING_MS, jitter_ms) / _STEP_MS, axis=0)
    return [
        _first_rise(times_ms, own) if own.any() else None for own in np.abs(smoothed[times_ms <= end_ms]).T
    ]


def _first_rise(times_ms: np.ndarray, sizes: np.ndarray) -> float:
    """A wave counts if it is a tenth of the largest, and falls back by a third."""
    peaks, found = signal.find_peaks(np.r_[0, sizes, 0], height=sizes.max() / 10, prominence=0)
    first = peaks[found["prominences"] >= found["peak_heights"] / 3][0] - 1
    return float(times_ms[np.argmax(sizes >= sizes[first] / 3)])
