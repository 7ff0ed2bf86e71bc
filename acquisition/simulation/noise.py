"""Endless noise, the same however it is cut into chunks."""

import numpy as np
from scipy import signal


class FilteredNoise:
    """White noise through second-order sections, scaled to a standard deviation of 1."""

    def __init__(
        self, sections: np.ndarray, n_channels: int, rng: np.random.Generator, settling: int
    ) -> None:
        impulse = np.asarray(signal.sosfilt(sections, signal.unit_impulse(settling)))
        self._sections = sections
        self._rng = rng
        self._gain = 1 / np.linalg.norm(impulse)
        self._state = np.zeros((len(sections), 2, n_channels))
        self.draw(settling)

    def draw(self, n_samples: int) -> np.ndarray:
        """Return (samples, channels)."""
        white = self._rng.standard_normal((n_samples, self._state.shape[2]))
        noise, self._state = signal.sosfilt(self._sections, white, axis=0, zi=self._state)
        return noise * self._gain


def pink_noise(rate_hz: float, n_channels: int, rng: np.random.Generator) -> FilteredNoise:
    """Power falls as 1/f above 0.5 Hz: poles and zeros alternate, evenly spaced in log frequency."""
    corners_hz = 0.5 * 2.0 ** np.arange(2 * int(np.log2(rate_hz) / 2 + 0.5))
    roots = np.exp(-2 * np.pi * corners_hz / rate_hz)
    return FilteredNoise(
        np.asarray(signal.zpk2sos(roots[1::2], roots[::2], 1)), n_channels, rng, round(2 * rate_hz)
    )


def gamma_noise(rate_hz: float, n_channels: int, rng: np.random.Generator) -> FilteredNoise:
    band_hz = (min(70, 0.3 * rate_hz), min(150, 0.45 * rate_hz))
    sections = np.asarray(signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"))
    return FilteredNoise(sections, n_channels, rng, round(rate_hz / 2))
