"""A stopwatch inside the analysis process, which notes how old each result is when it is replaced."""

import time
from collections import defaultdict
from typing import Any

import numpy as np

from vepscope.online.live.answering import Answering
from vepscope.online.statistics.collection import Statistics
from vepscope.online.statistics.running.turns import Extent, Turns
from vepscope.online.statistics.shape import Precision, Question

NOTED: dict[str, list[tuple[float, float]]] = defaultdict(list)
"""By name, the time and the value of each measurement."""
RENEWED_WITHIN_S = 3  # a result that was last asked for before that is not being kept up

_add, _answer, _due = Statistics.add, Answering._answer, Turns.due


def add(statistics: Any, trial: Any) -> None:
    for signal in trial.signals:
        vars(statistics).setdefault("arrived", defaultdict(list))[signal].append(time.monotonic())
    _add(statistics, trial)


def answer(answering: Answering, question: Question, precision: Precision) -> None:
    statistics = answering.analyser.statistics
    arrived = statistics.arrived[question.subject[0]]
    held = vars(answering).setdefault("held", {})
    began = time.monotonic()
    _answer(answering, question, precision)
    now = time.monotonic()
    if precision is Precision.PROMPT and statistics.kind_of(question).is_overall(question.subject):
        missing = arrived[held.get(question, len(arrived)) :]
        NOTED[f"age of the {question.statistic} (s)"].append((now, now - missing[0] if missing else 0))
        NOTED[f"work for one of the {question.statistic} (s)"].append((now, now - began))
    held[question] = len(arrived)


def due(turns: Any, channels: np.ndarray, now: Extent) -> np.ndarray:
    kept_up = np.intersect1d(channels, vars(turns).get("shown", ())).astype(int)
    if len(kept_up) and now.time_s - turns._asked.time_s < RENEWED_WITHIN_S:
        lacking = 1 - turns.n_trials[kept_up] / now.n_trials
        spent = np.minimum(lacking / 0.1, (now.time_s - turns._times_s[kept_up]) / 10).max()
        NOTED["what rises and thresholds lack, of what they may"].append((time.monotonic(), float(spent)))
    turns.shown = channels
    return _due(turns, channels, now)


def install(_: object) -> None:
    Statistics.add, Answering._answer, Turns.due = add, answer, due


def noted(_: object) -> dict[str, list[tuple[float, float]]]:
    return dict(NOTED)
