"""Works out an analyser's results one by one: running ones while trials come, and then the final ones."""

import time
from collections.abc import Collection
from concurrent.futures import Executor, Future

from ...core.events import POOLED
from ...core.run.signals import ERP
from ..reading.analyser import Analyser
from ..reading.finishing import final_questions
from ..statistics.responses import Responders
from ..statistics.shape import Precision, Question
from .agenda import Agenda
from .saving import SAVED_CONDITIONS

POOLED_RESPONSES = Question(Responders.name, (ERP, POOLED))

_PERIOD_S = 1.0
_PERIOD_BEHIND_S = 10.0  # while there is a backlog, which comes first
_PERIOD_FOR_FILES_S = 30.0


class Answering:
    """Renews the overall results, and those details that are asked for.

    `helper` works out the final results that are slow, so that frames can be made meanwhile.
    """

    def __init__(self, analyser: Analyser, helper: Executor) -> None:
        self.analyser = analyser
        self.n_answered = 0
        self._agenda = Agenda()
        self._helper = helper
        self._planned_for: tuple[object, ...] = ()
        self._overall: dict[Question, float] = {}
        self._details: dict[Question, float] = {}
        self._unfinal: list[Question] | None = None
        self._slow: dict[Question, Future[object]] = {}

    @property
    def answers(self) -> dict[Question, object]:
        """The latest answers."""
        return self._agenda.answers

    @property
    def has_overall(self) -> bool:
        """Whether every overall result has been worked out once."""
        return self._overall.keys() <= self.answers.keys()

    @property
    def has_findings(self) -> bool:
        """Whether all results but the slow ones are final."""
        return self._unfinal == []

    @property
    def finished(self) -> bool:
        """Whether all results are final."""
        return self.has_findings and not self._slow

    def lacks(self, asked: Collection[Question]) -> bool:
        """Say whether an answer that is asked for is still to come, or to take in the latest trial."""
        n_added = self.analyser.statistics.n_added
        possible = (each for each in asked if each in self._overall or each in self._details)
        return not all(self._agenda.is_current(each, n_added) for each in possible)

    def step(self, asked: Collection[Question], *, behind: bool) -> bool:
        """Renew one running result. Return False if none is due."""
        self._plan(asked, _PERIOD_BEHIND_S if behind else _PERIOD_S)
        n_added = self.analyser.statistics.n_added
        question = self._agenda.next(self._overall, self._details, n_added, time.monotonic())
        if question:
            self._answer(question, Precision.PROMPT)
        return question is not None

    def renew(self, question: Question) -> None:
        """Bring an overall result up to date now, if it can be had."""
        if self.lacks([question]):
            self._answer(question, Precision.PROMPT)

    def step_to_the_end(self) -> bool:
        """Work out one final result, once the last trial has come. Return False if there is only waiting."""
        statistics = self.analyser.statistics
        quick, slow = final_questions(statistics)
        if self._unfinal is None:
            self._unfinal = quick
            self._overall = self._details = {}
            self._agenda.keep_only(dict.fromkeys([*quick, *slow], 0))
        if self._unfinal:
            self._answer(self._unfinal.pop(0), Precision.FINAL)
            if not self._unfinal:  # the findings have come first
                self._slow = {
                    each: self._helper.submit(statistics.answer, each, Precision.FINAL) for each in slow
                }
            return True
        done = [question for question, job in self._slow.items() if job.done()]
        for question in done:
            self._agenda.note(question, self._slow.pop(question).result(), statistics.n_added, 0)
            self.n_answered += 1
        return bool(done)

    def give_up(self) -> None:
        """Cancel the slow results that have not begun."""
        for job in self._slow.values():
            job.cancel()

    def _answer(self, question: Question, precision: Precision) -> None:
        statistics = self.analyser.statistics
        began_s = time.monotonic()
        self._agenda.note(question, statistics.answer(question, precision), statistics.n_added, began_s)
        self.n_answered += 1

    def _plan(self, asked: Collection[Question], period_s: float) -> None:
        statistics = self.analyser.statistics
        if self._planned_for == (planned_for := (statistics.n_added, asked, period_s)):
            return
        self._planned_for = planned_for
        questions = statistics.questions()
        is_overall = {each: statistics.kind_of(each).is_overall(each.subject) for each in questions}
        self._overall = {each: period_s for each in questions if is_overall[each]}
        self._details = {each: period_s for each in asked if is_overall.get(each) is False}
        if len(self.analyser.store.conditions) <= SAVED_CONDITIONS:
            for each in questions:
                if each.statistic == Responders.name and not is_overall[each]:
                    self._details.setdefault(each, _PERIOD_FOR_FILES_S)
        self._agenda.keep_only(self._overall, self._details)
