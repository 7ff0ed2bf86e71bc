"""Adding a trial to its condition's average and to the pooled one."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ....core.events import POOLED
from ....core.settings.schema import Settings
from ....core.text.ordering import natural_key
from ....methods.signal.stepped import Epoch
from ...results.averages import RunningErp, RunningItc, RunningMean
from ..montage import Montage

_T = TypeVar("_T")
_Running = TypeVar("_Running", RunningErp, RunningMean, RunningItc)


def add_to(
    averages: dict[str, _Running], kind: type[_Running], condition: str, trial: Epoch, used: np.ndarray
) -> None:
    """Add a trial to its condition's average and to the pooled one, starting them if need be."""
    pooled = averages.get(POOLED)
    own = averages.get(condition)
    averages[POOLED] = (pooled or kind.empty(trial.shape)).add(trial, used)
    if own is pooled:  # an only condition
        averages[condition] = averages[POOLED]
    else:
        averages[condition] = (own or kind.empty(trial.shape)).add(trial, used)


def used_channels(settings: Settings, montage: Montage, alive: np.ndarray) -> np.ndarray:
    """Return the derived channels that count a trial. Under Regev's rule a dead one counts it as zero."""
    if settings.artifacts.scope == "trial":
        return np.ones(len(montage.derived.channels), bool)
    return montage.intact(alive)


def less_baseline(epoch: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return (channels, times) less each channel's mean up to time zero."""
    level = epoch[:, : int((times_ms <= 0).sum())].mean(axis=1, keepdims=True)
    return np.subtract(epoch, level, order="C")  # as the averages are laid out


def in_order(by_condition: Mapping[str, _T]) -> dict[str, _T]:
    """Return the conditions with the pooled one first, and the others in natural order."""
    return {condition: by_condition[condition] for condition in _ordered(tuple(by_condition))}


@lru_cache(maxsize=8)
def _ordered(conditions: tuple[str, ...]) -> list[str]:
    return sorted(conditions, key=lambda condition: (condition != POOLED, natural_key(condition)))
