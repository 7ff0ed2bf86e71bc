"""The onsets of Regev et al. (2018): when t first passes thresholds from a bootstrap of the baseline."""

import numpy as np

from ...core.events import POOLED
from ...core.run.setup import Setup
from ...core.run.signals import ERP, GAMMA
from ...methods.onset.published import (
    Thresholds,
    extreme_t,
    find_onsets,
    may_cross,
    thresholds_at,
    uneven_baselines,
)
from ..store.trial_store import TrialSet
from .averages import ONSET_TABLE, Averages
from .running.thresholds import RunningThresholds
from .shape import Cells, Inputs, Precision, Statistic
from .types.onsets import WIDEST_ALPHA, Onsets, onset_counts, testable_t
from .types.responses import FEWEST_TRIALS
from .types.waves import AverageKey

LARGE_SESSION = 100_000
"""From this many trials times channels, a channel that cannot have an onset gets no final thresholds."""


class RegevOnsets(Statistic[AverageKey, Onsets]):
    """t always holds every trial. The thresholds are running ones, until the exact bootstrap at the end."""

    name = "onsets"
    table = ONSET_TABLE
    slow_at_end = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._inputs = inputs
        self._averages = inputs.earlier(Averages)
        self._running: dict[AverageKey, RunningThresholds] = {}
        self._final: dict[tuple[AverageKey, int], Onsets] = {}

    def subjects(self) -> list[AverageKey]:
        """Return the ERPs and gamma averages with enough trials. Regev has no rule for broadband."""
        return [
            (signal, condition)
            for signal, condition in (self._averages.subjects() if self.setup.settings.onset.enabled else ())
            if signal in (ERP, GAMMA) and self._averages.of[signal].n_trials(condition) >= FEWEST_TRIALS
        ]

    def is_overall(self, subject: AverageKey) -> bool:
        """Say whether the trials are the pooled ones."""
        return subject[1] == POOLED

    def result(self, subject: AverageKey, precision: Precision) -> Onsets:
        """Return one average's onsets."""
        signal, condition = key = self._averages.standing_for(subject)
        store = self._inputs.store
        n_kept = self._averages.of[signal].n_trials(POOLED)
        trials = store.select(signal, [condition], n_kept)
        if precision is not Precision.FINAL:
            if key not in self._running:
                self._running[key] = RunningThresholds(self.setup)
            return self._onsets(key, self._running[key].of(trials, store.kept[n_kept - 1].time_s, precision))
        if (key, n_kept) not in self._final:
            null = self._exact_null(key, trials)
            thresholds = thresholds_at(*null, self.setup.settings.onset.alpha)
            self._final[key, n_kept] = self._onsets(key, thresholds, null if condition == POOLED else None)
        return self._final[key, n_kept]

    def _onsets(
        self, key: AverageKey, thresholds: Thresholds, null: tuple[np.ndarray, np.ndarray] | None = None
    ) -> Onsets:
        average = self._averages.of[key[0]][key[1]]
        t = testable_t(average)
        onset_ms, error_ms = find_onsets(t, self.setup.times_ms, thresholds, average.counts)
        # Power is skewed, so its t falls far below zero by chance. What is left of a response lifts it.
        baseline_t = t[:, : self.setup.n_baseline]
        uneven = uneven_baselines(baseline_t.clip(0) if key[0] == GAMMA else baseline_t, average.counts)
        return Onsets(average.n_trials, thresholds, onset_ms, error_ms, uneven, null)

    def _exact_null(self, key: AverageKey, trials: TrialSet) -> tuple[np.ndarray, np.ndarray]:
        """Return the bootstrap's smallest and largest t, as (resamples, channels)."""
        onset = self.setup.settings.onset
        n_baseline = self.setup.n_baseline
        counts = onset_counts(self.setup.settings.seed, len(trials), onset.resamples)
        centred = onset.null == "centred"
        used = trials.used
        map_blocks = self._inputs.map_blocks
        channels = np.arange(used.shape[1])
        if self._averages.of[ERP].n_trials(POOLED) * len(channels) >= LARGE_SESSION:
            t = testable_t(self._averages.of[key[0]][key[1]])
            alpha = max(onset.alpha, WIDEST_ALPHA if key == (ERP, POOLED) else 0)
            possible = may_cross(
                trials, t, n_baseline, counts, alpha, centred=centred, used=used, map_blocks=map_blocks
            )
            channels = channels[possible]
        smallest, largest = np.full((2, len(counts), used.shape[1]), np.nan, np.float32)
        smallest[:, channels], largest[:, channels] = extreme_t(
            trials, channels, n_baseline, counts, centred=centred, used=used, map_blocks=map_blocks
        )
        return smallest, largest

    @staticmethod
    def cells(setup: Setup, subject: AverageKey, result: Onsets) -> Cells:
        """Return the Regev onsets of onsets.tsv."""
        return {
            "onset_ms": result.onset_ms.tolist(),
            "error_ms": result.error_ms.tolist(),
            "t_low": np.round(result.thresholds.low.astype(float), 3).tolist(),
            "t_high": np.round(result.thresholds.high.astype(float), 3).tolist(),
            "baseline": np.where(result.uneven_baseline, "uneven", "flat").tolist(),
        }
