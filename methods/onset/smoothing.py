"""Gaussian smoothing: of averages, and of many trials on a grid of times."""

from functools import lru_cache

import numpy as np

from ..compiled import given, kernel, written

_REACH_SDS = 5
_POINTS_AT_ONCE = 32

_Group = tuple[slice, slice, np.ndarray]
"""The samples that some points of the grid read, those points, and the (samples, points) weights."""


def smoothed(waves: np.ndarray, sd_samples: float) -> np.ndarray:
    """Return SciPy's `gaussian_filter1d` of (channels, samples), in a third of its time."""
    reach = int(4 * sd_samples + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd_samples) ** 2)
    smooth = np.zeros(waves.shape)
    _add_shifted(np.pad(waves, ((0, 0), (reach, reach)), "symmetric"), weights / weights.sum(), smooth)
    return smooth


@kernel(given("float64", 2), given("float64", 1), written("float64", 2))
def _add_shifted(padded: np.ndarray, weights: np.ndarray, smooth: np.ndarray) -> None:
    for channel in range(len(smooth)):
        own = smooth[channel]
        for shift, weight in enumerate(weights):
            shifted = padded[channel][shift:]
            for sample in range(len(own)):
                own[sample] += weight * shifted[sample]


class Smoothing:
    """A Gaussian low-pass, cut off at 5 SD. Its weights sum to 1 at the epoch's ends too.

    Parameters
    ----------
    times_ms
        The trials' times.
    grid_ms
        The times at which to read the smoothed trials.
    sd_ms
        The Gaussian's standard deviation.
    """

    def __init__(self, times_ms: np.ndarray, grid_ms: np.ndarray, sd_ms: float) -> None:
        self._n_points = len(grid_ms)
        self._groups = _groups(tuple(times_ms.tolist()), tuple(grid_ms.tolist()), sd_ms)

    def __call__(self, trials: np.ndarray) -> np.ndarray:
        """Return (trials, grid) from (trials, samples)."""
        smooth = np.empty((len(trials), self._n_points), np.float32)
        for samples, points, weights in self._groups:
            np.matmul(trials[:, samples], weights, out=smooth[:, points])
        return smooth

    def at(self, trials: np.ndarray, point: int) -> np.ndarray:
        """Return (trials, 1) at one point of the grid."""
        samples, points, weights = self._groups[point // _POINTS_AT_ONCE]
        return trials[:, samples] @ weights[:, point - points.start, None]


@lru_cache(maxsize=8)
def _groups(times_ms: tuple[float, ...], grid_ms: tuple[float, ...], sd_ms: float) -> list[_Group]:
    """A few points at a time read only the samples near them."""
    groups = []
    for first in range(0, len(grid_ms), _POINTS_AT_ONCE):
        points = slice(first, first + _POINTS_AT_ONCE)
        distances = np.abs(np.subtract.outer(times_ms, grid_ms[points])) / sd_ms
        near = np.flatnonzero(distances.min(axis=1) < _REACH_SDS)
        samples = slice(near[0], near[-1] + 1)
        weights = np.where(distances < _REACH_SDS, np.exp(-0.5 * distances**2), 0)[samples]
        groups.append((samples, points, (weights / weights.sum(axis=0)).astype(np.float32)))
    return groups
