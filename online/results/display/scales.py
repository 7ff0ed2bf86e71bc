"""Units and scales that the window and the report share."""

import math

import numpy as np

from ....core.events import POOLED
from ....core.run.signals import signal_unit
from ..snapshot import Results
from .colours import PALETTE


def round_up(value: float) -> float:
    """Return the next of 1, 1.5, 2, 3, 5, 7, 10 and so on, so that scales hold still."""
    if not 0 < value < math.inf:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * next(step for step in (1, 1.5, 2, 3, 5, 7, 10, 15) if step * decade >= value)


def spectrum_top(frequencies_hz: np.ndarray, amplitudes: np.ndarray, slowest_hz: float) -> float:
    """Return the top of a spectrum's scale. What is far slower than any tagged rate may go beyond it."""
    return round_up(1.08 * float(amplitudes[frequencies_hz >= 0.7 * slowest_hz].max(initial=0)))


def overlaid(results: Results, signal: str, selected: str) -> list[str]:
    """Return the conditions to draw: all under the pooled one if colours suffice, else the selected."""
    conditions = [name for name in results.averages[signal] if name != POOLED]
    return conditions if selected == POOLED and 1 < len(conditions) <= len(PALETTE) else [selected]


def common_scales(results: Results, signal: str, waves: np.ndarray) -> tuple[np.ndarray, str]:
    """Return each channel's full scale for (..., channels, times), shared within a kind, and its text."""
    peaks = np.abs(waves).max(axis=-1).reshape(-1, waves.shape[-2]).max(axis=0)
    kinds = np.array([signal_unit(c, signal)[0] for c in results.layout.channels])
    scales = np.ones(len(peaks))
    texts = []
    for unit in dict.fromkeys(kinds.tolist()):
        own = kinds == unit
        gain = signal_unit(results.layout.channels[int(own.argmax())], signal)[1]
        judged = own & results.layout.good if (own & results.layout.good).any() else own
        scale = round_up(float(np.quantile(peaks[judged], 0.97)) * gain)
        scales[own] = scale / gain
        texts.append(f"±{scale:g} {unit}")
    return scales, ", ".join(texts)


def shortened(text: str, length: int) -> str:
    """Return text on one line, cut to a length with an ellipsis.

    A marker loses its first tag before its end, which is what tells it from the others.
    """
    text = " ".join(text.split())
    rest = text.partition("/")[2]
    if len(text) > length > len(rest) > 0 and " " not in text:
        return f"…{rest}"
    return text if len(text) <= length else text[: length - 1] + "…"


def thinned(x: np.ndarray, waves: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Reduce (..., samples) to about twice `points`, keeping each stretch's lowest and highest value."""
    if (step := len(x) // max(points, 1)) < 3:
        return x, waves
    stretches = waves[..., len(x) % step :].reshape(*waves.shape[:-1], -1, step)
    by_place = np.ascontiguousarray(np.moveaxis(stretches, -1, 0))  # NumPy is slow along a short last axis
    low = by_place.min(axis=0)
    high = by_place.max(axis=0)
    falling = by_place[0] > by_place[-1]
    extremes = np.stack([np.where(falling, high, low), np.where(falling, low, high)], axis=-1)
    middles = x[len(x) % step :].reshape(-1, step)[:, [step // 4, -1 - step // 4]]
    return middles.ravel(), extremes.reshape(*waves.shape[:-1], -1)
