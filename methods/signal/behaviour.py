"""Recognises channels that hold a counter, a clock or an ECG from their samples alone."""

import numpy as np
from scipy import ndimage

FEW_LEVELS = 16
_BEAT_S = (0.33, 1.5)
_QRS_S = 0.05
_PEAKS = 0.997  # the quantile of the samples that stands for the height of the R peaks


def counts(samples: np.ndarray) -> bool:
    """Say whether a channel is a counter or a clock.

    It is if it changes at least 16 times and in every fifth of the samples, and if either all changes are
    increases or over 90% of them are equal, as in a counter that wraps around.

    Parameters
    ----------
    samples : ndarray, shape (samples,)
    """
    steps = np.diff(samples)
    moves = steps[steps != 0]
    if len(moves) < FEW_LEVELS or not np.isfinite(moves).all():
        return False
    if not all(part.any() for part in np.array_split(steps, 5)):
        return False  # a loose electrode that has drifted to the end of its range
    return bool((moves > 0).all() or (moves == np.median(moves)).mean() > 0.9)


def beats(samples: np.ndarray, others: np.ndarray, rate_hz: float) -> bool:
    """Say whether a channel is an ECG.

    A running median of 100 ms is subtracted, which leaves the QRS complexes. These must be over 12 times the
    median of what is left and under 50 ms wide. At least six must span the samples, with a median interval of
    0.33 to 1.5 s and every interval within 25% of it.

    Parameters
    ----------
    samples : ndarray, shape (samples,)
    others : ndarray, shape (channels, samples)
        Other electrodes, in the same unit. Many electrodes pick up the heart, so the channel's peaks must be
        at least five times those of the median one.
    rate_hz : float
        The sampling rate.
    """
    sharp = _sharp(samples, rate_hz)
    height = np.quantile(sharp, _PEAKS)
    if not height > 12 * np.median(sharp) > 0:
        return False
    if height < 5 * np.median([np.quantile(_sharp(other, rate_hz), _PEAKS) for other in others]):
        return False
    nearby = ndimage.maximum_filter1d(sharp, 2 * round(0.25 * rate_hz) + 1)
    peaks_s = np.flatnonzero((sharp == nearby) & (sharp > height / 2)) / rate_hz
    intervals_s = np.diff(peaks_s)
    if len(intervals_s) < 5 or not _BEAT_S[0] <= (usual_s := np.median(intervals_s)) <= _BEAT_S[1]:
        return False
    at_the_ends_s = max(peaks_s[0], len(samples) / rate_hz - peaks_s[-1])
    narrow = (sharp > height / 2).sum() / rate_hz / len(peaks_s) < _QRS_S
    return bool(narrow and at_the_ends_s < 1.2 * usual_s and np.abs(intervals_s / usual_s - 1).max() < 0.25)


def _sharp(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    """Return the absolute deviation from a running median, which keeps the QRS and removes the T wave."""
    samples = np.nan_to_num(samples)
    return np.abs(samples - ndimage.median_filter(samples, 2 * round(_QRS_S * rate_hz) + 1, mode="nearest"))
