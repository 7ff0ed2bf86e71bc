"""Finds which edges follow a run of markers: their sign, their size and their lag.

Everything here is in samples of the stream that holds the edges.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....methods.timing.edges import Edge

_EVIDENCE = 14.0  # log likelihood ratio against chance; thousands of lags are tried on a dead photodiode
_EVIDENCE_PER_MARKER = 2.5  # for the few markers of a very short or slow run, if its pulses are clear
_ORDINARY_LAG_S = 0.075
_RING_S = 0.02  # edges of one sign lie no nearer to each other
_SMALLEST = 0.4  # of the usual height


@dataclass(frozen=True)
class LagRange:
    """The lags after a marker within which its edge is sought."""

    rate_hz: float
    low: float
    high: float

    def aliases(self, lag: float, interval: float) -> list[float]:
        """Return the lags that fit evenly spaced stimuli as well as `lag` does, itself included."""
        if not 0.02 * self.rate_hz <= interval < math.inf:
            return [lag]
        below = math.floor((lag - self.low) / interval)
        above = math.floor((self.high - lag) / interval)
        return [lag + k * interval for k in range(-max(0, below), max(0, above) + 1)]

    def plausibility(self, lag: float) -> tuple[bool, float]:
        """Sorts short lags first, and light that comes before its marker last."""
        return lag < -0.005 * self.rate_hz, abs(lag)


@dataclass(frozen=True)
class Lock:
    """The sign and the lag of the edges that follow the markers."""

    sign: int
    lag: float
    interval: float
    """The usual time between markers."""
    pulses: tuple[Edge, ...]
    """The edges that fit."""
    deviations: np.ndarray
    """Of their lags from `lag`."""

    @property
    def height(self) -> float:
        """The usual height of those edges."""
        return float(np.median([edge.height for edge in self.pulses]))


def find_lock(markers: np.ndarray, edges: Sequence[Edge], lags: LagRange, near: float | None) -> Lock | None:
    """Find the lag that most markers share with an edge.

    Return None if no lag is better than chance. Among aliases, `near` picks the nearest.
    """
    found = (
        _lock_of_sign(markers, [edge for edge in edges if edge.sign == sign], lags, near) for sign in (1, -1)
    )
    locks = [lock for lock in found if lock]
    # Crosstalk from a trigger line can be well timed too, but it is small.
    locks = [lock for lock in locks if lock.height >= 0.3 * max(other.height for other in locks)]
    if len(locks) < 2:
        return _from_its_start(locks[0], edges, lags, math.inf) if locks else None
    # Both ends of a pulse follow the marker. Where aliases hide which comes first, the lit state is the
    # shorter.
    rising, falling = locks
    if rising.interval <= lags.high - lags.low:
        up = (falling.lag - rising.lag) % rising.interval / rising.interval
        if abs(up - 0.5) > 0.05:
            return rising if up < 0.5 else falling
    # A brief pulse's overshoot may be better timed than the edges of its own sign, among which it rings.
    first = min(locks, key=lambda lock: lags.plausibility(lock.lag))
    return _from_its_start(first, edges, lags, _RING_S * lags.rate_hz)


def upright(edge: Edge) -> Edge:
    """Return an edge as a rising one, as those of a patch that toggles all count."""
    return replace(edge, sign=1)


def takes_turns(markers: np.ndarray, edges: Sequence[Edge], lags: LagRange) -> bool:
    """Say whether the markers are followed by a rising and a falling edge in turn, at one lag."""
    lock = _lock_of_sign(markers, list(map(upright, edges)), lags, None)
    if lock is None or len(lock.pulses) < max(4, 0.7 * len(markers)):
        return False
    signs = {edge.position: edge.sign for edge in edges}
    return bool(np.mean(np.diff([signs[pulse.position] for pulse in lock.pulses]) != 0) >= 0.8)


def _from_its_start(lock: Lock, edges: Sequence[Edge], lags: LagRange, longest: float) -> Lock:
    """With much jitter, the pulses' ends may prove themselves a moment before their starts do."""
    opposite = [edge for edge in edges if edge.sign != lock.sign and edge.height > lock.height / 2]
    places = np.array([-np.inf, *(edge.position for edge in opposite)])
    ends = np.array([pulse.position for pulse in lock.pulses])
    earlier = np.searchsorted(places, ends) - 1
    lengths = ends - places[earlier]
    if not (length := float(np.median(lengths))) < min(0.45 * lock.interval, lock.lag - lags.low, longest):
        return lock
    own = np.abs(lengths - length) <= 0.25 * length
    starts = tuple(opposite[at - 1] for at in earlier[own])
    return (
        Lock(-lock.sign, lock.lag - length, lock.interval, starts, lock.deviations[own]) if starts else lock
    )


