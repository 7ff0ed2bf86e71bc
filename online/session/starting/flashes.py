"""Finds the channel that follows the patch's test flashes."""

from collections.abc import Sequence

import numpy as np

BIN_S = 0.02
_LAGS_S = np.arange(-0.1, 0.5, BIN_S)
_WINDOW_BINS = 4
_FEWEST_FLASHES = 6
_LEAST_RATIO = 5.0  # of a flash's swing to that just before it; an evoked potential stays below


class Envelope:
    """The lowest and the highest sample in each bin of about `BIN_S`, so that no brief pulse is lost."""

    def __init__(self, rate_hz: float, n_channels: int, kept_s: float) -> None:
        self.times_s = np.empty(0)
        """(bins,) when each bin begins."""
        self.ranges = np.empty((0, n_channels, 2), np.float32)
        """(bins, channels, 2)"""
        self._size = max(1, round(rate_hz * BIN_S))
        self._kept = round(kept_s / BIN_S)
        self._spare = (np.empty(0), np.empty((0, n_channels), np.float32))

    def add(self, times_s: np.ndarray, values: np.ndarray) -> None:
        """Take the next samples, (samples, channels)."""
        times_s = np.concatenate([self._spare[0], times_s])
        values = np.concatenate([self._spare[1], np.nan_to_num(values, posinf=0, neginf=0)], dtype=np.float32)
        whole = len(times_s) - len(times_s) % self._size
        self._spare = (times_s[whole:], values[whole:])
        bins = values[:whole].reshape(-1, self._size, values.shape[1])
        ranges = np.stack([bins.min(axis=1), bins.max(axis=1)], axis=-1)
        self.times_s = np.concatenate([self.times_s, times_s[: whole : self._size]])[-self._kept :]
        self.ranges = np.concatenate([self.ranges, ranges])[-self._kept :]


def follower_of(envelope: Envelope, flashes_s: Sequence[float], never: Sequence[int] = ()) -> int | None:
    """Return the channel that swings alike at all flashes but one, and is quiet just before them.

    Trigger codes follow the flashes too, but differ in height.
    """
    if len(flashes_s) < _FEWEST_FLASHES or len(envelope.times_s) < 2 * _WINDOW_BINS:
        return None
    windows = np.lib.stride_tricks.sliding_window_view(envelope.ranges, _WINDOW_BINS, axis=0)
    swings = windows[:, :, 1].max(axis=-1) - windows[:, :, 0].min(axis=-1)  # (bins, channels)
    starts = np.searchsorted(envelope.times_s, _LAGS_S[:, None] + np.array(flashes_s))  # (lags, flashes)
    starts = starts.clip(_WINDOW_BINS, len(swings) - 1)
    during = np.sort(swings[starts], axis=1)
    before = np.sort(swings[starts - _WINDOW_BINS], axis=1)
    weakest, strongest = during[:, 1], during[:, -2]
    ratios = weakest / (before[:, -2] + 1e-3 * strongest + np.finfo(np.float32).tiny)
    best = np.where(weakest > strongest / 2, ratios, 0).max(axis=0)
    best[list(never)] = 0
    return int(best.argmax()) if best.max() >= _LEAST_RATIO else None
