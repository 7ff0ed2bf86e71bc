"""Which result to work out next. This is the only scheduling that the statistics get."""

import math
from collections.abc import Mapping

from ..statistics.shape import Question

Periods = Mapping[Question, float]
"""The seconds after which each question is due again."""


class Agenda:
    """Keeps the latest answer to each question.

    A question is due if trials have come and its period has passed. The longest overdue goes first. Overall
    results and details take turns, so that neither kind can starve the other.
    """

    def __init__(self) -> None:
        self.answers: dict[Question, object] = {}
        self._answered: dict[Question, tuple[float, int]] = {}  # when, and at which count of additions
        self._details_first = False

    def next(self, overall: Periods, details: Periods, n_added: int, now_s: float) -> Question | None:
        """Return a question that is due, if there is one."""
        self._details_first = not self._details_first
        for periods in (details, overall) if self._details_first else (overall, details):
            due_s = {
                question: self._due_s(question, period_s, n_added) for question, period_s in periods.items()
            }
            first = min(due_s, key=due_s.__getitem__, default=None)
            if first and due_s[first] <= now_s:
                return first
        return None

    def note(self, question: Question, answer: object, n_added: int, now_s: float) -> None:
        """Keep an answer, which was begun at this time."""
        self.answers[question] = answer
        self._answered[question] = (now_s, n_added)

    def keep_only(self, *wanted: Periods) -> None:
        """Forget the answers that are no longer renewed, so that none is shown when it is old."""
        for question in set(self.answers).difference(*wanted):
            del self.answers[question], self._answered[question]

    def is_current(self, question: Question, n_added: int) -> bool:
        """Say whether a question's answer holds every trial."""
        return self._due_s(question, 0, n_added) == math.inf

    def _due_s(self, question: Question, period_s: float, n_added: int) -> float:
        answered_s, then = self._answered.get(question, (-math.inf, -1))
        return math.inf if then == n_added else answered_s + period_s
