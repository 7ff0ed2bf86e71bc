"""The value by which each channel is coloured: its rise, its size, its preference or its ITC."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ....core.run.signals import SIGNAL_NAMES
from ...statistics.types.waves import AverageKey
from ..display.colours import PALETTE, condition_colours
from ..display.scales import common_scales, shortened
from ..responders import latencies_ms, responders
from ..selectivity import strongest_preferences
from ..sentences.phrases import set_text
from ..snapshot import Results

Colour = Literal["rise", "size", "selectivity", "ITC"]


@dataclass(frozen=True)
class Colouring:
    """A value for each channel, which is NaN for one that is drawn hollow."""

    values: np.ndarray
    limits: tuple[float, float]
    label: str
    sizes: np.ndarray | float = 1.0
    """Of the dots, up to 1."""
    everywhere: np.ndarray | None = None
    """The values of all channels, responding or not, if a topography can be drawn from them."""
    signed: bool = False
    by_category: bool = False
    names: tuple[str, ...] = ()
    """Of the categories, through which the values count."""
    palette: tuple[str, ...] = PALETTE
    """The categories' colours."""
    untimed: np.ndarray | None = None
    """A mask of the channels that respond but have no latency, which are drawn in white."""

    @property
    def marked(self) -> np.ndarray:
        """A mask of the channels that are drawn large."""
        return np.isfinite(self.values) | (False if self.untimed is None else self.untimed)


def colouring(results: Results, key: AverageKey, colour: Colour, time_ms: float) -> Colouring:
    """Return the colours at a time after the stimulus. Under `rise`, those that have risen by then."""
    if colour == "selectivity":
        return _by_preference(results, key[0])
    if colour == "ITC":
        return _by_coherence(results, key, time_ms)
    found = responders(results, key)
    if colour == "rise":
        rise_ms = latencies_ms(results, key)
        return replace(by_latency(rise_ms, "Rise (ms)", time_ms), untimed=found & np.isnan(rise_ms))

    average = results.waves[key[0]].get(key[1])
    waves = average.mean if average else np.zeros((len(found), len(results.times_ms)))
    scales, scale_text = common_scales(results, key[0], waves)
    shares = waves[:, np.abs(results.times_ms - time_ms).argmin()] / scales
    top, _, unit = scale_text.removeprefix("±").partition(" ")
    if "," in scale_text:  # several kinds of sensor, each on a scale of its own
        top, unit = "1", f"of {scale_text}"
    values = shares * float(top)
    label = f"{SIGNAL_NAMES[key[0]]} ({unit})"
    limits = (-float(top), float(top))
    return Colouring(np.where(found, values, np.nan), limits, label, everywhere=values, signed=True)


def by_latency(latency_ms: np.ndarray, label: str, time_ms: float = math.inf) -> Colouring:
    """Return the colours of latencies, of which those after `time_ms` are not yet shown."""
    known_ms = latency_ms[np.isfinite(latency_ms)] if np.isfinite(latency_ms).any() else np.array([0, 199])
    limits = (math.floor(known_ms.min() / 20) * 20, math.floor(known_ms.max() / 20) * 20 + 20)
    return Colouring(np.where(latency_ms <= time_ms, latency_ms, np.nan), limits, label)


def _by_preference(results: Results, signal: str) -> Colouring:
    names, which, effects = strongest_preferences(results, signal)
    if len(names) > len(PALETTE):  # as for places in the visual field
        return Colouring(effects, (0, math.ceil(2 * np.nanmax(effects)) / 2), "Largest effect (SD)")
    sizes = np.sqrt(np.nan_to_num(effects)).clip(0.6, 1)
    shown = tuple(shortened(set_text(name), 24) for name in names)
    palette = tuple(condition_colours(results).apart(names))
    values = np.where(which >= 0, which, np.nan)
    return Colouring(
        values, (0, 1), "Prefers", sizes, by_category=True, names=shown, palette=palette or PALETTE
    )


def _by_coherence(results: Results, key: AverageKey, time_ms: float) -> Colouring:
    itc = results.itcs.get(key[1])
    if itc is None:
        return Colouring(np.full(len(results.layout.channels), np.nan), (0, 1), "ITC")
    coherence = itc.coherence
    values = coherence[:, np.abs(results.itc_times_ms - time_ms).argmin()]
    top = min(1.0, math.ceil(coherence.max() * 5 + 1e-9) / 5)
    found = responders(results, ("erp", key[1]))
    return Colouring(np.where(found, values, np.nan), (0, top), "ITC", everywhere=values)