def ranked_aliases(
    aliases: list[float], lags: LagRange, places: np.ndarray, edges: np.ndarray, interval: float, until: float
) -> list[tuple[float, float]]:
    """Return each lag's cost with the lag, best first. `places` are those that a lag is added to.

    Within a block all aliases expect the same edges, so only its ends count: against a lag each edge that it
    alone expects and that is missing, and for it each such edge that is there.
    """
    usual = min(aliases, key=lags.plausibility)

    def surprise(own: np.ndarray, other: np.ndarray) -> int:
        alone = own[_lonely(own, other, 0.45 * interval) & (own <= until)]
        return 2 * int(_lonely(alone, edges, 0.3 * interval).sum()) - len(alone)

    # One missing or stray pulse must not outweigh a lag that is like a real screen's.
    doubt = 1.5 * (abs(usual) < _ORDINARY_LAG_S * lags.rate_hz)
    places = np.sort(places)
    costs = {
        lag: surprise(places + lag, places + usual)
        - surprise(places + usual, places + lag)
        + doubt * (lag != usual)
        for lag in aliases
    }
    return [
        (costs[lag], lag) for lag in sorted(aliases, key=lambda lag: (costs[lag], lags.plausibility(lag)))
    ]


def _lonely(times: np.ndarray, others: np.ndarray, tolerance: float) -> np.ndarray:
    return np.searchsorted(others, times - tolerance) == np.searchsorted(others, times + tolerance, "right")


def _before_ringing(
    lag: float, after: np.ndarray, heights: np.ndarray, tolerance: float, lags: LagRange
) -> float:
    """Return the shortest lag with edges as many and as tall. A pulse that rings has several such lags.

    `after` is each edge's time after each marker.
    """

    def train(at: float) -> tuple[int, float]:
        near = np.abs(after - at) <= tolerance
        return int(near.any(axis=1).sum()), float(np.median(heights[near.any(axis=0)]))

    count, height = train(lag)
    earlier = after[(after >= max(lags.low, 0)) & (after < lag - _RING_S * lags.rate_hz - tolerance)]
    for candidate in np.sort(earlier).tolist():
        own_count, own_height = train(candidate)
        if own_count >= max(3, 0.9 * count) and own_height >= 0.6 * height:
            return candidate
    return lag


def _lock_of_sign(markers: np.ndarray, edges: list[Edge], lags: LagRange, near: float | None) -> Lock | None:
    if not edges:
        return None
    heights = np.array([edge.height for edge in edges])
    after = np.array([edge.position for edge in edges]) - markers[:, None]
    tallest = np.where((after >= lags.low) & (after <= lags.high), heights, 0).max(axis=1)
    large = heights >= _SMALLEST * np.quantile(tallest, 0.75, method="higher")
    edges = [edge for edge, kept in zip(edges, large, strict=True) if kept]
    after = after[:, large]
    candidates = after[(after >= lags.low) & (after <= lags.high)]
    if not len(candidates):
        return None

    n = len(markers)
    interval = float(np.median(np.diff(markers))) if n > 1 else math.inf
    density = len(edges) / (np.ptp(markers) + lags.high - lags.low)
    distance = np.abs(after - candidates[:, None, None]).min(axis=2)
    evidence = 0.0
    lag = 0.0
    tolerance = 0.0
    for width in max(0.001 * lags.rate_hz, 0.6) * 2.0 ** np.arange(8):
        counts = (distance <= width).sum(axis=1)
        chance = 2 * width * density
        share = min(counts.max() / n, 0.99)
        if counts.max() >= max(0.3 * n, min(n, 3)) and chance < share:
            ratio = n * (
                share * math.log(share / chance) + (1 - share) * math.log((1 - share) / (1 - chance))
            )
            if ratio > evidence:
                evidence = ratio
                lag = float(candidates[counts.argmax()])
                tolerance = width
    clear = np.mean([edge.clear for edge in edges]) > 0.5
    if evidence < (min(_EVIDENCE, _EVIDENCE_PER_MARKER * n) if clear else _EVIDENCE):
        return None

    tolerance = min(2 * tolerance, max(0.45 * interval, tolerance))
    positions = after[0] + markers[0]
    lag = _before_ringing(lag, after, heights[large], tolerance, lags)
    # An alias must fit most markers too, which it does not if they are unevenly spaced.
    fitting = {
        alias: (np.abs(after - alias) <= tolerance).any(axis=1).sum() for alias in lags.aliases(lag, interval)
    }
    aliases = [alias for alias, count in fitting.items() if count >= 0.7 * fitting[lag]]
    if near is None:
        until = markers[-1] + min(aliases) - interval / 2
        lag = ranked_aliases(aliases, lags, markers, positions, interval, until)[0][1] if n > 1 else lag
    else:
        lag = min(aliases, key=lambda alias: abs(alias - near))
    nearest = np.abs(after - lag).argmin(axis=1)
    own = after[np.arange(n), nearest]
    fits = np.abs(own - lag) <= tolerance
    centre = float(np.median(own[fits]))
    return Lock(
        edges[0].sign, centre, interval, tuple(edges[index] for index in nearest[fits]), own[fits] - centre
    )
