"""Each channel's true rise, from its response without any noise."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .sensors import Response

_STEP_MS = 0.25
_SMOOTHING_MS = 4.0


def true_rises(
    responses: Sequence[tuple[Response, int]], end_ms: float, jitter_ms: float
) -> list[float | None]:
    """Return when each channel's mean response first reaches a third of its largest size before `end_ms`.

    Each response comes with the number of trials that had it. Their mean is smoothed as the analysis smooths
    it, and by the jitter. A silent channel has None.
    """
    times_ms = np.arange(0, end_ms + 50, _STEP_MS)
    mean = np.asarray(sum(count * response(times_ms[:, None] / 1e3)[0] for response, count in responses))
    smoothed = ndimage.gaussian_filter1d(mean, math.hypot(_SMOOTHING_MS, jitter_ms) / _STEP_MS, axis=0)
    sizes = np.abs(smoothed[times_ms <= end_ms]).T
    return [float(times_ms[np.argmax(own >= own.max() / 3)]) if own.any() else None for own in sizes]
