"""Which trials belong to which conditions."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ...core.buffer import Buffer
from ...core.events import POOLED


class Membership:
    """The conditions of a series of trials, each of which may have any number."""

    def __init__(self) -> None:
        self.n_trials = 0
        self.counts: Counter[str] = Counter()
        """Each condition's number of trials, in the order of their first."""
        self._codes: dict[str, int] = {}
        self._pairs = Buffer((2,), np.intp)  # a trial's number, and the code of one of its conditions

    def append(self, conditions: Sequence[str]) -> None:
        """Add the next trial."""
        pairs = [(self.n_trials, self._codes.setdefault(name, len(self._codes))) for name in conditions]
        self._pairs.append(np.reshape(pairs, (-1, 2)))
        self.counts.update(conditions)
        self.n_trials += 1

    def places(self, conditions: Iterable[str]) -> np.ndarray:
        """Return for each trial where its condition stands among these, or -1 if it has none of them."""
        names = list(conditions)
        if POOLED in names:
            return np.zeros(self.n_trials, int)
        by_code = np.full(len(self._codes), -1)
        known = [at for at, name in enumerate(names) if name in self._codes]
        by_code[[self._codes[names[at]] for at in known]] = known
        trials, codes = self._pairs[0 : self._pairs.stop].T
        wanted = by_code[codes] >= 0
        places = np.full(self.n_trials, -1)
        places[trials[wanted]] = by_code[codes[wanted]]
        return places

    def mask(self, conditions: Iterable[str]) -> np.ndarray:
        """Return a mask of the trials that have any of these conditions."""
        return self.places(conditions) >= 0
