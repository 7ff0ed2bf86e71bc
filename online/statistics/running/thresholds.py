"""The thresholds of one average's Regev onsets while its trials arrive."""

import numpy as np

from ....core.run.setup import Setup
from ....methods.onset.published import Thresholds, extreme_t, thresholds_at
from ....methods.onset.running_thresholds import BaselineSums, normal_draws
from ...store.trial_store import TrialSet
from ..shape import Precision
from ..types.onsets import onset_counts
from .batches import SUMMED_FROM
from .turns import Extent, Turns

GAUSSIAN_FROM = 128
"""With fewer trials, the bootstrap is too far from its Gaussian limit, and cheap enough itself."""
_FEW_RESAMPLES = 1000


class RunningThresholds:
    """Holds each channel's latest thresholds."""

    def __init__(self, setup: Setup) -> None:
        self.turns = Turns(len(setup.layout.channels))
        self._setup = setup
        self._levels = np.full((2, len(setup.layout.channels)), np.nan)
        self._sums: dict[int, BaselineSums] = {}

    def of(self, trials: TrialSet, time_s: float, precision: Precision) -> Thresholds:
        """Renew the thresholds that are due, and return all. `time_s` is that of the latest trial."""
        channels = np.arange(self._levels.shape[1])
        if precision is Precision.PROMPT:
            due = self.turns.due(channels, Extent(len(trials), time_s))
        else:
            trials = trials.part(slice(_last_step(len(trials))))
            due = channels[self.turns.n_trials != len(trials)]
            self.turns.measured(due, Extent(len(trials), time_s))
        if len(due):
            extremes = self._resampled if len(trials) < GAUSSIAN_FROM else self._from_the_limit
            levels = thresholds_at(*extremes(trials, due), self._setup.settings.onset.alpha)
            self._levels[:, due] = levels.low, levels.high
        return Thresholds(*self._levels.copy())

    def _resampled(self, trials: TrialSet, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        settings = self._setup.settings
        counts = onset_counts(settings.seed, len(trials), min(settings.onset.resamples, _FEW_RESAMPLES))
        centred = settings.onset.null == "centred"
        return extreme_t(trials, channels, self._setup.n_baseline, counts, centred=centred, used=trials.used)

    def _from_the_limit(self, trials: TrialSet, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        settings = self._setup.settings
        n_baseline = self._setup.n_baseline
        draws = normal_draws(n_baseline, np.random.default_rng([settings.seed, 10]))
        extremes = []
        for channel in channels.tolist():
            sums = self._sums.get(channel) or BaselineSums(n_baseline)
            new = trials.part(slice(sums.n_dealt, None))
            sums.add(new[:, channel, :n_baseline], new.used_by(channel))
            if len(trials) >= SUMMED_FROM:
                self._sums[channel] = sums
            extremes.append(sums.extreme_t(draws, centred=settings.onset.null == "centred"))
        smallest, largest = np.transpose(extremes, (1, 2, 0))
        return smallest, largest


def _last_step(n_trials: int) -> int:
    """Return the last count up to this one in a series that grows by 7% at each step."""
    step = 1
    while (following := step + max(1, step // 14)) <= n_trials:
        step = following
    return step
