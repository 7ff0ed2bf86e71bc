"""Tells the edges that a photodiode's own ringing and recovery make from pulses of light.

Behind a high-pass filter a pulse undershoots and comes back, and a sharp filter makes it ring. Such an edge
follows an earlier one after the same delay each time. Everything here is in samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....methods.timing.edges import Edge

_REACH_S = 0.9
_MOST_GAIN = 1.25  # of an echo over the edge that it follows
_TALL = 0.4  # of the pulses' height, for an edge that can have an echo


@dataclass(frozen=True)
class _Echo:
    after_sign: int
    delay: float
    height: float


class Echoes:
    """The echoes that a photodiode has shown while the first pulses came.

    `pulses` are the edges that belong to markers, and `edges` all that came among them.
    """

    def __init__(self, pulses: Sequence[Edge], edges: Sequence[Edge], rate_hz: float) -> None:
        self.reach = _REACH_S * rate_hz
        self._tolerance = max(1.0, 0.002 * rate_hz)
        self._tall = _TALL * float(np.median([pulse.height for pulse in pulses]))
        others = [
            edge
            for edge in edges
            if edge.sign == pulses[0].sign and edge.height > self._tall / 2 and edge not in pulses
        ]
        seen = [echo for edge in others for echo in self._as_echoes(edge, _since_pulse(edge, pulses, edges))]
        of_pulses = [echo for pulse in pulses for echo in self._as_echoes(pulse, edges)]
        self._known: list[_Echo] = []
        for echo in seen:
            new = not any(self._alike(echo, known) for known in self._known)
            recurs = new and sum(self._alike(echo, other) for other in seen) >= max(3, len(pulses) / 2)
            if recurs and sum(self._alike(echo, other) for other in of_pulses) < len(pulses) / 4:
                self._known.append(echo)

    def __bool__(self) -> bool:
        return bool(self._known)

    def explain(self, edge: Edge, earlier: Sequence[Edge]) -> bool:
        """Say whether an edge is the echo of one of the earlier ones."""
        return any(
            self._alike(echo, known) for echo in self._as_echoes(edge, earlier) for known in self._known
        )

    def _as_echoes(self, edge: Edge, earlier: Sequence[Edge]) -> list[_Echo]:
        return [
            _Echo(each.sign, edge.position - each.position, edge.height)
            for each in earlier
            if 0 < edge.position - each.position <= self.reach
            and each.height >= max(self._tall, edge.height / _MOST_GAIN)
        ]

    def _alike(self, first: _Echo, second: _Echo) -> bool:
        # A slow recovery has no sharp edge, so noise moves it more.
        in_time = abs(first.delay - second.delay) <= np.clip(
            0.03 * second.delay, self._tolerance, 4 * self._tolerance
        )
        return first.after_sign == second.after_sign and in_time and 0.7 < first.height / second.height < 1.4


def _since_pulse(edge: Edge, pulses: Sequence[Edge], edges: Sequence[Edge]) -> list[Edge]:
    """Return the edges from the last pulse before this edge on. What came earlier has died away."""
    last = max((pulse.position for pulse in pulses if pulse.position < edge.position), default=np.inf)
    return [each for each in edges if last <= each.position < edge.position]
