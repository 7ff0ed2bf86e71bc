"""The running onset and its confirmation, as a function of the trials so far and the seed."""

from functools import lru_cache

import numpy as np

from ....core.events import POOLED
from ....core.settings.schema import Settings
from ....methods.onset.published import (
    Epochs,
    extreme_t,
    find_onsets,
    gather,
    resample_counts,
    t_values,
    thresholds_at,
    uneven_baselines,
)
from ....methods.onset.sequential import Confirmation
from ...results.snapshot import AverageKey, Onsets, Results

MIN_TRIALS = 10
"""With fewer, too many resamples draw little but one trial."""


def confirmation_paths(resamples: int) -> int:
    """Return the number of bootstrap paths that the confirmation follows."""
    return resamples // 2


@lru_cache(maxsize=1)
def onset_counts(seed: int, n_trials: int, resamples: int) -> np.ndarray:
    """Return how often each resample draws each trial.

    The resamples depend on the number of trials alone, not on when earlier onsets were asked for.
    """
    return resample_counts(n_trials, resamples, np.random.default_rng([seed, n_trials]))


class OnsetTracker:
    """Keeps one engine's onsets. It stands apart so that a bootstrap need not hold up the ERPs."""

    def __init__(self) -> None:
        self.onsets: dict[AverageKey, Onsets] = {}
        self._confirmations: dict[AverageKey, Confirmation] = {}

    def outdated(self, results: Results) -> list[AverageKey]:
        """Return the averages that have gained trials, those with the largest share first."""
        gain = {}
        for signal, averages in results.averages.items() if results.settings.onset.enabled else ():
            for condition, average in averages.items():
                done = (
                    self.onsets[signal, condition].n_trials
                    if (signal, condition) in self.onsets
                    else MIN_TRIALS - 1
                )
                # The pooled ERP is what the operator watches, so it goes before a hundred conditions.
                gain[signal, condition] = (average.n_trials / done - 1) * (4 if condition == POOLED else 1)
        due = (key for key in gain if gain[key] > 0 and key != _twin_of_pool(results, key[0]))
        return sorted(due, key=lambda key: -gain[key])

    def update(self, results: Results, key: AverageKey, workers: int = 1) -> None:
        """Bring one average's onsets up to date."""
        settings = results.settings.onset
        average = results.averages[key[0]][key[1]]
        epochs = average.epochs
        n_baseline = int((results.times_ms <= 0).sum())
        if key not in self._confirmations:
            self._confirmations[key] = Confirmation(
                len(results.layout.channels),
                confirmation_paths(settings.resamples),
                settings.alpha,
                np.random.default_rng([results.settings.seed, 1]),
                settings.planned_trials if key[1] == POOLED else 0,
                results.layout.good if settings.familywise else None,
            )
        confirmation = self._confirmations[key]
        confirmation.advance(epochs, n_baseline, workers)

        null = null_extremes(epochs, results.times_ms, results.settings, workers)
        thresholds = thresholds_at(*null, settings.alpha)
        t = t_values(average.mean, average.standard_error)
        onset_ms, error_ms = find_onsets(t, results.times_ms, thresholds, average.n_trials)
        # Power is skewed, so its t falls far below zero by chance. What is left of a response lifts it.
        baseline_t = t[:, :n_baseline].clip(0) if key[0] == "gamma" else t[:, :n_baseline]
        uneven = uneven_baselines(baseline_t, average.n_trials)
        onsets = Onsets(
            average.n_trials,
            thresholds,
            onset_ms,
            error_ms,
            confirmation.confirmed_at.copy(),
            uneven,
            null if key[1] == POOLED else None,
        )
        twin = _twin_of_pool(results, key[0]) if key[1] == POOLED else None
        # A new dict, since another thread may be reading.
        self.onsets = self.onsets | dict.fromkeys(filter(None, (key, twin)), onsets)


def _twin_of_pool(results: Results, signal: str) -> AverageKey | None:
    """An only condition has the pool's onsets, unless a planned count gives the pool other looks."""
    conditions = [name for name in results.averages[signal] if name != POOLED]
    return (
        (signal, conditions[0])
        if len(conditions) == 1 and not results.settings.onset.planned_trials
        else None
    )


def channel_onset(
    epochs: Epochs, channel: int, times_ms: np.ndarray, settings: Settings
) -> tuple[float, float]:
    """One channel's onset and error from these trials, as the tracker had them when they were all."""
    trials = gather(epochs, np.array([channel]), slice(None))
    t = t_values(trials.mean(axis=0), trials.std(axis=0, ddof=1) / np.sqrt(len(trials)))
    thresholds = thresholds_at(*null_extremes(trials, times_ms, settings), settings.onset.alpha)
    onset_ms, error_ms = find_onsets(t, times_ms, thresholds, len(trials))
    return float(onset_ms[0]), float(error_ms[0])


def null_extremes(
    epochs: Epochs, times_ms: np.ndarray, settings: Settings, workers: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Return the bootstrap's smallest and largest t, both (resamples, channels)."""
    counts = onset_counts(settings.seed, len(epochs), settings.onset.resamples)
    channels = np.arange(len(epochs[0]))
    n_baseline = int((times_ms <= 0).sum())
    return extreme_t(
        epochs, channels, n_baseline, counts, centred=settings.onset.null == "centred", workers=workers
    )
