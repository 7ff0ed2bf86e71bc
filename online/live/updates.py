"""An update for each judged trial, whose results are worked out only if they are read."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.run.signals import ERP
from ...core.run.trial import Trial
from ...core.run.trial_log import TrialLog
from ..reading.analyser import Analyser
from ..reading.follower import Follower
from ..results.readable import Readable
from ..results.snapshot import Results
from ..results.warnings import find_warnings
from ..statistics.collection import Statistics
from ..statistics.shape import Precision

_READ_AHEAD_S = 8.0  # the longest epoch and its margins, within which a trial's power has come


@dataclass(frozen=True)
class JudgedTrial:
    """One stimulus, and what became of it."""

    condition: str
    status: str
    """`kept`, or the reason why not, as in events.tsv."""
    onset_s: float | None
    """Its time zero, in seconds from its run's first sample. None if no sample is there."""
    epoch: np.ndarray | None
    """(channels, times) in SI units, with NaN on a channel that lacks it. None unless it is kept."""


class _Replay:
    """The statistics of a store's first trials. Going on is cheap, and going back starts again."""

    def __init__(self, analyser: Analyser) -> None:
        self.store = analyser.store
        self._setup = analyser.engine.setup
        self._start()

    def up_to(self, n_events: int, n_arrivals: int) -> Statistics:
        """Return the statistics of the first events, with those of their signals that had arrived."""
        if n_events < self._n_events or n_arrivals < self._n_arrivals:
            self._start()
        arrived = [*self._ahead, *self.store.arrivals[self._n_arrivals : n_arrivals]]
        self._ahead = [trial for trial in arrived if trial.event >= n_events]
        self._n_events = n_events
        self._n_arrivals = n_arrivals
        for trial in arrived:
            if trial.event < n_events:
                self._statistics.add(trial)
        return self._statistics

    def _start(self) -> None:
        self._statistics = Statistics(self._setup, self.store)
        self._n_events = 0
        self._n_arrivals = 0
        self._ahead: list[Trial] = []


class Update(Readable):
    """One judged trial, with the results of the trials up to it. It never changes."""

    def __init__(
        self, trial: JudgedTrial, log: TrialLog, n_events: int, replay: _Replay, precision: Precision
    ) -> None:
        self.trial = trial
        self._log = log
        self._n_events = n_events
        self._n_arrivals = len(replay.store.arrivals)
        self._replay = replay
        self._precision = precision

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the numbers."""
        return find_warnings(self._results("onsets"))

    def _results(self, table: str = "") -> Results:
        statistics = self._replay.up_to(self._n_events, self._n_arrivals)
        events = self._log.events[: self._n_events]
        runs = self._log.runs
        if self._precision is not Precision.FINAL:  # or the answers would depend on how far it had read
            at = events[-1].run - 1
            runs = (*runs[:at], replace(runs[at], latest_time=events[-1].marker_time), *runs[at + 1 :])
        log = replace(self._log, runs=runs, events=events, statuses=Counter(event.status for event in events))
        answers = statistics.answers(statistics.filling(table), self._precision)
        return Results(**log.as_fields(), found=statistics.found(answers), store=self._replay.store)


class Updates:
    """Hands on each of a follower's trials once, also if its engine starts afresh. `said` are warnings."""

    def __init__(self, said: tuple[str, ...]) -> None:
        self._said = said
        self._handed: Counter[tuple[int, float]] = Counter()
        self._analyser: Analyser | None = None
        self._replay: _Replay | None = None
        self._met: Counter[tuple[int, float]] = Counter()  # by the present engine
        self._n_met = 0
        self._n_kept = 0

    def new(self, follower: Follower) -> Iterator[Update]:
        """Yield the updates that are due.

        While there is more to read, the newest trials wait for their power, and for news of the end.
        """
        analyser = follower.driver.analyser
        if analyser is not self._analyser:
            self._analyser = analyser
            self._replay = analyser and _Replay(analyser)
            self._met.clear()
            self._n_met = self._n_kept = 0
        if not analyser or not self._replay or len(analyser.engine.events) == self._n_met:
            return
        log = follower.log(*self._said)
        for event in log.events[self._n_met :]:
            if not follower.caught_up and abs(log.events[-1].marker_time - event.marker_time) < _READ_AHEAD_S:
                return
            epoch = self._epoch_of(analyser, self._n_met)
            self._n_met += 1
            stimulus = (event.run, round(event.marker_time, 3))
            self._met[stimulus] += 1
            if self._met[stimulus] > self._handed[stimulus]:
                self._handed[stimulus] += 1
                trial = JudgedTrial(event.condition, event.status, log.onset_s(event), epoch)
                is_last = follower.ended and self._n_met == len(log.events)
                precision = Precision.FINAL if is_last else Precision.CURRENT
                yield Update(trial, log, self._n_met, self._replay, precision)

    def _epoch_of(self, analyser: Analyser, event: int) -> np.ndarray | None:
        following = analyser.store.kept[self._n_kept : self._n_kept + 1]
        if not following or following[0].event != event:
            return None
        self._n_kept += 1
        epoch = np.where(following[0].used[ERP][:, None], following[0].signals[ERP], np.float32("nan"))
        epoch.flags.writeable = False
        return epoch
