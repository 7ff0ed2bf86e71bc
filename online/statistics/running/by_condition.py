"""Running sums for each condition and for the pooled trials."""

from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from ....core.events import POOLED
from ....core.text.ordering import natural_key

_Sums = TypeVar("_Sums", bound=Any)


class ByCondition(Mapping[str, _Sums], Generic[_Sums]):
    """Frozen sums with `n_trials` and `counts`: the pooled ones first, and the others in natural order.

    What has been read never changes. Sums that nobody has read since their last trial are added to in place.

    `empty` returns the sums of no trial for a shape. `add_in_place` adds an epoch and its mask to the arrays
    of sums that count it already.
    """

    def __init__(
        self,
        empty: Callable[[tuple[int, ...]], _Sums],
        add_in_place: Callable[[_Sums, np.ndarray, np.ndarray], None],
    ) -> None:
        self._empty = empty
        self._add_in_place = add_in_place
        self._sums: dict[str, _Sums] = {}
        self._unread: set[str] = set()

    def add(self, condition: str, epoch: np.ndarray, used: np.ndarray) -> None:
        """Add a trial to its condition's sums and to the pooled ones."""
        if condition not in self._sums:
            self._begin(condition, epoch.shape)
        self._add(POOLED, epoch, used)
        if len(self._sums) > 2:
            self._add(condition, epoch, used)
        else:  # an only condition holds the pooled trials
            self._sums[condition] = self._sums[POOLED]

    def n_trials(self, condition: str) -> int:
        """Return the number of trials in a condition's sums."""
        return self._sums[condition].n_trials if condition in self._sums else 0

    def __getitem__(self, condition: str) -> _Sums:
        self._unread.discard(condition if len(self._sums) > 2 else POOLED)
        return self._sums[condition]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sums)

    def __len__(self) -> int:
        return len(self._sums)

    def _begin(self, condition: str, shape: tuple[int, ...]) -> None:
        self._unread.discard(POOLED)  # which an only condition has shared until now
        sums = {name: self._empty(shape) for name in (POOLED, condition)} | self._sums
        names = sorted(sums, key=lambda name: (name != POOLED, natural_key(name)))
        self._sums = {name: sums[name] for name in names}

    def _add(self, name: str, epoch: np.ndarray, used: np.ndarray) -> None:
        sums = self._sums[name] if name in self._unread else deepcopy(self._sums[name])
        self._sums[name] = replace(sums, n_trials=sums.n_trials + 1, counts=sums.counts + used)
        self._add_in_place(self._sums[name], epoch, used)
        self._unread.add(name)
