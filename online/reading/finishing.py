"""The final results of all statistics, once the last trial has come."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ..statistics.collection import Statistics
from ..statistics.shape import Precision, Question


def final_questions(statistics: Statistics) -> tuple[list[Question], list[Question]]:
    """Return the questions that the findings rest on, and the slow ones, which can run beside them."""
    questions = statistics.questions()
    slow = [each for each in questions if statistics.kind_of(each).slow_at_end]
    return [each for each in questions if not statistics.kind_of(each).slow_at_end], slow


def final_answers(
    statistics: Statistics, on_progress: Callable[[float], None], *, side_by_side: bool
) -> dict[Question, object]:
    """Answer every question. `on_progress` gets the share of the slow ones that is done."""
    quick, slow = final_questions(statistics)
    answers = {}
    with ThreadPoolExecutor(1) as beside:
        findings = beside.submit(statistics.answers, quick, Precision.FINAL)
        if not side_by_side:
            findings.result()
        for done, question in enumerate(slow):
            on_progress(done / len(slow))
            answers[question] = statistics.answer(question, Precision.FINAL)
        return findings.result() | answers
