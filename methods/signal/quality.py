"""The quality of a few seconds of raw signal, channel by channel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

_NOISY = 4.0  # times the median channel
_FLAT = 0.02
_MAINS = 3.0  # times the rest of the channel's own signal
_CLIPPED_SHARE = 0.1


@dataclass(frozen=True)
class Quality:
    """Each channel's RMS amplitudes, as (channels,) in the samples' unit, and its fault."""

    signal: np.ndarray
    """RMS above 1 Hz, without the mains."""
    mains: np.ndarray
    """RMS of the mains and its harmonics."""
    faults: tuple[str, ...]
    """`flat`, `clipped`, `noisy`, `mains`, or empty."""


def channel_quality(
    samples: np.ndarray, rate_hz: float, mains_hz: Sequence[float], kinds: Sequence[str]
) -> Quality:
    """Measure each channel's signal and mains in a Hann-windowed periodogram, and name its fault.

    The mains is the power within 1.5 Hz of any harmonic, and the signal is the rest from 1 Hz up. A channel
    gets the first of these faults that applies:

    - `flat`: it is constant or not finite, or its signal is under 2% of the median of its kind.
    - `clipped`: over 10% of its samples are at its maximum or its minimum.
    - `noisy`: its signal is over 4 times the median of its kind.
    - `mains`: its mains is over 3 times its signal.

    Parameters
    ----------
    samples : ndarray, shape (samples, channels)
        A few seconds of unfiltered signal.
    rate_hz : float
        The sampling rate.
    mains_hz : sequence of float
        The fundamental frequencies of the mains.
    kinds : sequence of str
        Each channel's type. Channels are compared only within a type.

    Returns
    -------
    Quality
    """
    top = samples.max(axis=0)
    bottom = samples.min(axis=0)
    varying = np.isfinite(top) & np.isfinite(bottom) & (top > bottom)
    clipped = np.count_nonzero((samples == top) | (samples == bottom), axis=0) > _CLIPPED_SHARE * len(samples)
    with np.errstate(invalid="ignore", over="ignore"):
        span = np.where(varying, top - bottom, 1)  # scaled, since the squares of teslas underflow in float32
        scaled = np.ascontiguousarray((samples - samples.mean(axis=0)).T)
        scaled[~varying] = 0
        scaled /= span[:, None]
    window = np.hanning(len(samples)).astype(np.float32)
    scaled *= window
    spectrum = np.asarray(fft.rfft(scaled))
    power = np.real(spectrum) ** 2 + np.imag(spectrum) ** 2
    hz = fft.rfftfreq(len(window), 1 / rate_hz)
    hum = np.zeros(len(hz), bool)
    for base in mains_hz:
        hum |= (np.abs(hz - base * np.round(hz / base)) <= 1.5) & (hz > base / 2)
    bands = np.column_stack([~hum & (hz >= 1), hum]).astype(np.float32)
    signal, mains = np.sqrt(2 * (power @ bands).T / (len(window) * (window @ window))) * span.astype(float)

    kind = np.array(kinds)
    usual = {each: np.median(signal[(kind == each) & varying]) for each in set(kind[varying])}
    typical = np.array([usual.get(each, 0) for each in kinds])
    faults = np.select(
        [
            ~varying | (signal < _FLAT * typical),
            clipped,
            signal > _NOISY * typical,
            mains > _MAINS * signal,
        ],
        ["flat", "clipped", "noisy", "mains"],
        "",
    )
    return Quality(signal, mains, tuple(faults.tolist()))
