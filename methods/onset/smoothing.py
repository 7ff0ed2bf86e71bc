"""Gaussian smoothing of many trials, read on a grid of times."""

import numpy as np

_REACH_SDS = 5
_POINTS_AT_ONCE = 32


class Smoothing:
    """Takes trials from `times_ms` to `grid_ms`. A few points at a time read only the samples near them."""

    def __init__(self, times_ms: np.ndarray, grid_ms: np.ndarray, sd_ms: float) -> None:
        self._n_points = len(grid_ms)
        self._groups = []
        for first in range(0, len(grid_ms), _POINTS_AT_ONCE):
            points = slice(first, first + _POINTS_AT_ONCE)
            distances = np.abs(times_ms[:, None] - grid_ms[points]) / sd_ms
            near = np.flatnonzero(distances.min(axis=1) < _REACH_SDS)
            samples = slice(near[0], near[-1] + 1)
            weights = np.where(distances < _REACH_SDS, np.exp(-0.5 * distances**2), 0)[samples]
            self._groups.append((samples, points, (weights / weights.sum(axis=0)).astype(np.float32)))

    def __call__(self, trials: np.ndarray) -> np.ndarray:
        """Return (trials, grid) from (trials, samples)."""
        smooth = np.empty((len(trials), self._n_points), np.float32)
        for samples, points, weights in self._groups:
            np.matmul(trials[:, samples], weights, out=smooth[:, points])
        return smooth
