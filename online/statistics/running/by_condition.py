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
        self._only: str | None = None  # a condition that has had every trial, and so shares the pooled sums

    def add(self, conditions: tuple[str, ...], epoch: np.ndarray, used: np.ndarray) -> None:
        """Add a trial to the pooled sums, and to those of its conditions."""
        if not self._sums and len(conditions) == 1:
            self._only = conditions[0]
        elif self._only is not None and conditions != (self._only,):
            self._only = None
            self._unread.discard(POOLED)
        for name in (POOLED, *conditions):
            if name not in self._sums:
                self._begin(name, epoch.shape)
            if name == self._only:
                self._sums[name] = self._sums[POOLED]
            else:
                self._add(name, epoch, used)

    def n_trials(self, condition: str) -> int:
        """Return the number of trials in a condition's sums."""
        return self._sums[condition].n_trials if condition in self._sums else 0

    def __getitem__(self, condition: str) -> _Sums:
        self._unread.discard(POOLED if condition == self._only else condition)
        return self._sums[condition]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sums)

    def __len__(self) -> int:
        return len(self._sums)

    def _begin(self, condition: str, shape: tuple[int, ...]) -> None:
        sums = {**self._sums, condition: self._empty(shape)}
        names = sorted(sums, key=lambda name: (name != POOLED, natural_key(name)))
        self._sums = {name: sums[name] for name in names}

    def _add(self, name: str, epoch: np.ndarray, used: np.ndarray) -> None:
        sums = self._sums[name] if name in self._unread else deepcopy(self._sums[name])
        self._sums[name] = replace(sums, n_trials=sums.n_trials + 1, counts=sums.counts + used)
        self._add_in_place(self._sums[name], epoch, used)
        self._unread.add(name)
