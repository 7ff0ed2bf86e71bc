"""Means and paired differences of the participants' measurements, with Student's intervals."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....core.events import POOLED
from ....core.text.ordering import natural_key
from ....core.text.result_tables import Cell
from ....methods.across_participants import Estimate, mean_across
from ....methods.discovery_rate import discoveries
from ....methods.sign_flips import ALPHA
from .comparisons import Pair
from .measures import Measurement, Quantity

MEAN_COLUMNS = ("measure", "n_participants", "mean", "low", "high", "unit")
MOST_IMBALANCE = 1.25
"""Noise biases a peak, and more so with fewer trials. Beyond this ratio of trials, peaks are not tested."""
_UNBIASED = ("mean_amplitude",)


@dataclass(frozen=True)
class GroupMean:
    """One quantity across participants: in a condition, or as the difference of a pair."""

    subject: str | Pair
    quantity: Quantity
    values: np.ndarray
    p: float = np.nan
    """NaN unless it is tested."""
    significant: bool = False

    @cached_property
    def estimate(self) -> Estimate:
        """The mean with its error."""
        return mean_across(self.values)

    @property
    def mean(self) -> float:
        """The mean over participants."""
        return float(self.estimate.value)

    @property
    def cells(self) -> tuple[Cell, ...]:
        """Its MEAN_COLUMNS."""
        low, high = self.estimate.interval.tolist()
        return self.quantity.measure, len(self.values), self.mean, low, high, self.quantity.unit

    @property
    def verdict(self) -> tuple[Cell, Cell]:
        """Its columns `p` and `significant`."""
        return self.p, int(self.significant) if np.isfinite(self.p) else None

    @property
    def text(self) -> str:
        """The mean with its unit, and its interval if it has one."""
        low, high = self.estimate.interval.tolist()
        size = max(abs(self.mean), 0 if np.isnan(low) else high - low)
        decimals = 0 if size >= 30 else 1 if size >= 3 else 2
        interval = f" ({low:.{decimals}f} to {high:.{decimals}f})" if np.isfinite(low) else ""
        return f"{self.mean:.{decimals}f} {self.quantity.unit}{interval}"


def group_means(measurements: list[Measurement]) -> list[GroupMean]:
    """Return each quantity's mean in each condition."""
    values = defaultdict(list)
    for each in measurements:
        values[each.condition, each.quantity].append(each.value)
    in_order = sorted(values, key=lambda key: (key[0] != POOLED, natural_key(key[0])))
    return [GroupMean(name, what, np.array(values[name, what], float)) for name, what in in_order]


def paired_differences(
    measurements: list[Measurement], pairs: list[Pair], is_planned: Callable[[Quantity], bool]
) -> list[GroupMean]:
    """Return each quantity's first set less its second.

    Those that were planned are tested at one false discovery rate, and all others at another.
    """
    grouped: dict[Quantity, dict[str, list[Measurement]]] = defaultdict(lambda: defaultdict(list))
    for each in measurements:
        grouped[each.quantity][each.participant].append(each)
    found = []
    for pair in pairs:
        for quantity, by_participant in grouped.items():
            each_sides = ([_of_set(own, names) for names in pair.sets] for own in by_participant.values())
            sides = np.array([both for both in each_sides if all(both)])
            if not len(sides):
                continue
            values, n_trials = sides.transpose(2, 1, 0)
            difference = GroupMean(pair, quantity, values[0] - values[1])
            imbalance = np.exp(abs(np.log(n_trials[0] / n_trials[1]).mean()))
            is_fair = quantity.measure in _UNBIASED or imbalance <= MOST_IMBALANCE
            found.append(replace(difference, p=float(difference.estimate.p)) if is_fair else difference)
    planned = [each for each in found if is_planned(each.quantity)]
    return with_discoveries(planned) + with_discoveries(
        [each for each in found if not is_planned(each.quantity)]
    )


def with_discoveries(means: list[GroupMean]) -> list[GroupMean]:
    """Mark those that are significant, at one false discovery rate over all that have a p."""
    found = discoveries(np.array([each.p for each in means]), ALPHA)
    return [replace(each, significant=bool(own)) for each, own in zip(means, found, strict=True)]


def _of_set(own: list[Measurement], conditions: tuple[str, ...]) -> tuple[float, float] | None:
    """Return a set's value, weighted by trials, and the typical number of trials behind its parts."""
    if not (inside := [each for each in own if each.condition in conditions]):
        return None
    counts = [each.n_trials for each in inside]
    total = sum(each.value * each.n_trials for each in inside)
    return total / sum(counts), sum(counts) / len(counts)
