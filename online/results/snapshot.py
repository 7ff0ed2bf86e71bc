"""What is known at one moment: the engine's log, and the statistics' results."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from ...core.events import POOLED
from ...core.run.signals import BAND, ERP
from ...core.run.trial_log import TrialLog
from ..statistics.types.comparisons import Comparison, ContrastKey, WithoutOverlap
from ..statistics.types.components import ComponentChanges, ComponentMeasures
from ..statistics.types.lapses import Lapses
from ..statistics.types.onsets import Onsets
from ..statistics.types.patches import ShownPatchWaves
from ..statistics.types.responses import Contrast, Responses
from ..statistics.types.tagging import Spectrum
from ..statistics.types.waves import Average, AverageKey, Itc, Mean, Wave
from ..store.trial_store import TrialSet, TrialStore


@dataclass(frozen=True)
class Results(TrialLog):
    """It never changes. It holds no single trial, and refers to the store for those."""

    found: Mapping[str, Mapping[Any, Any]]
    """By the name of a statistic and then by subject: the results that are at hand, or have been asked for.

    While trials arrive they may hold fewer than the averages do, and each says how many.
    """
    store: TrialStore

    @cached_property
    def averages(self) -> Mapping[str, Mapping[str, Average]]:
        """By signal and then by condition, the pooled one first. Conditions with no kept trial are absent."""
        by_signal: dict[str, dict[str, Average]] = {signal: {} for signal in self.signals}
        for (signal, condition), average in self.found["averages"].items():
            by_signal[signal][condition] = average
        return by_signal

    @cached_property
    def estimates(self) -> Mapping[str, Mapping[str, Wave]]:
        """The averages to save: for the patches of a multifocal run, their waveforms by regression."""
        return {signal: self._regressed(signal, each) for signal, each in self.averages.items()}

    @cached_property
    def waves(self) -> Mapping[str, Mapping[str, Wave]]:
        """The averages to show: for places in the visual field, less the overlap of their trials."""
        if not self.design.by_contrast:
            return self.averages
        if self.design.simultaneous:
            patches = self.found["patches"]
            return {name: ShownPatchWaves(patches[name]) if name in patches else {} for name in self.signals}
        return {signal: WithoutOverlap(each) for signal, each in self.averages.items()}

    @property
    def erps(self) -> Mapping[str, Average]:
        """The potential's averages, by condition."""
        return self.averages[ERP]

    @property
    def filtered(self) -> Mapping[str, Mean]:
        """The estimates after the settings' band. Without one, the ERP's."""
        if not self.settings.band.enabled:
            return self.estimates[ERP]
        return self._regressed(BAND, self.found["filtered"])

    @property
    def itcs(self) -> Mapping[str, Itc]:
        """The inter-trial coherence, by condition."""
        return self.found["itcs"]

    @property
    def responses(self) -> Mapping[AverageKey, Responses]:
        """Who responds, and when."""
        return self.found["responses"]

    @property
    def contrasts(self) -> Mapping[ContrastKey, Contrast]:
        """Where sets of trials differ, in the tables' order."""
        return self.found["contrasts"]

    @property
    def onsets(self) -> Mapping[AverageKey, Onsets]:
        """The Regev onsets."""
        return self.found["onsets"]

    @property
    def spectra(self) -> Mapping[AverageKey, Spectrum]:
        """The spectra, with the responses at the tagged rates."""
        return self.found["tagging"]

    @property
    def components(self) -> Mapping[str, ComponentMeasures]:
        """The named components, by condition."""
        return self.found["components"]

    @property
    def component_differences(self) -> Mapping[Comparison, ComponentChanges]:
        """How those differ between the settings' pairs of conditions."""
        return self.found["component_differences"]

    @property
    def lapses(self) -> Lapses:
        """Where the trials lacked the response that the earlier ones had."""
        return self.found["lapses"][POOLED]

    @property
    def blank(self) -> str | None:
        """The condition in which nothing was shown, if the others are tested against it."""
        return self.design.blank_among(self.erps)

    def trials(self, signal: str, condition: str = POOLED) -> TrialSet:
        """Return the single trials of an average, or of another stored signal. There must be one."""
        n_kept = self.averages[signal][POOLED].n_trials if signal in self.signals else self.n_kept
        return self.store.select(signal, [condition], n_kept)

    def pooled_only(self) -> Self:
        """Return the results without the single conditions and their contrasts."""
        pooled = {POOLED, *((signal, POOLED) for signal in self.signals)}
        found = {name: {key: own[key] for key in own if key in pooled} for name, own in self.found.items()}
        return replace(self, found=found | {"patches": self.found["patches"]})

    def _regressed(self, signal: str, averages: Mapping[str, Any]) -> Mapping[str, Any]:
        return self.found["patches"].get(signal, averages) if len(averages) > 1 else averages
