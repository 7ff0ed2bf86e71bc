"""Reads the markers that report each change of a digital port, as a trigger channel is read."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .coding import TriggerCoding

_NUMBER = re.compile(r"((?:Stimulus/)?S)? *(-?\d{1,10})")  # plain, or as BrainVision writes it


def port_value(label: str) -> int | None:
    """Return the number that a marker holds, if it holds nothing else."""
    found = _NUMBER.fullmatch(label)
    return int(found[2]) if found else None


@dataclass(frozen=True)
class PortCoding:
    """How the values of a port stand for codes."""

    coding: TriggerCoding
    rest: int
    """The value to which it returns."""
    settle_s: float
    """Its bits do not all switch at once, but within this time."""


class PortDecoder:
    """Turns one stream's markers into codes, in order of time."""

    def __init__(self, port: PortCoding) -> None:
        self._port = port
        self._code = 0
        self._since_s = -math.inf

    def decoded(self, time_s: float, label: str) -> tuple[float, str] | None:
        """Return the time and the label of the code that a marker begins, or None. Other text is passed on.

        A code that comes with the time of the one before takes its place.
        """
        found = _NUMBER.fullmatch(label)
        if found is None:
            return time_s, label
        before = self._code
        self._code = code = int(self._port.coding.codes(np.array([int(found[2])]))[0])
        if code & before == code:  # it is at rest, on its way there, or only a stray bit has switched
            return None
        if time_s - self._since_s > self._port.settle_s:
            self._since_s = time_s
        return self._since_s, f"{found[1]}{code:3d}" if found[1] else str(code)


def decoded_markers(timed: Sequence[tuple[float, str]], port: PortCoding) -> list[tuple[float, str]]:
    """Return the codes and the other markers of one stream, with their times."""
    decoder = PortDecoder(port)
    decoded = filter(None, (decoder.decoded(*marker) for marker in timed))
    return list(dict(decoded).items())
