"""The selected channel's named components, measured from its stored trials alone."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from ....core.events import POOLED
from ....core.run.signals import ERP
from ...results.sentences.components import component_findings
from ...results.snapshot import Results
from ...statistics.component_measuring import ComponentMeasurer
from ...statistics.components import ComponentDifferences, Components
from ...statistics.responses import Responders
from ...statistics.shape import Question
from ...statistics.types.comparisons import members
from ...statistics.types.waves import AverageKey
from .frame import Detail, Subject

MOST_PANELS = 4

_Measured = TypeVar("_Measured")


@dataclass(frozen=True)
class Replicated:
    """One condition on one channel."""

    n_trials: int
    mean: np.ndarray
    replicates: np.ndarray
    """(2, times)."""
    by_name: dict[str, np.ndarray]
    """Each component's (3, 3) measures with their intervals."""


@dataclass(frozen=True)
class ChannelComponents:
    """Some conditions, and what is to be said of them."""

    conditions: dict[str, Replicated]
    sentences: list[str]


class ComponentsDetail(Detail[ChannelComponents]):
    """Each condition if they are few, and else the selected one."""

    def questions(self, results: Results, key: AverageKey) -> list[Question]:
        """Ask who responds in each, since noise has peaks too."""
        return [Question(Responders.name, (ERP, name)) for name in _shown(results, key[1])]

    def work_out(self, subject: Subject) -> ChannelComponents:
        """Measure what has gained a trial since the last frame."""
        results = subject.results
        channel = subject.channel
        counts = {name: each.n_trials for name, each in results.filtered.items()}
        if not counts or not results.settings.components:
            return ChannelComponents({}, [])
        measurer = ComponentMeasurer(results, results.store, counts)

        def latest(name: Hashable, n_trials: int, measure: Callable[[], _Measured]) -> _Measured:
            n_trials = counts[POOLED] if results.design.by_contrast else n_trials
            if subject.memory.get((Components, name), (0,))[0] != n_trials:
                subject.memory[Components, name] = (n_trials, measure())
            return subject.memory[Components, name][1]

        shown = _shown(results, subject.key[1])
        measured = {
            name: latest(name, counts[name], partial(measurer.measure, name, [channel]))
            for name in measurer.conditions()
            if name in shown
        }
        changes = {}
        for pair in measurer.pairs():
            held = [name for side in members(pair, counts) for name in side]
            if set(held) <= set(shown):
                n_trials = sum(counts[name] for name in held)
                changes[pair] = latest(pair, n_trials, partial(measurer.compare, pair, [channel]))
        found = {**results.found, Components.name: measured, ComponentDifferences.name: changes}
        sentences = [finding.text for finding in component_findings(replace(results, found=found), channel)]
        conditions = {
            name: Replicated(
                own.n_trials,
                own.means[channel],
                own.replicates[:, channel],
                {component: each[channel] for component, each in own.by_name.items()},
            )
            for name, own in measured.items()
        }
        return ChannelComponents(conditions, sentences)


def _shown(results: Results, selected: str) -> list[str]:
    names = [name for name in results.erps if name not in (POOLED, results.blank)]
    return names if len(names) <= MOST_PANELS else [selected]
