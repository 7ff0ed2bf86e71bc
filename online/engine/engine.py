"""The engine: records in, judged trials out. It holds no socket, thread, clock or file, live or offline."""

from collections import Counter
from collections.abc import Mapping

from ...core.channels.layout import Layout
from ...core.errors import InputError
from ...core.events import Event
from ...core.run.setup import Setup
from ...core.run.signals import ERP
from ...core.run.summary import RecentSamples, RunSummary
from ...core.run.trial import Trial
from ...core.run.trial_log import TrialLog
from ...core.settings.schema import Settings
from ...core.streams import Chunk, ClockOffset
from ...core.wiring import Wiring
from .clock.run_clock import WiredBlock
from .cutting.trial_spans import TrialSpans
from .judging.judge import TrialJudge, Verdict
from .measuring import TrialMeasurer, Unmeasured
from .montage import make_montage
from .run import Run
from .timing.pairing import Correction


class Engine:
    """Takes one participant's recordings through six stages, from samples to the signals of kept trials.

    Push each stream's records in their own order, and `take` what they have given. The streams may be
    interleaved in any way. `corrections` come from an earlier engine that needed a rewind.
    """

    def __init__(
        self,
        settings: Settings,
        wiring: Wiring,
        layout: Layout,
        corrections: Mapping[int, Correction] | None = None,
    ) -> None:
        self._corrections = dict(corrections or {})
        self._spans = spans = TrialSpans(settings, layout)
        montage = make_montage(layout, settings.reference.kind)
        axes = (spans.epoch.times_ms, spans.itc_times_ms, spans.band_times_ms)
        self.setup = Setup(settings, layout, montage.derived, (ERP, *spans.powers), *axes)
        self.events: list[Event] = []
        """The stimuli that have been judged."""
        self.progress = 0
        """A count that grows whenever the log may have changed."""
        self._statuses: Counter[str] = Counter()
        self._earlier_runs: list[RunSummary] = []
        self._untaken: list[Trial | Unmeasured] = []

        self._run = Run(1, wiring, layout, settings, spans, self._corrections.get(1))
        self._judge = TrialJudge(settings, layout, spans.epoch.times_ms)
        self._measurer = TrialMeasurer(settings, montage, spans)

    # The next four methods are a sample's whole way from the file to the trial.

    def push(self, record: Chunk | ClockOffset) -> None:
        """Take one record as far through the stages as it can go by now."""
        if self._run.read_text(record):
            self.progress += 1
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
        self.progress += 1

    def _take_trials(self) -> None:
        run = self._run
        run.cutter.add_events(run.timer.timed())
        for cut in run.cutter.cut_epochs():  # 4. cutting
            self._measure(self._judge.judge(cut))  # 5. judging, and 6. measuring
        for padded in run.cutter.cut_padded_epochs():
            self._measurer.add_padded(padded)
        self._untaken += self._measurer.unmeasured()

    def _measure(self, verdicts: list[Verdict]) -> None:
        for verdict in verdicts:
            if trial := self._measurer.add_verdict(len(self.events), verdict):
                self._untaken.append(trial)
            self.events.append(verdict.event)
            self._statuses[verdict.event.status] += 1
            self.progress += 1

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
        self._measure(self._judge.finish())
        self._untaken += self._measurer.unmeasured()

        self.events = [
            run.timer.with_hindsight(event) if event.run == run.number else event for event in self.events
        ]
        self.progress += 1

    def next_run(self, wiring: Wiring, layout: Layout) -> None:
        """After `finish`, go on with another recording of the same participant."""
        number = self._run.number + 1
        _require_same_channels(self.setup.recorded, layout, number)
        self._corrections = self.corrections
        self._earlier_runs.append(self._run.summary())
        correction = self._corrections.get(number)
        self._run = Run(number, wiring, layout, self.setup.settings, self._spans, correction)
        self.progress += 1

    def take(self) -> list[Trial | Unmeasured]:
        """Return the signals of the kept trials that have not been taken yet."""
        taken = self._untaken
        self._untaken = []
        return taken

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

    def recent(self) -> RecentSamples:
        """Return the last seconds of the samples, for the monitor's traces."""
        return self._run.recent()

    def log(self) -> TrialLog:
        """Return the account of the recordings so far, which never changes."""
        return TrialLog(
            **self.setup.as_fields(),
            runs=(*self._earlier_runs, self._run.summary()),
            events=tuple(self.events),
            statuses=dict(self._statuses),
            usual_range=self._judge.usual_range,
            dead_trials=self._judge.dead_trials.copy(),
            file_warnings=(),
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
