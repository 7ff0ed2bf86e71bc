"""One recording's way from records to cut trials."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.blocks import Blocks
from ..core.buffer import Buffer
from ..core.channels import Layout
from ..core.events import KEPT, Event
from ..core.settings import Settings
from ..core.streams import Chunk, ClockOffset
from ..core.wiring import Wiring
from .epochs import EpochShape, Windows, read_windows
from .line_filter import LineFilter
from .presenter_log import Presentation, PresenterLog
from .timing.gaps import Block
from .timing.markers import selected
from .timing.pairing import Correction
from .timing.sample_clock import ClockQuality
from .timing.sampled import SampledStream
from .timing.timer import Timer, TimingSummary
from .timing.triggers import masked

HISTORY_S = 20.0
"""How long samples are kept for markers that have not come yet."""
_LONGEST_WAIT_S = 90.0  # for light on another stream; after it, the samples are read from the file again
_PRESS_DELAY_S = 0.3  # for news of a key press to arrive; later news has the samples read again
RECENT_S = 10.0


@dataclass(frozen=True)
class RunSummary:
    wiring: Wiring
    n_samples: int
    clock: ClockQuality
    amplifier_synchronised: bool
    timing: TimingSummary
    presentation: Presentation


@dataclass(frozen=True)
class Recent:
    """The last seconds of the amplifier's samples, as (samples, channels) in SI units."""

    raw: Blocks
    clean: Blocks
    """After the line filter. It ends before `raw` if that filter looks ahead."""
    light: np.ndarray | None
    light_hz: float
    waiting: tuple[float, ...]
    """The places of markers that have no time zero yet."""
    since_marker_s: float
    """Since the last marker or change in the presenter's state, or else since the first sample."""


