"""The amplitude of slow deflections on channels near the eyes, from which blinks are detected."""

import numpy as np

SMOOTHING_MS = 100.0
"""A mean over this long cancels mains of 50 and 60 Hz, and keeps the slow potential of a blink."""


def slow_swings(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    """Return each channel's peak-to-peak range after a running mean of 100 ms.

    Parameters
    ----------
    samples : ndarray, shape (samples, channels)
    rate_hz : float
        The sampling rate.

    Returns
    -------
    ndarray, shape (channels,)
        In the samples' unit. It is 0 for a channel with NaN, and for 100 ms of samples or less.
    """
    width = max(1, round(SMOOTHING_MS * rate_hz / 1e3))
    if len(samples) <= width:
        return np.zeros(samples.shape[1])
    with np.errstate(invalid="ignore"):
        sums = np.cumsum(samples, axis=0, dtype=np.float64)
        return np.nan_to_num(np.ptp(sums[width:] - sums[:-width], axis=0) / width, posinf=0)
