"""Broadband gamma power (Regev et al. 2018)."""

import numpy as np
from scipy import fft, signal

from ..compiled import given, kernel, written

MARGIN_MS = 250.0
"""Signal needed on both sides of an epoch, in which the filter and the Hilbert transform settle."""


def high_pass(low_hz: float, rate_hz: float) -> np.ndarray:
    """Return Regev's 4th-order Butterworth high-pass, as second-order sections."""
    return np.asarray(signal.butter(4, low_hz, "highpass", fs=rate_hz, output="sos"), np.float32)


def gamma_power(signals: np.ndarray, sections: np.ndarray, kept: slice = slice(None)) -> np.ndarray:
    """Return the squared Hilbert envelope of (channels, samples) at the `kept` ones, after a high-pass."""
    n_channels, n_samples = signals.shape
    length = fft.next_fast_len(n_samples, real=True) or n_samples
    passed = np.zeros((length, n_channels), np.float32)
    np.subtract(signals.T, signals[:, 0], out=passed[:n_samples])
    _filter_causally(passed[:n_samples], sections)
    # The real transform drops the imaginary terms at 0 Hz and at the Nyquist frequency, as Hilbert's must.
    spectrum = np.asarray(fft.rfft(passed, axis=0))
    spectrum *= np.complex64(-1j)
    quadrature = np.asarray(fft.irfft(spectrum, length, axis=0))
    return (passed[:n_samples][kept] ** 2 + quadrature[:n_samples][kept] ** 2).T


@kernel(written("float32", 2), given("float32", 2))
def _filter_causally(samples: np.ndarray, sections: np.ndarray) -> None:
    """Do SciPy's `sosfilt` to (samples, channels) in place, for many channels with each instruction."""
    n_samples, n_channels = samples.shape
    states = np.zeros((len(sections), 2, n_channels), np.float32)
    for sample in range(n_samples):
        for section in range(len(sections)):
            b0, b1, b2 = sections[section, 0], sections[section, 1], sections[section, 2]
            a1, a2 = sections[section, 4], sections[section, 5]
            for channel in range(n_channels):
                value = samples[sample, channel]
                passed = b0 * value + states[section, 0, channel]
                states[section, 0, channel] = b1 * value - a1 * passed + states[section, 1, channel]
                states[section, 1, channel] = b2 * value - a2 * passed
                samples[sample, channel] = passed
