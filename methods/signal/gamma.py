"""Gamma-band power: the squared Hilbert envelope after a causal high-pass (Regev et al. 2018)."""

import numpy as np
from scipy import fft, signal

from ..compiled import given, kernel, written

MARGIN_MS = 250.0
"""Signal needed on both sides of an epoch, in which the filter and the Hilbert transform settle."""


def high_pass(low_hz: float, rate_hz: float) -> np.ndarray:
    """Return a 4th-order Butterworth high-pass at `low_hz`, as (2, 6) second-order sections in float32."""
    return np.asarray(signal.butter(4, low_hz, "highpass", fs=rate_hz, output="sos"), np.float32)


def gamma_power(signals: np.ndarray, sections: np.ndarray, kept: slice = slice(None)) -> np.ndarray:
    """Return the instantaneous power y² + H(y)² of the high-passed signal y, with H the Hilbert transform.

    The high-pass is causal, so it cannot move an onset earlier. The Hilbert transform is not causal. Each
    channel's first sample is subtracted beforehand, so that an offset causes no transient.

    Parameters
    ----------
    signals : ndarray, shape (channels, samples)
        An epoch with `MARGIN_MS` on both sides.
    sections : ndarray of float32, shape (sections, 6)
        The filter, from `high_pass`.
    kept : slice
        The samples to return.

    Returns
    -------
    ndarray, shape (channels, kept samples)
        In the square of the signals' unit.

    References
    ----------
    Regev et al. 2018, section 2.12.
    """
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
    """Apply SciPy's `sosfilt` to (samples, channels) in place, vectorised over the channels."""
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
