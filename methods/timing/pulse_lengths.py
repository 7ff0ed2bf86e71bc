"""Measures the lengths of a photodiode's pulses, and classifies them by the lengths in a log."""

import numpy as np
from scipy import ndimage

from .code_alignment import UNREAD
from .edges import ENVELOPE_S, Edge

_LONGEST_S = 1.2
_SAME_MS = 4.0


def measured_pulses(
    edges: list[Edge], sign: int, signal: np.ndarray, rate_hz: float
) -> tuple[np.ndarray, np.ndarray]:
    """Measure the start and the length of each pulse that has 0.6 to 1.7 times the usual height.

    A pulse ends at the tallest opposite edge before the next pulse, within 1.2 s. Without such an edge, it
    ends where its envelope has fallen by half its height.

    Parameters
    ----------
    edges : list of Edge
        The edges of both signs, in order.
    sign : int
        1 if a pulse starts with a rising edge, and -1 if with a falling one.
    signal : ndarray, shape (samples,)
        The photodiode's samples, which the edges' positions index.
    rate_hz : float
        The sampling rate.

    Returns
    -------
    starts : ndarray, shape (pulses,)
        In samples, with their fraction.
    lengths_ms : ndarray, shape (pulses,)
        NaN where no end is found.
    """
    starts = [edge for edge in edges if edge.sign == sign]
    if not starts:
        return np.empty(0), np.empty(0)
    # A median weighted by √height, so that neither many small ripples nor a few large artifacts set it.
    heights = np.sort([edge.height for edge in starts])
    weights = np.sqrt(heights).cumsum()
    usual = heights[np.searchsorted(weights, weights[-1] / 2)]
    starts = [edge for edge in starts if 0.6 < edge.height / usual < 1.7]

    ends = [edge for edge in edges if edge.sign != sign and edge.height > 0.5 * usual]
    end_places = np.array([edge.position for edge in ends])
    places = np.array([edge.position for edge in starts])
    limits = np.minimum(np.r_[places[1:], np.inf], places + _LONGEST_S * rate_hz)
    lengths = []
    for start, limit in zip(starts, limits.tolist(), strict=True):
        own = ends[slice(*np.searchsorted(end_places, (start.position, limit)))]
        end = (
            max(own, key=lambda edge: edge.height).position if own else _fading(start, limit, signal, rate_hz)
        )
        lengths.append(1e3 * (end - start.position) / rate_hz)
    return places, np.array(lengths)


def length_symbols(logged_ms: np.ndarray, measured_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn logged and measured pulse lengths into the symbols that `code_alignment` compares.

    Logged lengths within 4 ms of their neighbour form one class. A screen darkens more slowly than it lights,
    or the reverse, which adds a constant to all measured lengths. That is estimated within ±25 ms and
    removed.

    Parameters
    ----------
    logged_ms : ndarray, shape (events,)
    measured_ms : ndarray, shape (pulses,)

    Returns
    -------
    of_events : ndarray of int, shape (events,)
        Each event's class.
    of_pulses : ndarray of int, shape (pulses,)
        Each pulse's nearest class, or `UNREAD` if none lies within 8 ms.
    """
    distinct = np.unique(logged_ms)
    levels = distinct[np.r_[True, np.diff(distinct) > _SAME_MS]]
    of_events = np.searchsorted(levels, logged_ms, "right") - 1
    common = levels[np.bincount(of_events) >= 0.05 * len(logged_ms)]
    known = measured_ms[np.isfinite(measured_ms)][:: 1 + len(measured_ms) // 2000]
    shifts = np.arange(-25.0, 26)
    misses = np.abs(known[:, None, None] - shifts[:, None] - common).min(axis=2, initial=np.inf)
    shift = shifts[(misses.clip(max=2 * _SAME_MS).sum(axis=0) + np.abs(shifts) / 10).argmin()]

    distances = np.abs(np.nan_to_num(measured_ms, nan=-np.inf)[:, None] - shift - levels)
    return of_events, np.where(distances.min(axis=1) < 2 * _SAME_MS, distances.argmin(axis=1), UNREAD)


def _fading(start: Edge, limit: float, signal: np.ndarray, rate_hz: float) -> float:
    """Return where a pulse that flickers ends. It is dark between its flashes, so it has no falling edge."""
    width = max(2, round(ENVELOPE_S * rate_hz))
    first = int(start.position) + 1
    lit = start.sign * signal[first : int(limit)]
    if len(lit) <= width:
        return np.nan
    envelope = ndimage.maximum_filter1d(lit, width, origin=-(width // 2))
    dark = np.flatnonzero(envelope < envelope[0] - start.height / 2)
    return first + dark[0] - 0.5 if len(dark) else np.nan
