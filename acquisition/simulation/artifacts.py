"""What the simulated patient's signals suffer: epileptic spikes, blinks and drift."""

import math
from bisect import bisect_left, insort
from collections.abc import Callable

import numpy as np

SPIKE_S = 0.4
BLINK_S = 0.35


class Transients:
    """One shape that recurs at random times, the same however the samples are cut into chunks."""

    def __init__(
        self,
        shape: Callable[[np.ndarray], np.ndarray],
        length_s: float,
        per_min: float,
        rng: np.random.Generator,
    ) -> None:
        self.starts_s: list[float] = []
        self._shape = shape
        self._length_s = length_s
        self._per_min = per_min
        self._rng = rng
        self._next_s = self._interval_s()

    def add(self, start_s: float) -> None:
        """Have one more start at a time that is still to come."""
        insort(self.starts_s, start_s)

    def draw(self, times: np.ndarray) -> np.ndarray:
        """Return the signal at the next sample times."""
        while self._next_s <= times[-1]:
            self.add(self._next_s)
            self._next_s += self._interval_s()
        wave = np.zeros(len(times))
        for start_s in self.starts_s[bisect_left(self.starts_s, times[0] - self._length_s) :]:
            since = times - start_s
            wave += self._shape(since) * ((since >= 0) & (since < self._length_s))
        return wave

    def _interval_s(self) -> float:
        return float(self._rng.exponential(60 / self._per_min)) if self._per_min else math.inf


def spike(since_s: np.ndarray) -> np.ndarray:
    """Return an interictal spike of size 1, with the slow wave after it."""
    return np.exp(-(((since_s - 0.04) / 0.012) ** 2)) - 0.35 * np.exp(-(((since_s - 0.18) / 0.06) ** 2))


def blink(since_s: np.ndarray) -> np.ndarray:
    """Return a blink of size 1, which closes faster than it opens."""
    return np.sin(np.pi * (since_s / BLINK_S).clip(0, 1) ** 0.7) ** 2


class Drift:
    """Each channel's slow wandering, as two waves with periods of about a minute."""

    def __init__(self, n_channels: int, uv_per_s: float, rng: np.random.Generator) -> None:
        self._radians_per_s = 2 * np.pi / rng.uniform(30, 120, (2, n_channels))
        self._phases = rng.uniform(0, 2 * np.pi, (2, n_channels))
        self._sizes_uv = uv_per_s / self._radians_per_s

    def draw(self, times: np.ndarray) -> np.ndarray:
        """Return (samples, channels), whose slopes have an RMS of `uv_per_s`."""
        return (self._sizes_uv * np.sin(times[:, None, None] * self._radians_per_s + self._phases)).sum(
            axis=1
        )
