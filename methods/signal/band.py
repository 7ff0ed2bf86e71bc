"""The band-pass filter of the averages (Srebro 1985, Hagler 2014), as a matrix over a padded epoch."""

import numpy as np
from scipy import signal

MARGIN_MS = 600.0


def band_matrix(
    length: int, kept: slice, edges_hz: tuple[float, float], rate_hz: float, order: int, *, zero_phase: bool
) -> np.ndarray:
    """Return a Butterworth high-pass and low-pass as one matrix, to be applied as `windows @ matrix`.

    Parameters
    ----------
    length : int
        The samples in a window, which is an epoch with its margins.
    kept : slice
        The epoch's samples within the window.
    edges_hz : tuple of float
        The cutoffs of the high-pass and of the low-pass. A cutoff of 0 leaves that filter out.
    rate_hz : float
        The sampling rate.
    order : int
        The order of each filter, in one pass.
    zero_phase : bool
        Whether to filter forwards and backwards, with the window mirrored at its ends, or forwards only.

    Returns
    -------
    ndarray, shape (length, kept samples)
    """
    response = np.eye(length)
    for hz, kind in zip(edges_hz, ("highpass", "lowpass"), strict=True):
        if hz:
            sections = signal.butter(order, hz, kind, fs=rate_hz, output="sos")
            response = (
                signal.sosfiltfilt(sections, response, padtype="even", padlen=length - 1)
                if zero_phase
                else np.asarray(signal.sosfilt(sections, response))
            )
    return response[:, kept]


class MarginFilter:
    """Computes `windows @ matrix` in float32, with fewer operations than the full product.

    The margins reach the epoch only through the filter's few state variables. So their rows of the matrix
    have a low rank, and are applied as two thin factors.

    Parameters
    ----------
    matrix : ndarray, shape (window samples, outputs)
        A linear filter, such as that of `band_matrix`.
    kept : slice
        The epoch's samples within the window. The others are the margins.
    """

    def __init__(self, matrix: np.ndarray, kept: slice) -> None:
        margins = matrix.copy()
        margins[kept] = 0
        sizes, directions = np.linalg.eigh(margins.T @ margins)
        states = directions[:, sizes > max(1e-14 * sizes[-1], 1e-16)]
        self._kept = kept
        self._inner, self._to_states, self._from_states = (
            np.where(np.abs(part) > 1e-12, part, 0).astype(np.float32)  # subnormal products are slow
            for part in (matrix[kept], margins @ states, states.T)
        )

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        """Filter (channels, window samples), and return (channels, outputs)."""
        filtered = windows[:, self._kept] @ self._inner
        filtered += (windows @ self._to_states) @ self._from_states
        return filtered
