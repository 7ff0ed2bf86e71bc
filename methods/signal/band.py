"""The filters of Srebro's and Hagler's averages, as one matrix over a trial and its margins."""

import numpy as np
from scipy import signal

MARGIN_MS = 600.0


def band_matrix(
    length: int, kept: slice, edges_hz: tuple[float, float], rate_hz: float, order: int, *, zero_phase: bool
) -> np.ndarray:
    """Return (length, kept samples). An edge of 0 is no edge."""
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
    """Applies a filter's matrix to windows with margins around their `kept` samples.

    The margins act through the filter's few states, so their rank is low.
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
        filtered = windows[:, self._kept] @ self._inner
        filtered += (windows @ self._to_states) @ self._from_states
        return filtered
