"""The stages that start afresh with each recording."""

import math

import numpy as np

from ...core.channels.layout import Layout
from ...core.run.summary import RecentSamples, RunSummary
from ...core.settings.schema import Settings
from ...core.streams import Chunk, ClockOffset
from ...core.wiring import Wiring
from .clock.run_clock import RunClock
from .cutting.cutter import TrialCutter
from .cutting.trial_spans import TrialSpans
from .line_filter import LineFilter
from .raw_trace import RawTrace
from .timing.pairing import Correction
from .timing.presenter_log import PresenterLog
from .timing.timer import Timer


class Run:
    """One recording's clock, timer, line filter and cutter, wired to each other.

    The judging and the measuring go on from one recording to the next, so the engine holds those.
    """

    def __init__(
        self,
        number: int,
        wiring: Wiring,
        layout: Layout,
        settings: Settings,
        spans: TrialSpans,
        correction: Correction | None,
    ) -> None:
        self.number = number
        self._wiring = wiring
        self._presenter = PresenterLog()

        self.clock = RunClock(wiring, layout, settings.trigger.mask)
        amplifier_clock = self.clock.amplifier.clock
        self.timer = Timer(number, wiring, settings, self.clock, correction)
        self.line_filter = LineFilter(settings.line, layout.rate_hz, len(layout.channels))
        self.cutter = TrialCutter(settings, wiring, layout, spans, amplifier_clock, self._preview)
        self.trace = RawTrace(wiring, len(layout.channels), len(layout.eyes))

    @property
    def needs_rewind(self) -> bool:
        """Whether something came too late to be treated as it would have been in time."""
        pairing = self.timer.pairing
        if pairing and (pairing.overtaken or pairing.corrected):
            return True
        return self.cutter.too_late or self.timer.markers.overtaken

    def read_text(self, record: Chunk | ClockOffset) -> bool:
        """Take a record if it is of the markers or of the presenter's details, and say whether it is."""
        if self.clock.carries(record):
            return False
        if any(record.stream == header.id for header in self._wiring.detail_streams):
            self._presenter.push(record)
            self.cutter.hear(self._presenter.presentation)
        else:
            self.timer.markers.push(record)
        return True

    def end_texts(self) -> None:
        """Release the markers and details that wait for a clock offset."""
        self.timer.markers.finish()
        self._presenter.finish()
        self.cutter.hear(self._presenter.presentation)

    def summary(self) -> RunSummary:
        """Return what is known of the recording so far."""
        amplifier = self.clock.amplifier
        return RunSummary(
            wiring=self._wiring,
            n_samples=self.trace.samples.stop,
            clock=amplifier.clock.quality(),
            amplifier_synchronised=amplifier.sync.measured,
            in_bursts=bool(amplifier.bursts.in_bursts),
            ended=self.timer.ended,
            timing=self.timer.summary(),
            presentation=self._presenter.presentation,
            latest_time=amplifier.clock.segments[-1].latest_time if amplifier.clock.segments else -math.inf,
        )

    def recent(self) -> RecentSamples:
        """Return the last seconds of the samples."""
        uncut = [event.position for event in self.cutter.waiting if event.position is not None]
        return RecentSamples(
            raw=self.trace.samples.snapshot(),
            clean=self.cutter.history.snapshot(),
            eyes=self.trace.eyes.snapshot(),
            light=self.trace.light,
            light_hz=(self._wiring.light or self._wiring.amplifier).rate_hz,
            waiting=(*self.timer.waiting_positions(), *uncut),
            since_marker_s=self._since_marker_s(),
        )

    def _since_marker_s(self) -> float:
        segments = self.clock.amplifier.clock.segments
        if not segments:
            return 0.0
        last_marker = max(self.timer.markers.latest_time, self._presenter.presentation.state_time)
        recorded_s = self.trace.samples.stop / self._wiring.amplifier.rate_hz
        return min(recorded_s, segments[-1].latest_time - last_marker)

    def _preview(self, count: int) -> np.ndarray | None:
        """Return the first clean samples of the block that is under way, if they are certain by now."""
        signals = self.clock.preview(count)
        return None if signals is None else self.line_filter.preview(signals)
