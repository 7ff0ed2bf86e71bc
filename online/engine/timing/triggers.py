"""Reads codes from a hardware trigger channel."""

import numpy as np

_LONGEST_PASSAGE = 8  # times the settling, after which a line that never settles is no longer waited for


class TriggerDecoder:
    """Finds the codes in one unbroken stretch of a trigger channel, which rests at 0.

    A port's bits do not all switch within one sample, so a value counts once it has lasted for longer than
    `settle` samples. A briefer one counts only as a pulse of its own, from the rest and back to it.
    """

    def __init__(self, start: int = 0, settle: int = 1) -> None:
        self._settle = settle
        self._stop = start
        self._settled: int | None = None
        self._value = 0
        self._since = start
        self._left_at: int | None = None  # where the line left its settled value
        self._highest = 0

    @property
    def known_until(self) -> int:
        """No code before this sample is still to come."""
        return (self._stop if self._left_at is None else self._left_at) - 1

    def push(self, values: np.ndarray) -> list[tuple[int, int]]:
        """Return the sample at which each new code begins, and that code."""
        codes = values.astype(np.int64)
        if self._settled is None:  # the start of a code that is on already was not seen
            self._settled = int(codes[0])
            self._value = self._settled
        found = []
        for at in np.flatnonzero(np.diff(codes, prepend=self._value)).tolist():
            found += self._held_until(self._stop + at)
            found += self._change(self._stop + at, int(codes[at]))
        self._stop += len(codes)
        return found + self._held_until(self._stop)

    def finish(self) -> list[tuple[int, int]]:
        """Return a code that begins on the last samples."""
        return self._change(self._stop, 0) if self._value else []

    def _change(self, sample: int, value: int) -> list[tuple[int, int]]:
        if self._left_at is None or sample - self._left_at > _LONGEST_PASSAGE * self._settle:
            self._left_at = sample
            self._highest = 0
        self._value = value
        self._since = sample
        self._highest = max(self._highest, value)
        if value:
            return []
        brief_pulse = [(self._left_at, self._highest)] if self._highest and not self._settled else []
        self._settled = 0
        self._left_at = None
        return brief_pulse

    def _held_until(self, sample: int) -> list[tuple[int, int]]:
        if self._left_at is None or sample - self._since <= self._settle:
            return []
        found = [(self._left_at, self._value)] if self._value != self._settled else []
        self._settled = self._value
        self._left_at = None
        return found
