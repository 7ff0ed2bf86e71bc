"""The size of slow swings on channels near the eyes, by which a blink is known."""

import numpy as np

SMOOTHING_MS = 100.0
"""A mean over this long has no mains of 50 or 60 Hz, and little but the eyes' own potential."""


def slow_swings(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    """Return each channel's peak-to-peak range after smoothing, from (samples, channels). NaN counts as 0."""
    width = max(1, round(SMOOTHING_MS * rate_hz / 1e3))
    if len(samples) <= width:
        return np.zeros(samples.shape[1])
    with np.errstate(invalid="ignore"):
        sums = np.cumsum(samples, axis=0, dtype=np.float64)
        return np.nan_to_num(np.ptp(sums[width:] - sums[:-width], axis=0) / width, posinf=0)
