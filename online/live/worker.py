"""The analysis process: one loop that reads the recording, works out results, and answers one queue."""

import gc
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue

from ...core.events import POOLED
from ...core.run.signals import ERP
from ...core.run.summary import RecentSamples
from ...core.settings.schema import Settings
from ..reading.analyser import Handling, needed_by_report
from ..reading.follower import Follower
from ..reading.processor_sharing import spare_cores
from ..results.advice import advise
from ..results.attention import Attention, attention
from ..results.responders import responders
from ..results.snapshot import Results
from .answering import POOLED_RESPONSES, Answering
from .details.frame import Selection
from .details.framing import Framing
from .messages import Call, End, Failed, Reconfigure, Returned, Task, sendable
from .outlet import ResultsOutlet
from .reception import Reception
from .saving import Saving
from .state import LiveState, Tally

log = logging.getLogger(__name__)

_POLL_S = 0.02
_READ_S = 0.1
_REPORT_EVERY_S = 0.25
_JUDGE_EVERY_S = 0.5


class Worker:
    """Each turn of its loop obeys the requests, reads what is new, works out one result, and reports."""

    def __init__(self, task: Task, requests: SimpleQueue[object], send: Callable[[object], None]) -> None:
        self._task = task
        self._requests = requests
        self._send = send
        self._helper = ThreadPoolExecutor(1, "final")
        self._cores = ThreadPoolExecutor(spare_cores(), "bootstrap")
        self._framing = Framing()
        self._saving = Saving(task.source, task.folder)
        self._reception = Reception()
        self._outlet: ResultsOutlet | None = None
        self._end = False
        self._state = LiveState(n_changes=task.n_changes)
        self._answering: Answering | None = None
        self._n_starts = 0
        self._shown: tuple[Results, RecentSamples] | None = None
        self._shown_for: tuple[object, ...] = ()
        self._report_due = 0.0
        self._judgements_due = (0.0, 0)
        self._judged = (Attention(), False)
        self._follower = self._follow(task.settings)

    def run(self) -> None:
        """Go on until the process is ended."""
        busy = True
        while True:
            self._obey(0 if busy else _POLL_S)
            busy = False
            before = self._state
            try:
                busy = not self._state.finished and self._work()
            except Exception as error:
                self._fail(error)
            self._report(before)

    def _follow(self, settings: Settings) -> Follower:
        stored = needed_by_report(settings) if self._task.for_report else ()
        return Follower(self._task.source, settings, Handling(stored, map_blocks=self._cores.map))

    def _obey(self, wait_s: float) -> None:
        with suppress(Empty):
            request = self._requests.get(timeout=wait_s)
            while True:
                self._obey_one(request)
                request = self._requests.get_nowait()

    def _obey_one(self, request: object) -> None:
        if isinstance(request, Selection):
            self._framing.select(request)
        elif isinstance(request, End):
            self._end = True
        elif isinstance(request, Reconfigure):
            if self._state.ended:
                self._follower = self._follow(request.settings)
            else:
                self._follower.reconfigure(request.settings)
            n_changes = self._state.n_changes + 1
            self._state = replace(
                self._state, ended=False, has_findings=False, finished=False, n_changes=n_changes
            )
        elif isinstance(request, Call):
            try:
                results = self._shown and self._shown[0]
                self._send(Returned(request.number, request.function(results, *request.arguments)))
            except Exception as error:
                self._send(Returned(request.number, error=sendable(error)))

    def _work(self) -> bool:
        """Do one turn's work, and say whether more is waiting."""
        follower = self._follower
        if self._task.settings.streams.publish and not self._outlet:
            self._outlet = ResultsOutlet(self._task.settings, lan=self._task.lan)
        if not self._state.ended:
            follower.advance(_READ_S, end=self._end)
            self._state = self._reception.update(self._state, follower)
        if follower.ended:
            follower.close()
        answering = self._present_answering()
        if answering is None:
            self._state = replace(self._state, has_findings=follower.ended, finished=follower.ended)
            return False
        if follower.ended:
            busy = answering.step_to_the_end()
        else:
            busy = (
                answering.step(self._framing.asked, behind=not follower.caught_up) or not follower.caught_up
            )
        self._publish(answering)
        self._show(answering)
        self._save(answering)
        self._state = replace(self._state, has_findings=answering.has_findings, finished=answering.finished)
        return busy

    def _present_answering(self) -> Answering | None:
        analyser = self._follower.driver.analyser
        if analyser is not (self._answering and self._answering.analyser):
            if self._answering:
                self._answering.give_up()
            self._answering = analyser and Answering(analyser, self._helper)
            self._state = replace(self._state, recomputing=self._shown is not None)
            self._n_starts += 1
            gc.collect()  # the old statistics refer to each other, and may hold half a gigabyte
        return self._answering

    def _results(self, answering: Answering) -> Results:
        return answering.analyser.results(self._follower.log(), answering.answers)

    def _publish(self, answering: Answering) -> None:
        n_events = len(answering.analyser.engine.events)
        is_tested = answering.has_findings if self._follower.ended else self._follower.caught_up
        if self._outlet and n_events > self._outlet.n_sent and is_tested:
            answering.renew(POOLED_RESPONSES)
            self._outlet.send(self._results(answering))

    def _show(self, answering: Answering) -> None:
        """Take the results for frames, calls and files. Old ones stay until the new ones are whole."""
        follower = self._follower
        engine = answering.analyser.engine
        if self._state.recomputing and self._shown:
            as_far = follower.caught_up or follower.log().duration_s > self._shown[0].duration_s
            if not (as_far and (answering.has_findings if follower.ended else answering.has_overall)):
                return
            self._state = replace(self._state, recomputing=False)
        n_added = answering.analyser.statistics.n_added
        news = (self._n_starts, len(engine.events), n_added, answering.n_answered, follower.ended)
        if news == self._shown_for and time.monotonic() < self._report_due:
            return
        self._shown_for = news
        results = self._results(answering)
        self._shown = (results, engine.recent())
        tested = (ERP, POOLED) in results.responses
        n_responding = int(responders(results, (ERP, POOLED)).sum()) if tested else None
        tally = Tally.of(*self._shown, n_responding, *self._judgements(results))
        self._state = replace(self._state, tally=tally)

    def _judgements(self, results: Results) -> tuple[Attention, bool]:
        """Return how the participant attends, and whether there is enough. Both go through all trials."""
        due_s, n_starts = self._judgements_due
        if time.monotonic() >= due_s or n_starts != self._n_starts or self._follower.ended:
            self._judgements_due = (time.monotonic() + _JUDGE_EVERY_S, self._n_starts)
            advice = advise(results, (ERP, POOLED)) if results.settings.stimulus.stop == "enough" else None
            self._judged = (attention(results), bool(advice and advice.enough))
        return self._judged

    def _save(self, answering: Answering) -> None:
        if not self._shown or self._state.recomputing:
            return
        if answering.finished:
            self._saving.finish(self._shown[0], complete=True)
        elif not self._state.ended:
            self._saving.step(self._shown[0])

    def _fail(self, error: Exception) -> None:
        log.info("The analysis has stopped.", exc_info=True)
        self._follower.close()
        self._send(Failed(sendable(error)))
        if self._shown and not self._state.recomputing:
            with suppress(Exception):  # what is known so far is worth having
                self._saving.finish(self._shown[0], complete=False)
        problem = f"The analysis has stopped; the recording does not depend on it. {error}"
        self._state = replace(self._state, problems=(problem,), recomputing=False, ended=True, finished=True)

    def _report(self, before: LiveState) -> None:
        """Send any frame that is due, and the state when its time is up or something has happened."""
        state = self._state
        if self._shown:
            lacking = state.recomputing or not (
                self._answering and not self._answering.lacks(self._framing.asked)
            )
            pending = not state.finished and (lacking or state.ended or bool(state.backlog_s))
            if frame := self._framing.frame(*self._shown, self._shown_for, pending=pending):
                self._send(frame)
        if time.monotonic() >= self._report_due or _stage(state) != _stage(before):
            self._report_due = time.monotonic() + _REPORT_EVERY_S
            problems = (*state.problems, self._saving.problem, self._framing.problem)
            self._send(replace(state, problems=tuple(filter(None, problems))))


def _stage(state: LiveState) -> tuple[object, ...]:
    n_events = state.tally and state.tally.n_events
    return n_events, state.recomputing, state.ended, state.has_findings, state.finished, state.problems
