"""Gives each stimulus its time zero: the light, else the trigger code, else the marker."""

import heapq
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.events import Event, Timing
from ....core.run.summary import TimingSummary
from ....core.settings.schema import Settings
from ....core.wiring import Wiring
from ....methods.timing.edges import SIGNS, Edge, EdgeDetector
from ..clock.run_clock import RunClock, WiredBlock
from .lock import LagRange
from .markers import MarkerQueue
from .pairing import Correction, Match, Pairing
from .triggers import TriggerDecoder

_MISSED = {"photodiode": "no_light", "trigger": "no_trigger"}
_ANALOGUE_SETTLE_S = 0.002
_MARKER_DELAY_S = 0.3  # by which a marker that times a stimulus may come after its samples


class Timer:
    """The second stage: gives each stimulus its time zero.

    The edges that time the stimuli are the photodiode's, or else the starts of the codes. Either may be on
    another stream than the amplifier's, or come as markers.
    """

    def __init__(
        self, run: int, wiring: Wiring, settings: Settings, clocks: RunClock, correction: Correction | None
    ) -> None:
        self.markers = MarkerQueue(settings.events, wiring)
        self._run = run
        self._wiring = wiring
        self._source: Timing = wiring.timing
        with_edges = wiring.light or (wiring.trigger if wiring.markers else None)
        with_edges = wiring.amplifier if wiring.timing_marker else with_edges
        self._clock = clocks.of(wiring.amplifier)
        self._code_clock = clocks.of(wiring.trigger)
        self._edge_clock = clocks.of(with_edges)
        self._rate_hz = (with_edges or wiring.amplifier).rate_hz
        self._settle = 1
        if wiring.trigger and wiring.coding and wiring.coding.analogue:
            self._settle = max(2, round(_ANALOGUE_SETTLE_S * wiring.trigger.rate_hz))
        light = settings.photodiode
        lags = LagRange(
            self._rate_hz, light.min_lag_ms * self._rate_hz / 1e3, light.max_lag_ms * self._rate_hz / 1e3
        )
        coded = bool(wiring.markers and wiring.markers.coded_pulses)
        polarity = "auto" if coded and light.polarity == "both" else light.polarity  # a code needs pulses
        toggles = {"both": True, "auto": None}.get(polarity, False) if wiring.light else False
        self.pairing = Pairing(lags, correction, any_length=coded, toggles=toggles) if with_edges else None
        self._signs = SIGNS[light.polarity]
        self._delay_s = light.patch_delay_ms / 1e3 if self._source == "photodiode" else 0.0
        self._detector: EdgeDetector | None = None
        self._decoder: TriggerDecoder | None = None
        self._placed: deque[tuple[Event, float | None]] = deque()  # with its marker's place among the edges
        self._matches: deque[Match] = deque()
        self._marked_until = -math.inf  # the sample up to which the timing markers are taken to be known
        self.ended = False

    @property
    def earliest_waiting(self) -> float | None:
        """The time of the oldest stimulus that has no time zero yet."""
        if self._placed:
            return self._placed[0][0].marker_time
        return self.markers.next_time if self.markers else None

    def waiting_positions(self) -> list[float]:
        """Roughly where, among the amplifier's samples, the markers lie that wait for their edge."""
        if not self._clock.segments:
            return []
        last = self._clock.segments[-1]
        rate_hz = self._wiring.amplifier.rate_hz
        return [last.stop + (event.marker_time - last.latest_time) * rate_hz for event, _ in self._placed]

    def watch(self, block: WiredBlock) -> None:
        """Look for trigger codes and for the photodiode's edges in a block."""
        if block.codes is not None:
            if block.starts_segment:
                self._add_codes(self._decoder.finish() if self._decoder else [])
                self._decoder = TriggerDecoder(block.start, self._settle)
            assert self._decoder
            self._add_codes(self._decoder.push(block.codes))
        if block.light is not None:
            if block.starts_segment:
                self._add_edges(self._detector.finish() if self._detector else [])
                self._detector = EdgeDetector(self._rate_hz, block.start)
            assert self._detector
            self._add_edges(self._detector.push(block.light.astype(np.float64)))

    def finish(self) -> None:
        """Note that the recording has ended, so that no stimulus waits any longer."""
        self._add_edges(self._detector.finish() if self._detector else [])
        self._add_codes(self._decoder.finish() if self._decoder else [])
        self.markers.finish()
        self.ended = True

    def timed(self) -> Iterator[Event]:
        """Yield the stimuli whose time zero has become known, in order."""
        self._place_markers()
        self._place_marked_edges()
        if self.pairing:
            self._matches += self.pairing.decide(self._edges_known_until())
            if self.ended and self._edge_clock.segments:
                self.pairing.finish(self._edge_clock.segments[-1].stop)
        while self._placed:
            event, marker_at = self._placed[0]
            if marker_at is not None:
                if not self._matches or (event := self._paired(event, marker_at, self._matches[0])) is None:
                    return
                self._matches.popleft()
            self._placed.popleft()
            yield event

    def with_hindsight(self, event: Event) -> Event:
        """Measure an event's lag again, now that later timestamps help to smooth the clock."""
        if event.lag_ms is None or event.position is None or not self._wiring.markers:
            return event
        time = self._clock.time_of(event.position, hindsight=True) - self._delay_s
        return replace(event, lag_ms=(time - event.marker_time) * 1e3)

    def summary(self) -> TimingSummary:
        """Return how well the stimuli have been timed so far."""
        summary = TimingSummary(
            self._source,
            ignored_markers=self.markers.ignored.copy(),
            repeated_markers=self.markers.repeats,
            joined_markers=self.markers.joined,
            markers_synchronised=self.markers.synchronised,
        )
        if (pairing := self.pairing) is None:
            return summary
        return replace(
            summary,
            polarity=pairing.sign,
            toggles=bool(pairing.toggles),
            misses_in_a_row=pairing.misses_in_a_row,
            stray_pulses=pairing.strays,
            rival_shift_ms=pairing.rival_shift and pairing.rival_shift * 1e3 / self._rate_hz,
        )

    def _edges_known_until(self) -> float:
        if self.ended:
            return math.inf
        if self._wiring.timing_marker:
            return self._marked_until
        finder = self._detector if self._wiring.light else self._decoder
        return finder.known_until if finder else -math.inf

    def _add_edges(self, edges: list[Edge]) -> None:
        if self.pairing:
            self.pairing.add_edges(edge for edge in edges if edge.sign in self._signs)

    def _add_codes(self, codes: list[tuple[int, int]]) -> None:
        for sample, code in codes:
            if not self._wiring.markers:
                self.markers.add(self._code_clock.time_of(sample), str(code), sample)
            elif self.pairing and self._source == "trigger" and not self._wiring.timing_marker:
                self.pairing.add_edges([Edge(sample)])

    def _place_marked_edges(self) -> None:
        if not (self.pairing and self._wiring.timing_marker and self._clock.segments):
            return
        times = self.markers.edge_times
        while times and (place := self._clock.place(times[0])):
            heapq.heappop(times)
            if not place.problem:
                self.pairing.overtaken |= place.position < self._marked_until
                self.pairing.add_edges([Edge(place.position)])
        self._marked_until = self._clock.segments[-1].stop - _MARKER_DELAY_S * self._rate_hz

    def _place_markers(self) -> None:
        while self.markers:
            time = self.markers.next_time
            sample = self.markers.next_sample
            if sample is not None and self._edge_clock is self._code_clock:
                position = float(sample)
                status = None
            elif place := self._edge_clock.place(time):
                position = place.position
                status = place.problem
            elif self.ended:  # no sample ever came
                position = 0.0
                status = "outside_recording"
            else:
                return
            event = Event(self._run, self.markers.take(), time, position, self._source)
            if status:
                self._placed.append((replace(event, position=None, status=status), None))
            elif self.pairing:
                self.pairing.add(position)
                self._placed.append((event, position))
            else:
                self._placed.append((event, None))

    def _paired(self, event: Event, marker_at: float, match: Match) -> Event | None:
        """Return None while the amplifier's samples have not reached light that came on another stream."""
        lag_s = (match.edge.position - marker_at) / self._rate_hz if match.edge else 0.0
        after_s = lag_s + self._delay_s if match.edge else 0.0
        if self._edge_clock is self._clock:
            event = replace(event, position=marker_at + after_s * self._rate_hz)
        elif place := self._clock.place(event.marker_time + after_s):
            event = replace(event, position=place.position)
            if place.problem:
                return replace(event, position=None, status=place.problem)
        else:
            return replace(event, position=None, status="outside_recording") if self.ended else None
        if match.edge:
            return replace(event, lag_ms=lag_s * 1e3)
        return replace(event, status=_MISSED[self._source], detail=match.problem)
