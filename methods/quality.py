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
    """(channels,) each."""

    signal: np.ndarray
    """RMS above 1 Hz, without the mains."""
    mains: np.ndarray
    """RMS of the mains and its harmonics."""
    faults: tuple[str, ...]
    """`flat`, `clipped`, `noisy`, `mains`, or empty."""


def channel_quality(
    samples: np.ndarray, rate_hz: float, mains_hz: Sequence[float], kinds: Sequence[str]
) -> Quality:
    """Judge (samples, channels). A channel is compared with the others of its kind."""
    finite = np.isfinite(samples).all(axis=0)
    samples = np.where(finite, samples, 0).T
    window = np.hanning(samples.shape[1]).astype(np.float32)
    spectrum = np.asarray(fft.rfft((samples - samples.mean(axis=1, keepdims=True)) * window))
    power = 2 * np.abs(spectrum).astype(np.float64) ** 2 / (len(window) * (window @ window))
    hz = fft.rfftfreq(len(window), 1 / rate_hz)
    hum = np.zeros(len(hz), bool)
    for base in mains_hz:
        hum |= (np.abs(hz - base * np.round(hz / base)) <= 1.5) & (hz > base / 2)
    signal, mains = np.sqrt(power[:, ~hum & (hz >= 1)].sum(axis=1)), np.sqrt(power[:, hum].sum(axis=1))

    top, bottom = samples.max(axis=1, keepdims=True), samples.min(axis=1, keepdims=True)
    varying, kind = (top > bottom)[:, 0], np.array(kinds)
    usual = {each: np.median(signal[(kind == each) & varying]) for each in set(kind[varying])}
    typical = np.array([usual.get(each, 0) for each in kinds])
    faults = np.select(
        [
            ~varying | (signal < _FLAT * typical),
            ((samples == top) | (samples == bottom)).mean(axis=1) > _CLIPPED_SHARE,
            signal > _NOISY * typical,
            mains > _MAINS * signal,
        ],
        ["flat", "clipped", "noisy", "mains"],
        "",
    )
    return Quality(signal, mains, tuple(faults.tolist()))
