"""The clock of the simulated patient and of a presenter without a screen, which a demonstration may hasten.

The processes agree on it through their environment. No real screen or amplifier ever reads it.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from ..lsl import load_lsl

_VARIABLE = "VEPSCOPE_REHEARSAL_CLOCK"


class RehearsalClock:
    """LSL's clock, or one that has run `speed` times as fast since some moment."""

    def __init__(self) -> None:
        self._real = load_lsl().local_clock
        self.speed, self._origin = map(float, os.environ.get(_VARIABLE, "1 0").split())

    def __call__(self) -> float:
        return self._origin + self.speed * (self._real() - self._origin)


@contextmanager
def hastened(speed: float) -> Iterator[None]:
    """Set the speed for the processes that are started within the block."""
    os.environ[_VARIABLE] = f"{speed} {load_lsl().local_clock()}"
    try:
        yield
    finally:
        del os.environ[_VARIABLE]
