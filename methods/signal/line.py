"""Weights and frequencies of the line filter, which subtracts a running estimate of the mains.

The complex amplitude of each harmonic is measured in blocks of 100 ms. The estimate for a block is a weighted
sum of the amplitudes around it, as in the filter of Regev et al. 2018, or of those before it.
"""

from collections.abc import Sequence

import numpy as np

BLOCK_S = 0.1
PUBLISHED_REACH_S = 5.0
CAUSAL_REACH_S = 4.0
_SEPARATION_HZ = 4.0  # one block cannot resolve closer frequencies
_BLOCKS_FOR_TREND = 10


def line_frequencies(mains_hz: Sequence[float], harmonics: int, rate_hz: float) -> np.ndarray:
    """Return the harmonics of the mains that the filter removes.

    Parameters
    ----------
    mains_hz : sequence of float
        The fundamental frequencies.
    harmonics : int
        The highest multiple of each, where 1 is the fundamental.
    rate_hz : float
        The sampling rate.

    Returns
    -------
    ndarray, shape (frequencies,)
        In Hz. A harmonic is left out if it lies within 4 Hz of one already chosen, or is not at least 2 Hz
        below the Nyquist frequency.
    """
    chosen: list[float] = []
    for multiple in range(1, harmonics + 1):
        for hz in (multiple * base for base in mains_hz):
            # A frequency must also be resolved from its own alias, at rate_hz - hz.
            if rate_hz - 2 * hz >= _SEPARATION_HZ and all(
                abs(hz - other) >= _SEPARATION_HZ for other in chosen
            ):
                chosen.append(hz)
    return np.array(chosen)


def published_weights(lags_s: np.ndarray) -> np.ndarray:
    """Return the weights of the symmetric filter, which are a centred Hann window of 10 s.

    Parameters
    ----------
    lags_s : ndarray, shape (blocks,)
        How long before the filtered block each block lies, from -5 to 5 s.

    Returns
    -------
    ndarray, shape (blocks,)
        Weights that sum to 1.
    """
    weights = np.cos(np.pi / 2 * lags_s / PUBLISHED_REACH_S) ** 2
    return weights / weights.sum()


def causal_weights(lags_s: np.ndarray) -> np.ndarray:
    """Return the weights of the causal filter, which extrapolates the mains from the last 4 s.

    The weights fit a line to the blocks' amplitudes, by least squares under half a Hann window, and evaluate
    it at lag 0. The mains is never exactly at its nominal frequency, so its phase drifts, and a mean of the
    past would lag behind it. With fewer than 10 blocks, the weighted mean is used all the same.

    Parameters
    ----------
    lags_s : ndarray, shape (blocks,)
        How long before the filtered block each block lies.

    Returns
    -------
    ndarray, shape (blocks,)
        Weights that sum to 1.
    """
    weights = np.cos(np.pi / 2 * lags_s / (CAUSAL_REACH_S + BLOCK_S)) ** 2
    weights /= weights.sum()
    if len(lags_s) < _BLOCKS_FOR_TREND:
        return weights
    centre = weights @ lags_s
    return weights * (1 - centre * (lags_s - centre) / (weights @ (lags_s - centre) ** 2))
