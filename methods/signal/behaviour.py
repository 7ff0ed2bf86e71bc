"""Tells counters, clocks, digital lines and heartbeats from a brain by how their samples behave."""

import numpy as np
from scipy import ndimage

FEW_LEVELS = 16
_BEAT_S = (0.33, 1.5)
_QRS_S = 0.05


def counts(samples: np.ndarray) -> bool:
    """Say whether a channel only ever rises, or rises in equal steps and starts again, as counters do."""
    steps = np.diff(samples)
    moves = steps[steps != 0]
    if len(moves) < FEW_LEVELS or not np.isfinite(moves).all():
        return False
    return bool((moves > 0).all() or (moves == np.median(moves)).mean() > 0.9)


def beats(samples: np.ndarray, rate_hz: float) -> bool:
    """Say whether a channel is ruled by narrow peaks that come like a heart's, from its start to its end."""
    if not np.isfinite(samples).all():
        return False
    sharp = samples - ndimage.median_filter(samples, 2 * round(_QRS_S * rate_hz) + 1, mode="nearest")
    sharp = np.abs(sharp)
    height = np.quantile(sharp, 0.997)
    if not height > 12 * np.median(sharp) > 0:
        return False
    nearby = ndimage.maximum_filter1d(sharp, 2 * round(0.25 * rate_hz) + 1)
    peaks_s = np.flatnonzero((sharp == nearby) & (sharp > height / 2)) / rate_hz
    intervals_s = np.diff(peaks_s)
    if len(intervals_s) < 5 or not _BEAT_S[0] <= (usual_s := np.median(intervals_s)) <= _BEAT_S[1]:
        return False
    at_the_ends_s = max(peaks_s[0], len(samples) / rate_hz - peaks_s[-1])
    narrow = (sharp > height / 2).sum() / rate_hz / len(peaks_s) < _QRS_S
    return bool(narrow and at_the_ends_s < 1.2 * usual_s and np.abs(intervals_s / usual_s - 1).max() < 0.25)
