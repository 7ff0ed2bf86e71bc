"""Aligns a log kept on another clock with a photodiode's pulses, by the intervals between events."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .edges import Edge

_FIRST_ROWS = 3  # the first logged events may have no pulse
_TRIAL_ROWS = 30
_SURVIVORS = 64
_REACH = 0.4  # of the interval to the nearest logged neighbour


@dataclass(frozen=True)
class Alignment:
    """Which pulse belongs to each event of a log, and how well they fit."""

    pulses: np.ndarray
    """For each logged event, the index of its pulse, or -1."""
    error_s: float
    """RMS difference between the logged intervals and the pulses'."""
    rival_shift_s: float | None
    """The shift to another alignment that fits nearly as well, or None if there is none."""

    @property
    def n_matched(self) -> int:
        """The number of events that have a pulse."""
        return int((self.pulses >= 0).sum())


def pulse_families(edges: Sequence[Edge], at_least: int) -> Iterator[list[Edge]]:
    """Group a photodiode's edges into candidates for the stimulus pulses, the tallest first.

    An edge starts a family if `at_least` edges match it to within 20% in height and 10 ms in `lit_s`.

    Parameters
    ----------
    edges : sequence of Edge
    at_least : int
        The fewest matching edges, including the first itself.

    Yields
    ------
    list of Edge
        All edges with 0.5 to 1.3 times that edge's height, and within 20 ms of its `lit_s`. Families may
        overlap.
    """
    heights, lengths = np.array([(edge.height, edge.lit_s) for edge in edges]).reshape(-1, 2).T
    modelled = np.zeros(len(edges), bool)
    for model in np.argsort(-heights):
        if modelled[model]:
            continue
        ratio = heights / heights[model]
        apart_s = np.abs(lengths - lengths[model])
        if (twins := (np.abs(ratio - 1) < 0.2) & (apart_s < 0.01)).sum() >= at_least:
            modelled |= twins
            yield [edges[at] for at in np.flatnonzero((ratio > 0.5) & (ratio < 1.3) & (apart_s < 0.02))]


def align(logged_s: np.ndarray, pulses_s: np.ndarray) -> Alignment:
    """Match each logged event with its pulse, when the offset between the two clocks is unknown.

    Each pairing of a pulse with one of the first three events is a candidate offset. The 64 that fit the
    first 30 events best are followed through the whole log. The one with the fewest unmatched events wins,
    and the squared error breaks ties. Each match updates the offset, so the clocks may drift apart.

    Parameters
    ----------
    logged_s : ndarray, shape (events,)
        The sorted times of at least two events, on the log's clock.
    pulses_s : ndarray, shape (pulses,)
        The sorted times of the pulses, on the recording's clock.

    Returns
    -------
    Alignment
    """
    gaps = np.diff(logged_s)
    reach = _REACH * np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    offsets = (pulses_s - logged_s[:_FIRST_ROWS, None]).ravel()
    _, missed, squares = _walk(logged_s[:_TRIAL_ROWS], pulses_s, offsets, reach)
    offsets = offsets[np.lexsort((squares, missed))[:_SURVIVORS]]
    found, missed, squares = _walk(logged_s, pulses_s, offsets, reach)
    best, *others = np.lexsort((squares, missed))
    errors = np.sqrt(squares / np.maximum(len(logged_s) - missed - 1, 1))
    rivals = [
        other
        for other in others
        if missed[other] <= missed[best] + 1
        and errors[other] < 2 * errors[best] + 0.002
        and (found[other] != found[best]).mean() > 0.5
    ]
    return Alignment(
        found[best], float(errors[best]), float(offsets[rivals[0]] - offsets[best]) if rivals else None
    )


def _walk(
    logged_s: np.ndarray, pulses_s: np.ndarray, offsets: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, ...]:
    found = np.full((len(offsets), len(logged_s)), -1)
    squares = np.zeros(len(offsets))
    middles = (pulses_s[1:] + pulses_s[:-1]) / 2
    for row, time in enumerate(logged_s):
        nearest = np.searchsorted(middles, time + offsets)
        error = pulses_s[nearest] - time - offsets
        # After 10 events, narrow the tolerance, so that a spurious pulse cannot replace a missing one.
        precise = 6 * np.sqrt(squares / max(row, 1)) + 0.04 if row >= 10 else np.inf
        hit = np.abs(error) <= np.minimum(reach[row], precise)
        found[hit, row] = nearest[hit]
        offsets = offsets + error * hit
        squares = squares + error**2 * hit
    return found, (found < 0).sum(axis=1), squares
