"""The engine: records in, results out. It holds no socket, thread, clock or file, live or offline."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor

import numpy as np

from ...core.channels.layout import Layout
from ...core.errors import InputError
from ...core.settings.schema import Settings
from ...core.streams import Chunk, ClockOffset
from ...core.wiring import Wiring
from ..results.run_summary import RecentSamples, RunSummary
from ..results.snapshot import Results
from .clock.run_clock import WiredBlock
from .cutting.trial_spans import TrialSpans
from .judging.judge import TrialJudge
from .run import Run
from .statistics.averaging import RunningStatistics
from .statistics.by_condition import in_order
from .timing.pairing import Correction


class Engine:
    """Takes one participant's recordings through six stages, from samples to running statistics.

    Push each stream's records in their own order. The streams may be interleaved in any way.

    `corrections` come from an earlier engine that needed a rewind. `keep` returns an equal array to hold in
    place of a trial. A `helper` takes on the slow part of each trial, which changes no result.
    """

    def __init__(
        self,
        settings: Settings,
        wiring: Wiring,
        layout: Layout,
        corrections: Mapping[int, Correction] | None = None,
        *,
        keep: Callable[[np.ndarray], np.ndarray] = np.asarray,
        keep_trials: bool = False,
        helper: Executor | None = None,
    ) -> None:
        self._settings = settings
        self._layout = layout
        self._corrections = dict(corrections or {})
        self._spans = TrialSpans(settings, layout)
        self._earlier_runs: list[RunSummary] = []
        self._steps = 0

        self._run = Run(1, wiring, layout, settings, self._spans, self._corrections.get(1))
        self._judge = TrialJudge(settings, layout, self._spans.epoch.times_ms)
        self._statistics = RunningStatistics(
            settings, layout, self._spans, keep, helper, keep_trials=keep_trials
        )

    # The next three methods are a sample's whole way from the file to the average.

    def push(self, record: Chunk | ClockOffset) -> None:
        """Take one record as far through the stages as it can go by now."""
        self._statistics.make_room()
        if self._run.read_text(record):
            self._steps += 1
        for block in self._run.clock.blocks(record):  # 1. clock
            self._take_block(block)
        self._take_trials()

    def _take_block(self, block: WiredBlock) -> None:
        run = self._run
        run.timer.watch(block)  # 2. timing
        clean = run.line_filter.clean(block)  # 3. line filter
        run.cutter.add_samples(clean)
        run.cutter.add_eyes(block)
        run.trace.add(block)
        self._take_trials()
        run.cutter.forget_old_samples(block, run.timer.earliest_waiting)
        self._steps += 1

    def _take_trials(self) -> None:
        run = self._run
        run.cutter.add_events(run.timer.timed())
        for cut in run.cutter.cut_epochs():  # 4. cutting
            for verdict in self._judge.judge(cut):  # 5. judging
                self._statistics.add_trial(verdict)  # 6. statistics
        for padded in run.cutter.cut_padded_epochs():
            self._statistics.add_padded(padded)

    def end_texts(self) -> None:
        """Note that no more markers or details will come, so that none waits for a clock offset."""
        self._run.end_texts()

    def finish(self) -> None:
        """End the current recording, and empty each stage into the next."""
        run = self._run
        run.end_texts()
        for block in run.clock.last_blocks():
            self._take_block(block)
        run.cutter.add_samples(run.line_filter.end_segment())
        run.clock.close()
        run.timer.finish()
        self._take_trials()
        for verdict in self._judge.finish():
            self._statistics.add_trial(verdict)
        self._statistics.finish()

        events = self._statistics.events
        events[:] = [
            run.timer.with_hindsight(event) if event.run == run.number else event for event in events
        ]
        self._steps += 1

    def next_run(self, wiring: Wiring, layout: Layout) -> None:
        """After `finish`, go on with another recording of the same participant."""
        number = self._run.number + 1
        _require_same_channels(self._layout, layout, number)
        self._corrections = self.corrections
        self._earlier_runs.append(self._run.summary())
        self._run = Run(number, wiring, layout, self._settings, self._spans, self._corrections.get(number))
        self._steps += 1

    def add_measured(self) -> bool:
        """Add one trial's gamma, band and phase if the helper has them ready, and say whether it had.

        Calling this only brings the work forward.
        """
        return self._statistics.add_measured()

    @property
    def needs_rewind(self) -> bool:
        """Whether a marker came too late, or hindsight overturned the lag. Only a new engine mends that."""
        return self._run.needs_rewind

    @property
    def corrections(self) -> dict[int, Correction]:
        """What hindsight has shown each run's lag to be, by the run's number."""
        pairing = self._run.timer.pairing
        latest = {self._run.number: pairing.correction} if pairing and pairing.correction else {}
        return self._corrections | latest

    @property
    def progress(self) -> int:
        """A count that grows whenever the results may have changed."""
        return self._steps + self._statistics.changes

    def recent(self) -> RecentSamples:
        """Return the last seconds of the samples, for the monitor's traces."""
        return self._run.recent()

    def results(self) -> Results:
        """Return a snapshot without onsets, which an OnsetTracker adds."""
        statistics = self._statistics
        return Results(
            settings=self._settings,
            recorded=self._layout,
            layout=statistics.montage.derived,
            runs=(*self._earlier_runs, self._run.summary()),
            events=tuple(statistics.events),
            statuses=dict(statistics.statuses),
            waiting=self._run.waiting + len(self._judge),
            times_ms=self._spans.epoch.times_ms,
            itc_times_ms=self._spans.itc_times_ms,
            averages={signal: in_order(averages) for signal, averages in statistics.averages.items()},
            itcs=in_order(statistics.itcs),
            filtered=in_order(statistics.filtered),
            filtered_times_ms=self._spans.band_times_ms,
            trials=tuple(statistics.trials),
            usual_range=self._judge.usual_range,
            dead_trials=self._judge.dead_trials.copy(),
            subtracted=dict(statistics.erps.subtracted),
            eog=dict(statistics.eog),
        )


def _require_same_channels(first: Layout, later: Layout, number: int) -> None:
    if later.names == first.names and later.rate_hz == first.rate_hz:
        return
    differing = ", ".join(sorted(set(later.names) ^ set(first.names))[:8])
    rates = f"{later.rate_hz:g} Hz against {first.rate_hz:g} Hz, or their order"
    raise InputError(
        f"Run {number} has other channels or another rate than run 1 ({differing or rates}). "
        "Analyse the recordings separately."
    )
