"""Reads codes from a hardware trigger channel."""

import numpy as np


class TriggerDecoder:
    """Finds the codes in one unbroken stretch of a trigger channel. It looks one sample ahead."""

    def __init__(self, start: int = 0) -> None:
        self._tail = np.empty(0, np.int64)  # the last sample judged, and the one that waits for its successor
        self._resting = 0
        self._settling = False
        self.known_until = start

    def push(self, values: np.ndarray) -> list[tuple[int, int]]:
        """Return the sample at which each new code begins, and that code."""
        if not len(self._tail):
            self._resting = int(values[0])  # a line that idles high is no trigger
        codes = np.concatenate([self._tail, values.astype(np.int64)])
        found = []
        for at in np.flatnonzero(codes[1:-1] != codes[:-2]).tolist():
            old, new, following = codes[at : at + 3].tolist()
            settling = self._settling
            self._settling = False
            # A port's bits do not all switch within one sample, so a code may pass through a part of itself.
            if new & ~old and following != new and following & new == new and not settling:
                self._settling = True
            elif new & ~old or (new not in (0, self._resting) and following == new):
                found.append((self.known_until + at + 1 - settling, new))
        self.known_until += max(0, len(codes) - 2)
        self._tail = codes[-2:]
        return found

    def finish(self) -> list[tuple[int, int]]:
        """Return a code that begins on the last sample."""
        return self.push(self._tail[-1:]) if len(self._tail) else []
