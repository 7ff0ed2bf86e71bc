"""Which averages a tracker should work on next."""

from collections.abc import Mapping

from ....core.events import POOLED
from ...results.snapshot import AverageKey, Results

FEWEST_TRIALS = 10
"""With fewer, the noise is not known, and too many resamples draw little but one trial."""


def outdated_averages(results: Results, done: Mapping[AverageKey, float]) -> list[AverageKey]:
    """Return the averages with more trials than `done` says, those with the largest gain first."""
    if not results.settings.onset.enabled:
        return []
    gain = {}
    for signal, averages in results.averages.items():
        for condition, average in averages.items():
            share = average.n_trials / done.get((signal, condition), FEWEST_TRIALS - 1) - 1
            # The pooled ERP is what the operator watches, so it goes before a hundred conditions.
            gain[signal, condition] = share * (4 if condition == POOLED else 1)
    due = [key for key in gain if gain[key] > 0 and key not in same_averages(results, (key[0], POOLED))[1:]]
    return sorted(due, key=lambda key: -gain[key])


def same_averages(results: Results, key: AverageKey) -> list[AverageKey]:
    """Return the key, and after the pooled one that of an only condition, which holds the same trials."""
    signal, condition = key
    averages = results.averages[signal]
    return [(signal, name) for name in averages] if condition == POOLED and len(averages) == 2 else [key]
