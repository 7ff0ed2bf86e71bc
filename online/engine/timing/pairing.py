"""Pairs each marker with its edge, although either may be missing or spurious and the lag may drift.

Everything here is in samples of the stream that holds the edges.
"""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ....methods.timing.edges import Edge
from .echoes import Echoes
from .lock import LagRange, Lock, find_lock, ranked_aliases, takes_turns, upright

LOCK_MARKERS = 10
LOCK_MIN_S = 3.0
LOCK_MAX_S = 30.0
"""The lag is first found from 10 markers and 3 s, or else from what comes within 30 s."""
_LOCK_MOST = 60
_LOST_AFTER = 8  # misses in a row, after which the lag is sought afresh
_FRAMES_S = 0.035  # two dropped frames
_STALL_S = 0.1  # by which a busy screen may be late
_RINGING_S = 0.1
_RECENT = 60
_CLEAN_FOR = 200  # markers without a stray edge, after which a lone edge is trusted again
_CROWDED_S = 0.25  # at this pace most strays fall near a marker, so trust has to be earned first
_REVIEW_EVERY = 64
_RECURS = 2  # earlier lone pulses at one odd lag, which show it to be a dropped frame's


@dataclass(frozen=True)
class Correction:
    """What hindsight showed the first lag to be, and from how many markers."""

    lag: float
    markers: int


@dataclass(frozen=True)
class Match:
    """A marker's edge, or why it has none."""

    edge: Edge | None
    problem: str = ""


