"""The smallest and the largest ratio of a resample's sum to the root of its summed squares.

The squares are half of a bootstrap's work. But with many trials their sum varies little between resamples, so
only samples whose plain sum is near the extreme can hold the extreme ratio.
"""

import numpy as np

from ..compiled import given, kernel, kernel_step, written

_FEWEST_SAMPLES = 64  # of fewer, too many are near the extreme
_LEAST_FLOOR = 0.55  # as a share of the expected sum; under it, too many samples are near the extreme
_REACH = 8.0  # a sum of squares falls under its floor with a chance below exp(-8² / 2), which is 1.3e-14
_TINY = 1e-30
_TINY_SINGLE = np.float32(_TINY)
_ROWS_AT_ONCE = 128


class ExtremeRatios:
    """Takes (trials, 2, channels, samples) of values and their squares.

    `plain` sums all squares. It must be set unless each resample draws as many trials as there are.
    """

    def __init__(self, moments: np.ndarray, *, plain: bool) -> None:
        n_trials, _, self._n_channels, self._n_samples = moments.shape
        self._moments = moments.reshape(n_trials, 2, -1)
        self._gains = None
        if plain or moments.dtype != np.float32 or self._n_samples < _FEWEST_SAMPLES:
            return
        squares = self._moments[:, 1]
        floors = _floors(squares)
        if np.mean(floors.clip(0) / squares.sum(axis=0, dtype=float)) >= _LEAST_FLOOR:
            self._gains = (floors.clip(_TINY) ** -0.5).astype(np.float32)
            self._squares = _transposed(squares)

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        """Return the smallest and the largest under (resamples, trials), as (2, channels, resamples)."""
        if self._gains is None:
            return self._from_all_squares(weights)
        extremes = np.empty((2, self._n_channels, len(weights)), np.float32)
        _find_extremes(weights @ self._moments[:, 0], self._gains, self._squares, weights, extremes)
        return extremes

    def _from_all_squares(self, weights: np.ndarray) -> np.ndarray:
        products = self._moments.reshape(len(self._moments), -1).T @ weights.T
        sums, squares = products.reshape(2, self._n_channels, self._n_samples, len(weights))
        if products.dtype != np.float32:
            with np.errstate(invalid="ignore"):  # a resample with none of a channel's trials
                ratios = sums / np.sqrt(squares)
            return np.array([ratios.min(axis=1), ratios.max(axis=1)])
        extremes = np.empty((2, self._n_channels, len(weights)), np.float32)
        _extreme_signed_squares(sums, squares, extremes)
        return np.sign(extremes) * np.sqrt(np.abs(extremes))


def _floors(squares: np.ndarray) -> np.ndarray:
    """Return for each column of (trials, columns) the level that a resample's sum all but surely exceeds.

    By Chernoff's bound, n draws sum to less than s with a chance of at most exp(θs) mean(exp(-θx))ⁿ. That
    holds for any θ > 0, and this one suits squares whose mean is 1.
    """
    n = len(squares)
    theta = _REACH / n**0.5
    log_mean = np.log(np.exp(-theta * squares).mean(axis=0, dtype=float))
    return -(_REACH**2 / 2 + n * log_mean) / theta


@kernel(given("float32", 3), given("float32", 3), written("float32", 3))
def _extreme_signed_squares(sums: np.ndarray, squares: np.ndarray, extremes: np.ndarray) -> None:
    """Find the extremes of the ratios' signed squares, which keep their order and need no root."""
    for channel in range(len(sums)):
        smallest = extremes[0, channel]
        largest = extremes[1, channel]
        smallest[:] = np.inf
        largest[:] = -np.inf
        for sample in range(sums.shape[1]):
            own_sums = sums[channel, sample]
            own_squares = squares[channel, sample]
            for resample in range(len(own_sums)):
                value = own_sums[resample] * abs(own_sums[resample]) / (own_squares[resample] + _TINY_SINGLE)
                smallest[resample] = min(smallest[resample], value)
                largest[resample] = max(largest[resample], value)


def _transposed(table: np.ndarray) -> np.ndarray:
    """Return a transposed copy, made a few rows at a time so that they stay in the cache."""
    copy = np.empty(table.shape[::-1], table.dtype)
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        copy[:, rows] = table[rows].T
    return copy


@kernel(
    given("float32", 2), given("float32", 1), given("float32", 2), given("float32", 2), written("float32", 3)
)
def _find_extremes(
    sums: np.ndarray, gains: np.ndarray, squares: np.ndarray, weights: np.ndarray, extremes: np.ndarray
) -> None:
    n_channels = extremes.shape[1]
    n_samples = len(gains) // n_channels
    for channel in range(n_channels):
        own = slice(channel * n_samples, (channel + 1) * n_samples)
        for resample in range(len(sums)):
            for side, sign in enumerate((-1.0, 1.0)):
                largest = _largest(sums[resample, own], sign, gains[own], squares[own], weights[resample])
                extremes[side, channel, resample] = sign * largest


@kernel_step
def _largest(
    sums: np.ndarray, sign: float, gains: np.ndarray, squares: np.ndarray, weights: np.ndarray
) -> float:
    """Return the largest signed ratio. A positive sum times its gain is the most that its ratio can be."""
    likeliest = sums.argmax() if sign > 0 else sums.argmin()
    largest = sign * sums[likeliest] / np.sqrt(np.dot(squares[likeliest], weights))
    for sample in range(len(sums)):
        if (largest < 0 or sign * sums[sample] * gains[sample] > largest) and sample != likeliest:
            largest = max(largest, sign * sums[sample] / np.sqrt(np.dot(squares[sample], weights)))
    return largest
