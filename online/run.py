"""One recording's way from records to cut trials."""

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..acquisition.clock_sync import ClockSync
from ..core.channels import Layout
from ..core.events import KEPT, Event
from ..core.settings import Settings
from ..core.streams import Chunk, ClockOffset, StreamHeader
from .buffer import Buffer
from .epochs import EpochShape
from .gaps import Block, GapFinder
from .line_filter import LineFilter
from .markers import MarkerQueue, selected
from .sample_clock import ClockQuality, SampleClock

HISTORY_S = 20.0
"""How long samples are kept for markers that have not come yet."""


@dataclass(frozen=True)
class RunSummary:
    amplifier: StreamHeader
    n_samples: int
    clock: ClockQuality
    ignored_markers: Counter[str]
    offsets_measured: tuple[bool, bool]
    """Whether the amplifier, and the marker stream, came with clock offsets."""


class Run:
    """Fills `epochs` and `phase_windows`, both in order of time. Every event with an epoch gets a window."""

    def __init__(
        self,
        number: int,
        amplifier: StreamHeader,
        layout: Layout,
        settings: Settings,
        epoch_shape: EpochShape,
        phase_shape: EpochShape,
    ) -> None:
        self.epochs: deque[tuple[Event, np.ndarray | None]] = deque()
        self.phase_windows: deque[np.ndarray] = deque()
        self._number, self._amplifier, self._exclude = number, amplifier, settings.events.exclude
        self._epoch_shape, self._phase_shape = epoch_shape, phase_shape
        self._columns = np.array([channel.column for channel in layout.channels])
        self._scales = np.array([channel.scale for channel in layout.channels], np.float32)

        self._markers = MarkerQueue(settings.events.include)
        self._sync = ClockSync()
        self._gaps = GapFinder(amplifier.rate_hz, len(self._columns))
        self._clock = SampleClock(amplifier.rate_hz)
        self._line = LineFilter(settings.line, amplifier.rate_hz, len(self._columns))
        self._history = Buffer((len(self._columns),), np.float32)
        self._to_cut: deque[Event] = deque()
        self._to_window: deque[float] = deque()
        self._too_late = False

    @property
    def needs_rewind(self) -> bool:
        """True if a marker came too late to be treated as it would have been in time."""
        return self._too_late or self._markers.overtaken

    @property
    def waiting(self) -> int:
        return len(self._markers) + len(self._to_cut)

    def push(self, record: Chunk | ClockOffset) -> None:
        if record.stream == self._amplifier.id:
            self._take_samples(self._sync.push(record))
        else:
            self._markers.push(record)
            self._advance()

    def finish(self) -> None:
        self._markers.finish()
        self._take_samples(self._sync.finish())
        self._take_blocks(self._gaps.finish())
        self._keep(self._line.end_segment())
        self._clock.finish()
        self._advance()
        while self._markers:  # only if no sample ever came
            time, label = self._markers.take()
            self.epochs.append((Event(self._number, label, time, None, status="outside_recording"), None))

    def summary(self) -> RunSummary:
        measured = (self._sync.measured, self._markers.sync.measured)
        ignored = self._markers.ignored.copy()
        return RunSummary(self._amplifier, self._history.stop, self._clock.quality(), ignored, measured)

    def _take_samples(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            with np.errstate(over="ignore", invalid="ignore"):
                values = chunk.values.take(self._columns, axis=1).astype(np.float32) * self._scales
            self._take_blocks(self._gaps.push(chunk.times, values))

    def _take_blocks(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            if block.jump_s is not None:
                self._keep(self._line.end_segment())
            self._clock.add(block)
            self._keep(self._line.push(block.values))
            self._advance()
            needed = [self._history.stop - HISTORY_S * self._amplifier.rate_hz]
            needed += [self._to_window[0]] if self._to_window else []
            reach = min(self._phase_shape.span(0)[0], self._epoch_shape.span(0)[0])
            self._history.forget_before(int(min(needed)) + reach - 1)

    def _keep(self, clean: list[np.ndarray]) -> None:
        for values in clean:
            self._history.append(values)

    def _advance(self) -> None:
        while self._markers and (place := self._clock.place(self._markers.next_time)):
            time, label = self._markers.take()
            event = Event(self._number, label, time, place.position)
            if not place.recorded:
                event = replace(event, position=None, status="gap" if place.in_gap else "outside_recording")
            elif selected(label, self._exclude):
                event = replace(event, status="excluded")
            self._to_cut.append(event)
        while self._to_cut and (cut := self._cut_epoch(self._to_cut[0])):
            self._to_cut.popleft()
            self.epochs.append(cut)
        while self._to_window and (window := self._cut_window(self._to_window[0])) is not None:
            self._to_window.popleft()
            self.phase_windows.append(window)

    def _cut_epoch(self, event: Event) -> tuple[Event, np.ndarray | None] | None:
        if event.status != KEPT or event.position is None:
            return event, None
        start, stop = self._epoch_shape.span(event.position)
        segment = self._clock.segment_of(round(event.position))
        if start < segment.start:
            return replace(event, status="gap" if segment.start else "outside_recording"), None
        if segment.closed and stop > segment.stop:
            last = segment is self._clock.segments[-1]
            return replace(event, status="outside_recording" if last else "gap"), None
        if stop > self._history.stop:
            return None
        if max(min(start, self._phase_shape.span(event.position)[0]), segment.start) < self._history.start:
            self._too_late = True
            return replace(event, status="late_marker"), None
        self._to_window.append(event.position)
        return event, self._epoch_shape.read(self._history[start:stop], event.position)

    def _cut_window(self, position: float) -> np.ndarray | None:
        start, stop = self._phase_shape.span(position)
        segment = self._clock.segment_of(round(position))
        first, last = max(start, segment.start), min(stop, segment.stop) if segment.closed else stop
        if last > self._history.stop:
            return None
        # Mirroring keeps a trial near a segment's end in the ITC, as it is in the ERP.
        samples = np.pad(self._history[first:last], ((first - start, stop - last), (0, 0)), "reflect")
        return self._phase_shape.read(samples, position)
