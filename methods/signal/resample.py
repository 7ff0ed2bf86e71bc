"""Resampling as a sparse matrix, from any rate and to any positions between samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

_CUTOFF = 0.4  # of the output rate
_POLES = 2 * np.pi * _CUTOFF * np.exp(1j * np.pi * (np.arange(4) + 2.5) / 4)
_RESIDUES = np.array([np.prod(_POLES) / np.prod(pole - _POLES[pole != _POLES]) for pole in _POLES])


@dataclass(frozen=True)
class Kernel:
    """A weight for each lag, in output samples. Positive lags are the past."""

    weight: Callable[[np.ndarray], np.ndarray]
    ahead: float
    behind: float


def _butterworth(lag: np.ndarray) -> np.ndarray:
    return np.real(np.exp(np.maximum(lag + 0.5, 0)[..., None] * _POLES) @ _RESIDUES)


def _windowed_sinc(lag: np.ndarray) -> np.ndarray:
    return np.sinc(lag) * np.cos(np.pi * lag / 8) ** 2


ONSET_KERNEL = Kernel(_butterworth, ahead=0.5, behind=9)
"""A causal 4th-order Butterworth low-pass, read half an output sample late.

A symmetric kernel rings before a step, and a bootstrap over hundreds of trials finds that ringing. With this
one, a step never shows before the output sample nearest to it. Slow waves come 0.54 output samples late.
"""

PHASE_KERNEL = Kernel(_windowed_sinc, ahead=4, behind=4)
"""Symmetric, so that it shifts no phase."""


def resampling_matrix(positions: np.ndarray, n_input: int, step: float, kernel: Kernel) -> sparse.csr_array:
    """Return the (outputs, inputs) matrix that reads a signal at `positions`, which lie `step` inputs apart.

    The input must reach as far around the positions as the kernel does.
    """
    taps = int((kernel.ahead + kernel.behind) * step) + 1
    columns = np.ceil(positions - kernel.behind * step).astype(int)[:, None] + np.arange(taps)
    lag = (positions[:, None] - columns) / step
    used = lag > -kernel.ahead
    weights = np.where(used, kernel.weight(lag), 0)
    weights /= weights.sum(axis=1, keepdims=True)
    entries = (weights[used].astype(np.float32), (np.nonzero(used)[0], columns[used]))
    return sparse.csr_array(entries, shape=(len(positions), n_input))
