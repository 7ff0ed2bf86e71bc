"""The running Regev onset, as a function of the trials so far and the seed."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ....core.events import POOLED
from ....methods.onset.published import (
    extreme_t,
    find_onsets,
    may_cross,
    resample_counts,
    t_values,
    thresholds_at,
    uneven_baselines,
)
from ...results.averages import RunningErp
from ...results.snapshot import AverageKey, Onsets, Results
from .schedule import FEWEST_TRIALS, outdated_averages, same_averages

LARGE_SESSION = 100_000
"""From this many trials times channels, a channel that cannot have an onset gets no thresholds."""
WIDEST_ALPHA = 0.2
"""The report gives the pooled ERP's onsets up to this level."""


@lru_cache(maxsize=1)
def onset_counts(seed: int, n_trials: int, resamples: int) -> np.ndarray:
    """Return how often each resample draws each trial.

    The resamples depend on the number of trials alone, not on when earlier onsets were asked for.
    """
    return resample_counts(n_trials, resamples, np.random.default_rng([seed, n_trials]))


class OnsetTracker:
    """Keeps one engine's onsets. It stands apart so that a bootstrap need not hold up the ERPs.

    `on_block` is called many times in a bootstrap, and may give it up by raising.
    """

    def __init__(self, on_block: Callable[[], None] = lambda: None) -> None:
        self._on_block = on_block
        self.onsets: dict[AverageKey, Onsets] = {}

    def outdated(self, results: Results) -> list[AverageKey]:
        """Return the averages that have gained trials, the most pressing first."""
        if results.design.by_contrast and not results.runs[-1].ended:
            return []  # their onsets are not shown, only saved at the end
        due = outdated_averages(results, {key: onsets.n_trials for key, onsets in self.onsets.items()})
        return [key for key in due if key[0] != "broadband"]  # for which Regev has no rule

    def update(self, results: Results, key: AverageKey, workers: int = 1) -> None:
        """Bring one average's onsets up to date."""
        signal, condition = key
        settings = results.settings.onset
        average = results.averages[signal][condition]
        n_baseline = int((results.times_ms <= 0).sum())
        t = testable_t(average)
        counts = onset_counts(results.settings.seed, average.n_trials, settings.resamples)
        centred = settings.null == "centred"
        epochs = [np.asarray(epoch) for epoch in average.epochs]
        used = np.array(average.used)
        channels = np.arange(len(t))
        if results.n_kept * len(channels) >= LARGE_SESSION:
            alpha = max(settings.alpha, WIDEST_ALPHA if key == ("erp", POOLED) else 0)
            possible = may_cross(
                epochs, t, n_baseline, counts, alpha, centred=centred, used=used, workers=workers
            )
            channels = channels[possible]
        smallest, largest = np.full((2, len(counts), len(t)), np.nan, np.float32)
        smallest[:, channels], largest[:, channels] = extreme_t(
            epochs,
            channels,
            n_baseline,
            counts,
            centred=centred,
            used=used,
            workers=workers,
            on_block=self._on_block,
        )
        null = (smallest, largest)
        thresholds = thresholds_at(*null, settings.alpha)
        onset_ms, error_ms = find_onsets(t, results.times_ms, thresholds, average.counts)

        # Power is skewed, so its t falls far below zero by chance. What is left of a response lifts it.
        baseline_t = t[:, :n_baseline].clip(0) if signal == "gamma" else t[:, :n_baseline]
        uneven = uneven_baselines(baseline_t, average.counts)
        onsets = Onsets(
            average.n_trials, thresholds, onset_ms, error_ms, uneven, null if condition == POOLED else None
        )
        # A new dict, since another thread may be reading.
        self.onsets = self.onsets | dict.fromkeys(same_averages(results, key), onsets)


def testable_t(average: RunningErp) -> np.ndarray:
    """Return each channel's t, which is NaN for one with too few trials of its own."""
    t = t_values(average.mean, average.standard_error)
    t[average.counts < FEWEST_TRIALS] = np.nan
    return t
