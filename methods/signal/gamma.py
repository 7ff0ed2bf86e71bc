"""Broadband gamma power (Regev et al. 2018)."""

import numpy as np
from scipy import fft, signal

MARGIN_MS = 250.0
"""Signal needed on both sides of an epoch, in which the filter and the Hilbert transform settle."""


def high_pass(low_hz: float, rate_hz: float) -> np.ndarray:
    """Return Regev's 4th-order Butterworth high-pass, as second-order sections."""
    return np.asarray(signal.butter(4, low_hz, "highpass", fs=rate_hz, output="sos"), np.float32)


def gamma_power(signals: np.ndarray, sections: np.ndarray) -> np.ndarray:
    """Return the squared Hilbert envelope of (channels, samples), after a causal high-pass."""
    passed = np.asarray(signal.sosfilt(sections, signals - signals[:, :1]))
    length = fft.next_fast_len(passed.shape[1], real=True) or passed.shape[1]
    # The real transform drops the imaginary terms at 0 Hz and at the Nyquist frequency, as Hilbert's must.
    quadrature = np.asarray(fft.irfft(np.asarray(fft.rfft(passed, length)) * np.complex64(-1j), length))
    return passed**2 + quadrature[:, : passed.shape[1]] ** 2
