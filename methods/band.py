"""The filters of Srebro's and Hagler's averages, as one matrix over a trial and its margins."""

import numpy as np
from scipy import signal

MARGIN_MS = 600.0


def band_matrix(
    length: int, kept: slice, edges_hz: tuple[float, float], rate_hz: float, order: int, *, zero_phase: bool
) -> np.ndarray:
    """Return (length, kept samples). An edge of 0, or at the Nyquist frequency or beyond, is no edge."""
    response = np.eye(length)
    for hz, kind in zip(edges_hz, ("highpass", "lowpass"), strict=True):
        if 0 < hz < rate_hz / 2:
            sections = signal.butter(order, hz, kind, fs=rate_hz, output="sos")
            response = (
                signal.sosfiltfilt(sections, response, padtype="even", padlen=length - 1)
                if zero_phase
                else np.asarray(signal.sosfilt(sections, response))
            )
    return response[:, kept]