class Pairing:
    """Finds each marker's own edge.

    Markers go in by `add`, and `decide` gives one match for each, in their order. If the patch `toggles`,
    edges of both signs count. With None, the first edges show whether it does.
    """

    def __init__(
        self,
        lags: LagRange,
        correction: Correction | None = None,
        *,
        any_length: bool = False,
        toggles: bool | None = False,
    ) -> None:
        self.overtaken = False
        """True if a marker came after a decision that it should have been part of."""
        self.correction = correction
        self.corrected = False
        """True if the pairs so far are off by whole stimuli. Start again with `correction`."""
        self.rival_shift: float | None = None
        """How much longer a lag is that would explain the edges about as well."""
        self.misses_in_a_row = 0
        self.strays = 0
        self.sign = 0
        self.toggles = toggles
        self._range = lags
        self._any_length = any_length
        self._markers: deque[float] = deque()
        self._edges: list[Edge] = []
        self._closed_until = -math.inf
        self._lock: Lock | None = None
        self._first_lag: float | None = None
        self._lags: deque[float] = deque(maxlen=9)
        self._deviations: deque[float] = deque(maxlen=_RECENT)
        self._pulses: deque[Edge] = deque(maxlen=_RECENT)
        self._echoes: Echoes | None = None
        self._odd: deque[float] = deque(maxlen=_RECENT)  # each marker's lone pulse that did not fit, or NaN
        self._had_none: deque[bool] = deque(maxlen=_RECENT)  # for each marker, no pulse at all
        self._had_distant: deque[bool] = deque(maxlen=_RECENT)  # for each marker, a pulse far from its own
        self._swept_until = -math.inf
        self._wary_for = 0
        self._expected: list[float] = []
        self._seen: list[float] = []

    def add(self, marker: float) -> None:
        """Queue a marker."""
        self.overtaken |= marker < self._closed_until
        self._markers.append(marker)

    def add_edges(self, edges: Iterable[Edge]) -> None:
        """Take edges that have been found, in order of time."""
        self._edges += map(upright, edges) if self.toggles else edges

    def decide(self, known_until: float) -> Iterator[Match]:
        """Yield a match for each marker that can be decided by now.

        `known_until` is how far edges have been given, and infinite once the recording has ended.
        """
        while self._markers and (match := self._match_next(known_until)):
            marker = self._markers.popleft()
            del self._edges[: self._index(marker + self._range.low - 2 * self._range.rate_hz)]
            self.misses_in_a_row = 0 if match.edge else self.misses_in_a_row + 1
            if self._lock and len(self._expected) % _REVIEW_EVERY == 0:
                self._review(self._lock.interval, self._expected[-1])
            if self.misses_in_a_row and self.misses_in_a_row % _LOST_AFTER == 0:
                self._lock = None
            yield match

    def finish(self, end: float) -> None:
        """Review the whole run, which ends at the sample `end`."""
        if self._lock and self._expected:
            later = self._between(self._swept_until, self._expected[-1] + self._range.high - self._range.low)
            self._seen += [edge.position for edge in later if self._is_pulse(edge)]
            self._review(self._lock.interval, end, final=True)

    def _match_next(self, known_until: float) -> Match | None:
        if self._lock is None:
            if (window := self._lock_window(known_until)) is None:
                return None
            near = self._lags[-1] if self._lags else self.correction.lag if self.correction else None
            edges = self._between(window[0] + self._range.low, window[-1] + self._range.high)
            if self.toggles is None and takes_turns(window, edges, self._range):
                self.toggles = True
                self._edges = list(map(upright, self._edges))
                edges = list(map(upright, edges))
            # After misses, the last marker or two of a run would fit any knock on the cable.
            enough = len(window) > 2 or not self.misses_in_a_row
            if not enough or (lock := find_lock(window, edges, self._range, near)) is None:
                return Match(None, "no pulse follows the markers")
            self._take(lock, window, edges)
        assert self._lock

        marker = self._markers[0]
        centre = float(np.median(self._lags))
        low, high, reach = self._tolerances(self._lock)
        expected = marker + centre
        if known_until < expected + reach:
            return None
        fresh = [edge for edge in self._between(self._swept_until, expected + reach) if self._is_pulse(edge)]
        nearby = [edge for edge in fresh if edge.position >= expected - reach]
        fitting = [
            edge for edge in nearby if low <= edge.position - expected <= high and self._is_usual(edge)
        ]
        # Edges long before a marker, as when a screen of instructions comes or goes, say nothing of noise.
        since = expected - 2 * self._lock.interval
        distant = [edge for edge in fresh if since < edge.position < expected - reach]
        self._had_distant.append(bool(distant))
        strays = max(0, len(nearby) - 1) + (0 if self._flashes_between else len(distant))
        self.strays += strays
        # Early and overlong at once: a stray pulse has run into the true one.
        merged = any(edge.position - expected < low and not self._is_usual(edge) for edge in nearby)
        self._wary_for = _CLEAN_FOR if (strays or merged) and self._expected else max(0, self._wary_for - 1)
        self._expected.append(expected)

        chosen = self._trusted(nearby, fitting, expected)
        self._swept_until = max(self._swept_until, chosen[0].position if len(chosen) == 1 else expected)
        self._seen += [edge.position for edge in fresh if edge.position <= self._swept_until]
        if len(chosen) != 1:
            return Match(
                None, "several pulses fit" if chosen else "an unusual pulse" if nearby else "no pulse"
            )
        self._lags.append(chosen[0].position - marker)
        self._deviations.append(chosen[0].position - expected)
        self._pulses.append(chosen[0])
        return Match(chosen[0])

    def _trusted(self, nearby: list[Edge], fitting: list[Edge], expected: float) -> list[Edge]:
        """A lone edge at an odd lag is a dropped frame, unless this photodiode makes pulses of its own."""
        self._had_none.append(not nearby)
        if len(nearby) != 1 or fitting:
            self._odd.append(math.nan)
            return fitting
        late = nearby[0].position - expected
        if not self._is_usual(nearby[0]):
            self._odd.append(math.nan)
            is_a_knock = nearby[0].height > 2 * max(pulse.height for pulse in self._pulses)
            is_near = abs(late) <= _FRAMES_S * self._range.rate_hz
            return nearby if is_near and not (is_a_knock or self._wary_for) else []

        # A stray takes a pulse's place only where that is missing, and never at one lag again and again.
        earlier = np.array(self._odd)
        self._odd.append(late)
        recurs = (np.abs(earlier - late) <= self._margin).sum() >= _RECURS
        is_uneven = np.isfinite(earlier).sum() >= _RECURS + sum(self._had_none)
        return nearby if recurs or is_uneven or not self._wary_for else []

    def _lock_window(self, known_until: float) -> np.ndarray | None:
        rate_hz = self._range.rate_hz
        first = self._markers[0]
        limit = first + LOCK_MAX_S * rate_hz
        window = []
        for marker in islice(self._markers, _LOCK_MOST):
            if marker >= limit:
                break
            window.append(marker)
            if len(window) == _LOCK_MOST or (
                len(window) >= LOCK_MARKERS and marker - first >= LOCK_MIN_S * rate_hz
            ):
                limit = marker
                break
        if known_until < limit + max(self._range.high, 0):
            return None
        self._closed_until = max(self._closed_until, limit)
        return np.array(window)

    def _take(self, lock: Lock, window: np.ndarray, edges: list[Edge]) -> None:
        self._lock = lock
        self.toggles = bool(self.toggles)
        self.sign = lock.sign
        self._first_lag = lock.lag if self._first_lag is None else self._first_lag
        self._lags = deque([lock.lag] * 4, self._lags.maxlen)
        self._deviations = deque(lock.deviations.tolist(), _RECENT)
        self._pulses = deque(lock.pulses, _RECENT)
        self._swept_until = max(self._swept_until, window[0] + self._range.low)
        self._echoes = Echoes(self._first_edges(lock, window, edges), edges, self._range.rate_hz)
        if lock.interval < _CROWDED_S * self._range.rate_hz or self._has_strays(lock, window, edges):
            self._wary_for = _CLEAN_FOR

    def _first_edges(self, lock: Lock, window: np.ndarray, edges: list[Edge]) -> list[Edge]:
        """Return the pulses that fit the lag, and for each other marker the first edge near it."""
        reach = self._tolerances(lock)[2]
        tall = [edge for edge in edges if edge.sign == lock.sign and edge.height > 0.7 * lock.height]
        near = (
            [edge for edge in tall if abs(edge.position - marker - lock.lag) <= reach] for marker in window
        )
        return [*lock.pulses, *(own[0] for own in near if own and not set(own) & set(lock.pulses))]

    def _has_strays(self, lock: Lock, window: np.ndarray, edges: list[Edge]) -> bool:
        """A pulse of the usual shape at an odd lag is a dropped frame, if every marker has just one."""
        pulses = [edge for edge in edges if self._is_pulse(edge)]
        places = np.array([edge.position for edge in pulses]) - lock.lag
        nearby = np.abs(places - window[:, None]) <= self._tolerances(lock)[2]
        distant = ~nearby.any(axis=0)
        before_marker = np.searchsorted(window, places[distant])
        self._had_distant = deque(np.isin(np.arange(1, len(window)), before_marker).tolist(), _RECENT)
        one_each = (nearby.sum(axis=1) == 1).all()
        harmless = [
            self._flashes_between if far else edge in lock.pulses or (one_each and self._is_usual(edge))
            for edge, far in zip(pulses, np.asarray(distant).tolist(), strict=True)
        ]
        return not np.all(harmless, where=(places >= window[0]) & (places <= window[-1]))

    def _longest_delay(self, lock: Lock) -> float:
        """Return how late a pulse may be. Among fast stimuli, a very late one would be anybody's."""
        rate_hz = self._range.rate_hz
        return (_FRAMES_S if lock.interval < _CROWDED_S * rate_hz else _STALL_S) * rate_hz

    @property
    def _flashes_between(self) -> bool:
        """Whether the screen lights the patch between most stimuli too, which says nothing of noise."""
        return len(self._had_distant) >= LOCK_MARKERS / 2 and bool(np.mean(self._had_distant) > 0.6)

    @property
    def _margin(self) -> float:
        """How far two lags may differ and still be the same."""
        return max(0.0005 * self._range.rate_hz, 0.75)

    def _tolerances(self, lock: Lock) -> tuple[float, float, float]:
        """Return how far the lag usually strays below and above, and how far an edge is looked for."""
        low, high = self._usual(self._deviations, self._margin)
        return (
            low,
            high,
            min(max(self._longest_delay(lock), 2 * max(-low, high)), max(0.45 * lock.interval, 1)),
        )

    def _review(self, interval: float, until: float, final: bool = False) -> None:
        """With evenly spaced stimuli, only the starts and ends of blocks tell a lag from its aliases."""
        assert self._first_lag is not None
        aliases = self._range.aliases(self._first_lag, interval)
        if len(aliases) < 2:
            return
        places = np.array(self._expected) - self._first_lag
        seen = np.array(self._seen)
        if not final:  # a shorter alias explains the latest edges by markers that are still to come
            until += min(aliases) - self._first_lag
        (cost, best), (rival_cost, rival), *_ = ranked_aliases(
            aliases, self._range, places, seen, interval, until - interval / 2
        )
        self.rival_shift = rival - best if rival_cost - cost < 2 else None
        reviewed = len(places) + final
        if (
            best != self._first_lag
            and not self.corrected
            and reviewed > (self.correction.markers if self.correction else 0)
        ):
            self.correction = Correction(best, reviewed)
            self.corrected = True

    def _is_pulse(self, edge: Edge) -> bool:
        heights = sorted(pulse.height for pulse in islice(reversed(self._pulses), 9))
        usual = heights[len(heights) // 2]
        if edge.sign != self.sign or edge.height < 0.4 * usual:
            return False
        just_before = self._between(edge.position - _RINGING_S * self._range.rate_hz, edge.position)
        if edge.height < 0.7 * min(usual, max(each.height for each in just_before if each.sign == self.sign)):
            return False  # it rings
        echoes = self._echoes
        return not (
            echoes and echoes.explain(edge, self._between(edge.position - echoes.reach, edge.position))
        )

    def _is_usual(self, edge: Edge) -> bool:
        """A stray pulse that runs into a true one moves the edge, and shows as an odd height or length."""
        heights, lengths = np.array([(pulse.height, pulse.lit_s) for pulse in self._pulses]).T
        lowest, highest = self._usual(heights, 0.25 * float(np.median(heights)))
        shortest, longest = self._usual(lengths, 0.75 / self._range.rate_hz)
        return lowest <= edge.height <= highest and (self._any_length or shortest <= edge.lit_s <= longest)

    @staticmethod
    def _usual(recent: Iterable[float], margin: float) -> tuple[float, float]:
        ordered = sorted(recent)
        low = ordered[len(ordered) // 16]
        high = ordered[-1 - len(ordered) // 16]
        return low - (high - low) / 2 - margin, high + (high - low) / 2 + margin

    def _index(self, position: float) -> int:
        return bisect_left(self._edges, position, key=lambda edge: edge.position)

    def _between(self, after: float, until: float) -> list[Edge]:
        start, stop = (bisect_right(self._edges, at, key=lambda edge: edge.position) for at in (after, until))
        return self._edges[start:stop]
