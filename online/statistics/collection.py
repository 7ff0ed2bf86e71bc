"""The list of statistics, and one analysis's set of them."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...core.run.setup import Setup
from ...core.run.trial import Trial
from ...methods.onset.published import BlockMap
from ..store.trial_store import TrialStore
from .averages import Averages
from .coherence import Coherence
from .components import ComponentDifferences, Components
from .contrasts import Contrasts
from .evidence import Evidence
from .filtered import FilteredAverages
from .lapses import LapseFinder
from .patches import PatchRegression
from .regev import RegevOnsets
from .responses import Responders
from .running.batches import RunningBatches
from .shape import Inputs, Precision, Question, Statistic
from .tagging import Tagging

STATISTICS: list[type[Statistic[Any, Any]]] = [
    Averages,
    Evidence,
    Contrasts,
    Responders,
    RegevOnsets,
    FilteredAverages,
    Coherence,
    Components,
    ComponentDifferences,
    Tagging,
    PatchRegression,
    LapseFinder,
]
"""Each may use those before it."""

Found = dict[str, dict[Any, Any]]
"""Results by the name of their statistic, and then by their subject."""


class Statistics:
    """Every statistic of one analysis. A trial must be in the store before it is added."""

    def __init__(self, setup: Setup, store: TrialStore, map_blocks: BlockMap = map) -> None:
        self.n_added = 0
        """A count that grows whenever a result may have changed."""
        inputs = Inputs(setup, store, RunningBatches(setup.times_ms), map_blocks)
        self._by_name = inputs.made
        for kind in STATISTICS:
            self._by_name[kind.name] = kind(inputs)

    def add(self, trial: Trial) -> None:
        """Give each statistic the signals that it needs."""
        for statistic in self._by_name.values():
            for signal in statistic.needs:
                if signal in trial.signals:
                    statistic.add(trial, signal)
        self.n_added += 1

    def questions(self) -> list[Question]:
        """Return all that can be asked by now, and is not at hand."""
        return [
            Question(name, subject)
            for name, statistic in self._by_name.items()
            for subject in (() if statistic.at_hand else statistic.subjects())
        ]

    def filling(self, table: str) -> list[Question]:
        """Return those of the questions whose answers fill a table."""
        return [each for each in self.questions() if (own := self.kind_of(each).table) and own.name == table]

    def kind_of(self, question: Question) -> Statistic[Any, Any]:
        """Return the statistic that answers a question."""
        return self._by_name[question.statistic]

    def answer(self, question: Question, precision: Precision) -> Any:
        """Work out one result."""
        return self.kind_of(question).result(question.subject, precision)

    def answers(self, questions: Iterable[Question], precision: Precision) -> dict[Question, Any]:
        """Work out several."""
        return {question: self.answer(question, precision) for question in questions}

    def found(self, answers: Mapping[Question, Any]) -> Found:
        """Return the results that are at hand, with those of the answers that still have a subject."""
        found: Found = {name: {} for name in self._by_name}
        for name, statistic in self._by_name.items():
            for subject in statistic.subjects():
                if statistic.at_hand:
                    found[name][subject] = statistic.result(subject, Precision.PROMPT)
                elif (question := Question(name, subject)) in answers:
                    found[name][subject] = answers[question]
        return found
