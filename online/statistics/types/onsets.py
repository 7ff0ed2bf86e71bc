"""The onsets of Regev et al. (2018), and what it takes to find them again at another level."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....methods.onset.published import Thresholds, resample_counts, t_values
from .responses import FEWEST_TRIALS
from .waves import Average

WIDEST_ALPHA = 0.2
"""The report gives the pooled ERP's onsets up to this level."""


@dataclass(frozen=True)
class Onsets:
    """One average's Regev onsets. Arrays are (channels,), with NaN where there is none."""

    n_trials: int
    thresholds: Thresholds
    onset_ms: np.ndarray
    error_ms: np.ndarray
    uneven_baseline: np.ndarray
    null: tuple[np.ndarray, np.ndarray] | None
    """The exact bootstrap's smallest and largest t, (resamples, channels). Only for the pooled trials."""


@lru_cache(maxsize=2)
def onset_counts(seed: int, n_trials: int, resamples: int) -> np.ndarray:
    """Return how often each resample draws each trial.

    The resamples depend on the number of trials alone, not on when earlier onsets were asked for.
    """
    return resample_counts(n_trials, resamples, np.random.default_rng([seed, n_trials]))


def testable_t(average: Average) -> np.ndarray:
    """Return each channel's t, which is NaN for one with too few trials of its own."""
    t = t_values(average.mean, average.standard_error)
    t[average.counts < FEWEST_TRIALS] = np.nan
    return t