class Run:
    """Fills `epochs` and `windows`, both in order of time.

    Every event with an epoch later gets its windows: one for each of the wider shapes, for the filters that
    need a margin.
    """

    def __init__(
        self,
        number: int,
        wiring: Wiring,
        layout: Layout,
        settings: Settings,
        shapes: tuple[EpochShape, Sequence[EpochShape]],
        correction: Correction | None,
    ) -> None:
        self.epochs: deque[tuple[Event, np.ndarray | None]] = deque()
        self.windows: deque[Windows] = deque()
        self._wiring, self._settings = wiring, settings
        self._epoch_shape, self._wide_shapes = shapes
        self._columns = np.array([channel.column for channel in layout.channels])
        self._adjacent = bool((np.diff(self._columns) == 1).all())
        self._scales = np.array([channel.scale for channel in layout.channels], np.float32)
        self._rate_hz, width = wiring.amplifier.rate_hz, len(self._columns)

        self._amplifier = self._light = SampledStream(self._rate_hz, width + 2, self._pick)
        if wiring.light not in (None, wiring.amplifier) and wiring.light:
            self._light = SampledStream(
                wiring.light.rate_hz, 1, lambda values: values[:, [wiring.light_column]]
            )
        self.timer = Timer(number, wiring, settings, self._amplifier.clock, self._light.clock, correction)
        self._presenter = PresenterLog()
        self._line = LineFilter(settings.line, self._rate_hz, width)
        self._history, self._raw = Blocks(width), Blocks(width)
        self._recent_light = Buffer()
        self._to_cut: deque[Event] = deque()
        self._to_window: deque[float] = deque()
        self.blocks = 0
        self._too_late = False
        self._last_zero = -math.inf

    @property
    def needs_rewind(self) -> bool:
        """True if something came too late to be treated as it would have been in time."""
        pairing = self.timer.pairing
        return (
            self._too_late
            or self.timer.markers.overtaken
            or bool(pairing and (pairing.overtaken or pairing.corrected))
        )

    @property
    def waiting(self) -> int:
        return len(self.timer) + len(self._to_cut)

    def push(self, record: Chunk | ClockOffset) -> None:
        wiring = self._wiring
        if record.stream == wiring.amplifier.id:
            self._take_blocks(self._amplifier.push(record))
            self._cut()
        elif wiring.light and record.stream == wiring.light.id:
            self._take_light(self._light.push(record))
        elif wiring.details and record.stream == wiring.details.id:
            known = self._presenter.presentation
            self._presenter.push(record)
            self._check_lateness(known)
        else:
            self.timer.markers.push(record)
            self._advance()

    def end_texts(self) -> None:
        self.timer.markers.finish()
        known = self._presenter.presentation
        self._presenter.finish()
        self._check_lateness(known)

    def finish(self) -> None:
        self.end_texts()
        if self._light is not self._amplifier:
            self._take_light(self._light.finish())
        self._take_blocks(self._amplifier.finish())
        self._keep(self._line.end_segment())
        self._amplifier.clock.finish()
        self._light.clock.finish()
        self.timer.finish()
        self._advance()

    def summary(self) -> RunSummary:
        stream, presentation = self._amplifier, self._presenter.presentation
        quality, synchronised = stream.clock.quality(), stream.sync.measured
        return RunSummary(
            self._wiring, self._raw.stop, quality, synchronised, self.timer.summary(), presentation
        )

    def recent(self) -> Recent:
        stop, light = self._raw.stop, self._recent_light
        light_hz = (self._wiring.light or self._wiring.amplifier).rate_hz
        waiting = self.timer.waiting_positions() + [
            e.position for e in self._to_cut if e.position is not None
        ]
        segments, last_marker = (
            self._amplifier.clock.segments,
            max(self.timer.markers.latest_time, self._presenter.presentation.state_time),
        )
        since_marker_s = (
            min(stop / self._rate_hz, segments[-1].latest_time - last_marker) if segments else 0.0
        )
        lit = light[light.start : light.stop] if self._wiring.light else None
        return Recent(
            self._raw.snapshot(), self._history.snapshot(), lit, light_hz, tuple(waiting), since_marker_s
        )

    def _check_lateness(self, known: Presentation) -> None:
        """Whether what the presenter has just said bears on a trial that has been cut."""
        now, settings = self._presenter.presentation, self._settings
        starts = [span[0] - settings.epoch.end_ms / 1e3 for span in now.bad_spans[len(known.bad_spans) :]]
        if settings.events.press_ms:
            starts += [press - settings.events.press_ms / 1e3 for press in now.presses[len(known.presses) :]]
        self._too_late |= any(start <= self._last_zero for start in starts)

    def _pick(self, values: np.ndarray) -> np.ndarray:
        """The analysed channels in SI units, then the light, then the trigger code."""
        wiring, picked = self._wiring, np.zeros((len(values), len(self._columns) + 2), np.float32)
        first, last = self._columns[[0, -1]]
        analysed = values[:, first : last + 1] if self._adjacent else values.take(self._columns, axis=1)
        np.multiply(analysed.astype(np.float32, copy=False), self._scales, out=picked[:, :-2])
        if wiring.light == wiring.amplifier:
            picked[:, -2] = values[:, wiring.light_column]
        if wiring.trigger_column is not None:
            picked[:, -1] = masked(values[:, wiring.trigger_column], self._settings.trigger.mask)
        return picked

    def _take_blocks(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self.blocks += 1
            if block.jump_s is not None:
                self._keep(self._line.end_segment())
            self._keep(self._line.push(block.values[:, :-2]))
            self._raw.append(block.values[:, :-2])
            self._raw.forget_before(self._raw.stop - round(RECENT_S * self._rate_hz))
            if self._wiring.trigger_column is not None:
                self.timer.push_codes(block, block.values[:, -1])
            if self._wiring.light == self._wiring.amplifier:
                self._see_light(block, block.values[:, -2])
            self._advance()
            self._forget(float(block.times[-1]))

    def _take_light(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._see_light(block, block.values[:, 0])
            self._advance()

    def _see_light(self, block: Block, values: np.ndarray) -> None:
        assert self._wiring.light
        self.timer.push_light(block, values)
        self._recent_light.append(values)
        self._recent_light.forget_before(
            self._recent_light.stop - round(RECENT_S * self._wiring.light.rate_hz)
        )

    def _keep(self, clean: list[np.ndarray]) -> None:
        for values in clean:
            self._history.append(values)

    def _forget(self, now: float) -> None:
        earliest = self.timer.earliest_waiting
        waited_s = 0 if earliest is None else min(max(now - earliest, 0), _LONGEST_WAIT_S)
        needed = [self._history.stop - (HISTORY_S + waited_s) * self._rate_hz, *list(self._to_window)[:1]]
        self._history.forget_before(int(min(needed)) + self._wide_span(0)[0] - 1)

    def _advance(self) -> None:
        for event in self.timer.timed():
            excluded = selected(event.condition, self._settings.events.exclude)
            self._to_cut.append(replace(event, status="excluded") if excluded else event)
        self._cut()

    def _cut(self) -> None:
        while self._to_cut and (cut := self._cut_epoch(self._to_cut[0])):
            self._to_cut.popleft()
            self.epochs.append(cut)
        while self._to_window and (windows := self._cut_windows(self._to_window[0])) is not None:
            self._to_window.popleft()
            self.windows.append(windows)

    def _wide_span(self, position: float) -> tuple[int, int]:
        starts, stops = zip(
            *(shape.span(position) for shape in (self._epoch_shape, *self._wide_shapes)), strict=True
        )
        return min(starts), max(stops)

    def _cut_epoch(self, event: Event) -> tuple[Event, np.ndarray | None] | None:
        if event.status != KEPT or event.position is None:
            return event, None
        clock = self._amplifier.clock
        start, stop = self._epoch_shape.span(event.position)
        if event.position + 1 > self._history.stop and not clock.segments[-1].closed:
            return None  # it may yet fall into a later segment
        segment = clock.segment_of(round(event.position))
        if start < segment.start:
            return replace(event, status="gap" if segment.start else "outside_recording"), None
        if segment.closed and stop > segment.stop:
            return replace(
                event, status="outside_recording" if segment is clock.segments[-1] else "gap"
            ), None
        press_s = self._settings.events.press_ms / 1e3 * bool(self._wiring.details)
        heard = event.position + (press_s + _PRESS_DELAY_S) * self._rate_hz if press_s else 0
        needed = max(stop, min(heard, segment.stop) if segment.closed else heard)
        if (ahead := self._ahead(math.ceil(needed) - self._history.stop)) is None:
            return None
        if max(self._wide_span(event.position)[0], segment.start) < self._history.start:
            self._too_late = True
            return replace(event, status="late_marker"), None
        zero, epoch = event.marker_time + (event.lag_ms or 0) / 1e3, self._settings.epoch
        self._last_zero, presses = zero, self._presenter.presentation.presses
        if press_s and any(abs(press - zero) <= press_s for press in presses):
            return replace(event, status="excluded", detail="near a key press"), None
        for first, last, label in self._presenter.presentation.bad_spans:
            if first <= zero + epoch.end_ms / 1e3 and last >= zero + epoch.start_ms / 1e3:
                return replace(event, status="marked_bad", detail=label), None
        self._to_window.append(event.position)
        samples = np.concatenate([self._history.read(start, min(stop, self._history.stop)), ahead])
        return event, np.ascontiguousarray(self._epoch_shape.read(samples[: stop - start], event.position))

    def _ahead(self, count: int) -> np.ndarray | None:
        """The next clean samples after the history, so that an epoch need not wait for the end of a block."""
        if count <= 0:
            return self._history.last(0)
        values = self._amplifier.preview(count)
        return None if values is None else self._line.preview(values[:, :-2])

    def _cut_windows(self, position: float) -> Windows | None:
        start, stop = self._wide_span(position)
        segment = self._amplifier.clock.segment_of(round(position))
        first, last = max(start, segment.start), min(stop, segment.stop) if segment.closed else stop
        if last > self._history.stop:
            return None
        return partial(read_windows, self._wide_shapes, position, self._history.snapshot(), (first, last))
