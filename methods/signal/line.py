"""Weights and frequencies of the line filter, which subtracts a running estimate of the mains.

The mains' complex amplitude is measured in short blocks. A block's estimate is a weighted sum of the
amplitudes around it (Regev et al. 2018), or of those before it.
"""

from collections.abc import Sequence

import numpy as np

BLOCK_S = 0.1
PUBLISHED_REACH_S = 5.0
CAUSAL_REACH_S = 4.0
_SEPARATION_HZ = 4.0  # a block cannot tell closer frequencies apart
_BLOCKS_FOR_TREND = 10


def line_frequencies(mains_hz: Sequence[float], harmonics: int, rate_hz: float) -> np.ndarray:
    """Return the distinct multiples of the mains frequencies that this rate can carry."""
    chosen: list[float] = []
    for multiple in range(1, harmonics + 1):
        for hz in (multiple * base for base in mains_hz):
            # A frequency's mirror image above the Nyquist frequency is a neighbour too.
            if rate_hz - 2 * hz >= _SEPARATION_HZ and all(
                abs(hz - other) >= _SEPARATION_HZ for other in chosen
            ):
                chosen.append(hz)
    return np.array(chosen)


def published_weights(lags_s: np.ndarray) -> np.ndarray:
    """Weights for blocks on both sides: a centred Hann window of 10 s."""
    weights = np.cos(np.pi / 2 * lags_s / PUBLISHED_REACH_S) ** 2
    return weights / weights.sum()


def causal_weights(lags_s: np.ndarray) -> np.ndarray:
    """Weights for earlier blocks: a straight line through them, under half a Hann window, read at lag 0.

    The mains is never exactly on its frequency, so its amplitude turns. A plain mean of the past would
    trail behind that and leave much of the hum in.
    """
    weights = np.cos(np.pi / 2 * lags_s / (CAUSAL_REACH_S + BLOCK_S)) ** 2
    weights /= weights.sum()
    if len(lags_s) < _BLOCKS_FOR_TREND:
        return weights
    centre = weights @ lags_s
    return weights * (1 - centre * (lags_s - centre) / (weights @ (lags_s - centre) ** 2))
