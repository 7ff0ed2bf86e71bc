"""The running onset and its confirmation, as a function of the trials so far and the seed."""

import numpy as np

from ..core.events import POOLED
from ..methods.onset import bootstrap_thresholds, find_onsets, resample_counts, t_values, uneven_baselines
from ..methods.sequential import Confirmation
from .results import Onsets, Results

MIN_TRIALS = 10
"""With fewer, too many resamples draw little but one trial."""


def onset_counts(seed: int, n_trials: int, resamples: int) -> np.ndarray:
    """The resamples depend on the number of trials alone, not on when earlier onsets were asked for."""
    return resample_counts(n_trials, resamples, np.random.default_rng([seed, n_trials]))


class OnsetTracker:
    """Follows one engine. It stands apart so that a bootstrap need not hold up the ERPs."""

    def __init__(self) -> None:
        self.onsets: dict[str, Onsets] = {}
        self._confirmations: dict[str, Confirmation] = {}

    def outdated(self, results: Results) -> list[str]:
        """The conditions that have gained trials, those that have gained the largest share first."""
        done = {c: self.onsets[c].n_trials if c in self.onsets else MIN_TRIALS - 1 for c in results.erps}
        gain = {condition: erp.n_trials / done[condition] for condition, erp in results.erps.items()}
        return sorted((condition for condition in gain if gain[condition] > 1), key=lambda c: -gain[c])

    def update(self, results: Results, condition: str) -> None:
        settings, erp = results.settings.onset, results.erps[condition]
        epochs, n_baseline = np.stack(erp.epochs), int((results.times_ms <= 0).sum())
        if condition not in self._confirmations:
            self._confirmations[condition] = Confirmation(
                len(results.layout.channels),
                settings.resamples,
                settings.alpha,
                np.random.default_rng([results.settings.seed, 1]),
                settings.planned_trials if condition == POOLED else 0,
                results.layout.good if settings.familywise else None,
            )
        confirmation = self._confirmations[condition]
        confirmation.advance(epochs, n_baseline)

        counts = onset_counts(results.settings.seed, erp.n_trials, settings.resamples)
        centred = settings.null == "centred"
        thresholds = bootstrap_thresholds(epochs[:, :, :n_baseline], counts, settings.alpha, centred=centred)
        t = t_values(erp.mean, erp.standard_error)
        onset_ms, error_ms = find_onsets(t, results.times_ms, thresholds, erp.n_trials)
        uneven = uneven_baselines(t[:, :n_baseline], erp.n_trials)
        onsets = Onsets(erp.n_trials, thresholds, onset_ms, error_ms, confirmation.confirmed_at.copy(), uneven)
        self.onsets = self.onsets | {condition: onsets}  # a new dict, since another thread may be reading
