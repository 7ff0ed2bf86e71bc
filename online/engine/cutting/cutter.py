"""Cuts each timed stimulus's samples from the clean signal, or gives the reason why it cannot."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....core.channels.layout import Layout
from ....core.events import DISCARDED, KEPT, Event, lies_in, selected
from ....core.run.presentation import Presentation
from ....core.sample_blocks import SampleBlocks
from ....core.settings.schema import Settings
from ....core.wiring import Wiring
from ..clock.run_clock import WiredBlock
from ..clock.sample_clock import SampleClock, Segment
from .epoch_span import PaddedEpochs, read_padded
from .eye_history import EyeHistory, EyeSwings
from .trial_spans import TrialSpans

HISTORY_S = 20.0
"""How long samples are kept for markers that have not come yet."""
_LONGEST_WAIT_S = 90.0  # for light on another stream; after it, the samples are read from the file again
_PRESS_DELAY_S = 0.3  # for news of a key press to arrive; later news has the samples read again


@dataclass(frozen=True)
class Cut:
    """A stimulus with its epoch as (channels, times), or without one and with a status that says why."""

    event: Event
    epoch: np.ndarray | None = None
    eyes: EyeSwings | None = None
    """Only if blinks are sought."""
    eog: np.ndarray | None = None


class TrialCutter:
    """The fourth stage: holds the recent clean samples, and cuts trials from them in order of time.

    A trial is cut twice. Its epoch comes as soon as its last sample has. Its padded epochs, which have the
    margins that the filters of gamma, band and phase need, come later and in the same order.

    `preview` returns a number of clean samples beyond the history, or None while they are not certain.
    """

    def __init__(
        self,
        settings: Settings,
        wiring: Wiring,
        layout: Layout,
        spans: TrialSpans,
        clock: SampleClock,
        preview: Callable[[int], np.ndarray | None],
    ) -> None:
        self.history = SampleBlocks(len(layout.channels))
        self.waiting: deque[Event] = deque()
        """The stimuli whose epochs are not complete yet."""
        self.too_late = False
        """True once news has come that bears on samples that are gone, or on a trial that has been cut."""
        self._settings = settings
        self._rate_hz = wiring.amplifier.rate_hz
        self._press_s = settings.events.press_ms / 1e3 if wiring.details else 0.0
        self._spans = spans
        self._clock = clock
        self._preview = preview
        self._seeks_blinks = settings.artifacts.enabled and settings.artifacts.scope == "channel"
        watches_eyes = layout.eyes if self._seeks_blinks else layout.eog
        self._eyes = EyeHistory(settings, layout, spans.epoch) if watches_eyes else None
        self._presentation = Presentation()
        self._awaiting_padding: deque[float] = deque()
        self._last_zero_time = -math.inf

    def add_samples(self, blocks: Iterable[np.ndarray]) -> None:
        """Append clean blocks of (samples, channels) to the history."""
        for values in blocks:
            self.history.append(values)

    def add_eyes(self, block: WiredBlock) -> None:
        """Append a block's eye channels, which need no line filter."""
        if self._eyes and block.eyes is not None:
            self._eyes.samples.append(block.eyes)

    def add_events(self, events: Iterable[Event]) -> None:
        """Queue stimuli that have their time zero."""
        for event in events:
            if self._is_discarded(event):
                event = replace(event, status=DISCARDED, detail="")
            elif selected(event.condition, self._settings.events.exclude):
                event = replace(event, status="excluded")
            self.waiting.append(event)

    def hear(self, presentation: Presentation) -> None:
        """Take note of the presenter's key presses, and of stretches that are marked as bad."""
        known = self._presentation
        self._presentation = presentation
        new_spans = presentation.bad_spans[len(known.bad_spans) :]
        earliest_affected = [start - self._settings.epoch.latest_ms / 1e3 for start, _, _ in new_spans]
        if self._press_s:
            earliest_affected += [
                press - self._press_s for press in presentation.presses[len(known.presses) :]
            ]
        self.too_late |= any(time <= self._last_zero_time for time in earliest_affected)

    def cut_epochs(self) -> Iterator[Cut]:
        """Yield the stimuli whose fate is known by now."""
        while self.waiting and (cut := self._cut(self.waiting[0])):
            self.waiting.popleft()
            yield cut

    def cut_padded_epochs(self) -> Iterator[PaddedEpochs]:
        """Yield the padded epochs that are complete by now, one set for each epoch that was cut."""
        while self._awaiting_padding:
            position = self._awaiting_padding[0]
            start, stop = self._spans.widest(position)
            segment = self._clock.segment_of(round(position))
            start = max(start, segment.start)
            if segment.closed:
                stop = min(stop, segment.stop)
            if stop > self.history.stop:
                return
            self._awaiting_padding.popleft()
            spans = list(self._spans.padded.values())
            yield partial(read_padded, spans, position, self.history.snapshot(), (start, stop))

    def forget_old_samples(self, latest: WiredBlock, oldest_untimed: float | None) -> None:
        """Let go of what no trial can need. `oldest_untimed` is the time of a marker without its light."""
        if latest.signals is None:
            return
        waited_s = (
            0 if oldest_untimed is None else min(max(latest.end_time - oldest_untimed, 0), _LONGEST_WAIT_S)
        )
        earliest_zero = self.history.stop - (HISTORY_S + waited_s) * self._rate_hz
        if self._awaiting_padding:
            earliest_zero = min(earliest_zero, self._awaiting_padding[0])
        self.history.forget_before(int(earliest_zero) + self._spans.widest(0)[0] - 1)
        if self._eyes:
            self._eyes.forget_before(int(earliest_zero))

    def _is_discarded(self, event: Event) -> bool:
        if event.position is None:
            return False
        onset_s = event.position / self._rate_hz
        return any(lies_in(stretch, event.run, onset_s) for stretch in self._settings.events.discard)

    def _cut(self, event: Event) -> Cut | None:
        """Return None while samples or news that bear on the trial are still to come."""
        position = event.position
        if event.status != KEPT or position is None:
            return Cut(event)
        if position + 1 > self.history.stop and not self._clock.segments[-1].closed:
            return None  # it may yet fall into a later segment

        segment = self._clock.segment_of(round(position))
        start, stop = self._spans.epoch.bounds(position)
        if problem := self._beyond(segment, start, stop):
            return Cut(replace(event, status=problem))
        ahead = self._samples_ahead(self._needed_until(position, stop, segment))
        if ahead is None:
            return None
        if max(self._spans.widest(position)[0], segment.start) < self.history.start:
            self.too_late = True
            return Cut(replace(event, status="late_marker"))
        eyes = self._eyes.swings(position, segment) if self._eyes else None
        if self._eyes and eyes is None:
            return None

        self._last_zero_time = event.marker_time + (event.lag_ms or 0) / 1e3
        if left_out := self._left_out(event, self._last_zero_time):
            return Cut(left_out)
        self._awaiting_padding.append(position)
        held = min(stop, self.history.stop)
        epoch = self._spans.epoch.read([*self.history.parts(start, held), ahead[: stop - held]], position)
        eog = self._eyes.eog_epoch(position) if self._eyes else None
        return Cut(event, np.ascontiguousarray(epoch), eyes if self._seeks_blinks else None, eog)

    def _beyond(self, segment: Segment, start: int, stop: int) -> str | None:
        """Return the status of an epoch that reaches beyond its segment."""
        if start < segment.start:
            return "gap" if segment.start else "outside_recording"
        if segment.closed and stop > segment.stop:
            return "outside_recording" if segment is self._clock.segments[-1] else "gap"
        return None

    def _needed_until(self, position: float, stop: int, segment: Segment) -> int:
        """Return the sample that must have come: the epoch's last, or the time for news of a key press."""
        if not self._press_s:
            return stop
        heard = position + (self._press_s + _PRESS_DELAY_S) * self._rate_hz
        if segment.closed:
            heard = min(heard, segment.stop)
        return max(stop, math.ceil(heard))

    def _samples_ahead(self, stop: int) -> np.ndarray | None:
        """Return the clean samples from the history's end to `stop`, so that no epoch waits for its block."""
        if stop <= self.history.stop:
            return self.history.last(0)
        return self._preview(stop - self.history.stop)

    def _left_out(self, event: Event, zero_time: float) -> Event | None:
        """Return the event with its status, if a key press or a bad stretch rules it out."""
        presses = self._presentation.presses
        if self._press_s and any(abs(press - zero_time) <= self._press_s for press in presses):
            return replace(event, status="excluded", detail="near a key press")
        epoch = self._settings.epoch
        for first, last, label in self._presentation.bad_spans:
            if first <= zero_time + epoch.latest_ms / 1e3 and last >= zero_time + epoch.start_ms / 1e3:
                return replace(event, status="marked_bad", detail=label)
        return None
