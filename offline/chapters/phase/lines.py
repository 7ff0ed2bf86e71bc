"""The lines of latency on position, for one participant or many."""

import numpy as np

from ....methods.onset.rise import WIDEST_INTERVAL_MS
from ....methods.phase.coherence import half_rises
from ....methods.phase.propagation import Speed, population_speed, position_bins, propagation_speed
from .sites import Sites

SHORTEST_SPAN_MM = 20.0
_RISE_RESOLUTION_MS = 0.1

Lines = dict[str, Speed]
"""For both hemispheres together, and for each that has enough electrodes."""


def fewest_electrodes(sites: Sites) -> int:
    """Return how many a participant's line takes. A study needs only its slope, and not its error."""
    return 6 if sites.owners is None else 4


def regressible(sites: Sites, timed: np.ndarray) -> list[np.ndarray]:
    """Return a mask of the timed electrodes for each participant who has enough of them for a line."""
    y_mm = sites.positions_mm[:, 1]
    return [
        own
        for own in sites.by_participant(timed & (position_bins(y_mm) >= 0))
        if own.sum() >= fewest_electrodes(sites) and np.ptp(y_mm[own]) >= SHORTEST_SPAN_MM
    ]


def usable_rises(sites: Sites) -> np.ndarray:
    """Return the rises, with NaN for those that are too uncertain."""
    rise_ms, low_ms, high_ms = sites.rises_ms.T[:3]
    return np.where(high_ms - low_ms <= WIDEST_INTERVAL_MS, rise_ms, np.nan)


def usable_feet(sites: Sites) -> np.ndarray:
    """Return the feet of the usable rises."""
    return np.where(np.isfinite(usable_rises(sites)), sites.rises_ms[:, 3], np.nan)


def rise_speeds(sites: Sites) -> Lines:
    """Return the lines through the rises."""
    return _lines(sites, usable_rises(sites), _RISE_RESOLUTION_MS, _typical_error_ms(sites))


def foot_speeds(sites: Sites) -> Lines:
    """Return the lines through the feet."""
    return _lines(sites, usable_feet(sites), _RISE_RESOLUTION_MS, _typical_error_ms(sites))


def rise_time_lines(sites: Sites) -> Lines:
    """Return the lines through the times from foot to rise, which are level where a wave keeps its shape."""
    return _lines(sites, usable_rises(sites) - usable_feet(sites), _RISE_RESOLUTION_MS, 0)


def onset_speeds(sites: Sites) -> Lines:
    """Return the lines through Woolnough's ITC onsets."""
    return _lines(sites, sites.onset_ms, float(np.diff(sites.times_ms).mean()), 0)


def half_rise_speeds(sites: Sites) -> Lines:
    """Return the lines through the times at which the ITC is half risen."""
    halves_ms = np.where(np.isfinite(sites.onset_ms), half_rises(sites.itc, sites.times_ms), np.nan)
    return _lines(sites, halves_ms, float(np.diff(sites.times_ms).mean()), 0)


def _typical_error_ms(sites: Sites) -> float:
    intervals_ms = sites.rises_ms[np.isfinite(usable_rises(sites)), 1:3]
    return float(np.median(np.diff(intervals_ms))) / 4 if len(intervals_ms) else 0.0


def _lines(sites: Sites, latency_ms: np.ndarray, resolution_ms: float, shared_error_ms: float) -> Lines:
    y_mm = sites.positions_mm[:, 1]
    timed = np.isfinite(latency_ms)
    sides = {"both": timed} | sites.sides if len(sites.sides) > 1 else sites.sides
    lines = {}
    for side, on_side in sides.items():
        each = [(y_mm[own], latency_ms[own]) for own in regressible(sites, on_side & timed)]
        if each and sites.owners is None:
            lines[side] = propagation_speed(*each[0], resolution_ms, shared_error_ms)
        elif each:
            lines[side] = population_speed(each, resolution_ms, shared_error_ms)
    return lines
