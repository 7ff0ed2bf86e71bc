"""The spectrum of one signal and condition, and the responses at the tagged rates."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class TaggedRate:
    """The channels' responses at one rate. Arrays are (channels,), and amplitudes are in SI units or dB."""

    harmonics_hz: tuple[float, ...]
    """Those that count, with the rate itself first."""
    amplitude: np.ndarray
    summed_amplitude: np.ndarray
    snr: np.ndarray
    z: np.ndarray
    log_evidence: np.ndarray
    confirmed_at_s: np.ndarray
    """How much of its signal had confirmed each channel, or 0."""
    responding: np.ndarray
    """A mask of the channels with a response, with false discoveries controlled."""


@dataclass(frozen=True)
class Spectrum:
    """The amplitude spectrum of some segments."""

    segment_s: float
    counts: np.ndarray
    """Each channel's number of segments."""
    frequencies_hz: np.ndarray
    amplitudes: np.ndarray
    """The RMS over the segments, as (channels, frequencies)."""
    rates: dict[float, TaggedRate]
    """By rate, for those that can be tested."""

    @property
    def duration_s(self) -> np.ndarray:
        """How much signal each channel has."""
        return self.counts * self.segment_s
