"""An engine, with the store and the statistics that its trials go to."""

from collections import deque
from collections.abc import Collection, Mapping
from concurrent.futures import Future
from dataclasses import dataclass

from ...core.run.signals import PHASE, RECORDED
from ...core.run.trial import Trial
from ...core.run.trial_log import TrialLog
from ...core.settings.schema import Settings
from ...core.streams import Chunk, ClockOffset
from ...methods.onset.published import BlockMap
from ..engine.engine import Engine
from ..results.snapshot import Results
from ..statistics.collection import Statistics
from ..statistics.shape import Question
from ..store.trial_store import TrialStore
from .processor_sharing import Threads

_MOST_PENDING = 16  # each holds its trial's samples


@dataclass(frozen=True)
class Handling:
    """What becomes of an engine's trials. None of it changes a result."""

    also_stored: Collection[str] = ()
    """The signals to store that are stored only on request."""
    with_statistics: bool = True
    """Whether the statistics take each trial as it comes. If not, it is only stored."""
    threads: Threads | None = None
    """Measure and add the trials while the engine goes on. Results may then be read only after `finish`."""
    map_blocks: BlockMap = map
    """Works through the blocks of the final bootstrap."""


def needed_by_report(settings: Settings) -> tuple[str, ...]:
    """Return the signals that the report's chapters read, of those that are stored only on request."""
    wanted = {RECORDED: "references" in settings.analysis.methods, PHASE: settings.analysis.needs_phases}
    return tuple(signal for signal, needed in wanted.items() if needed)


class Analyser:
    """Takes records through the engine, and its trials into the store and the statistics."""

    def __init__(self, engine: Engine, handling: Handling) -> None:
        self.engine = engine
        self.store = TrialStore(handling.also_stored)
        self.statistics = Statistics(engine.setup, self.store, handling.map_blocks)
        self._handling = handling
        self._pending: deque[Future[None]] = deque()

    def push(self, record: Chunk | ClockOffset) -> None:
        """Take one record as far as it can go by now."""
        self.engine.push(record)
        self._take_trials(_MOST_PENDING)

    def finish(self) -> None:
        """End the current recording, and add all its trials."""
        self.engine.finish()
        self._take_trials(0)

    def results(self, log: TrialLog, answers: Mapping[Question, object]) -> Results:
        """Return the results that are at hand, with some answers and the engine's log."""
        return Results(**log.as_fields(), found=self.statistics.found(answers), store=self.store)

    def _take_trials(self, most_pending: int) -> None:
        threads = self._handling.threads
        for trial in self.engine.take():
            if not threads:
                self._add(trial if isinstance(trial, Trial) else trial())
            elif isinstance(trial, Trial):
                self._pending.append(threads.in_order.submit(self._add, trial))
            else:
                measured = threads.side_by_side.submit(trial)
                self._pending.append(threads.in_order.submit(self._add_once_measured, measured))
        while len(self._pending) > most_pending:
            self._pending.popleft().result()

    def _add_once_measured(self, measured: Future[Trial]) -> None:
        self._add(measured.result())

    def _add(self, trial: Trial) -> None:
        self.store.append(trial)
        if self._handling.with_statistics:
            self.statistics.add(trial)
