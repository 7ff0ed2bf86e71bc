"""What is worked out from one channel's stored trials, for a closer look at it."""

import numpy as np

from ...methods.onset.batches import TrialBatches
from ...methods.onset.rise import Rises, measure_rises
from ..statistics.types.responses import rise_draws
from ..statistics.types.waves import AverageKey
from .responders import timed_condition
from .snapshot import Results


def measure_rise(
    results: Results, key: AverageKey, channel: int, n_trials: int | None = None
) -> tuple[Rises, np.ndarray]:
    """Time a responder again, in all the trials that it was timed in or in the first ones.

    Returns its timing, and its rise in each resample.
    """
    trials = results.trials(key[0], timed_condition(results, key, channel)).part(slice(n_trials))
    own = slice(channel, channel + 1)
    batches = TrialBatches.of(trials[:, own], trials.used_by(own), results.times_ms)
    if (common := results.responses[key].common) is not None:
        batches.subtract(common[own])
    rises, resampled_ms = measure_rises(batches, rise_draws(results.settings.seed, len(trials)))
    return rises, resampled_ms[0]
