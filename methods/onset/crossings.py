"""Where an average's first wave starts, and when it passes a level on its way up."""

import numpy as np

from ..compiled import given, kernel, kernel_step, written


def first_rises(means: np.ndarray, noise: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Return when the first wave of each row of (averages, times) reaches a third of the row's size.

    A wave that stays within `noise` is passed over.
    """
    rises_ms = np.empty(len(means))
    _find_rises(np.ascontiguousarray(means), noise, np.ascontiguousarray(times_ms), rises_ms)
    return rises_ms


@kernel_step
def first_wave_start(mean: np.ndarray, noise: np.ndarray, largest: float) -> int:
    """Return where `mean` first has a third of its `largest` size and exceeds the noise, or else peaks."""
    third = largest / 3
    for sample in range(len(mean)):
        if abs(mean[sample]) >= min(max(noise[sample], third), largest):
            return sample
    return 0


@kernel_step
def last_crossing(mean: np.ndarray, level: float, end: int, times_ms: np.ndarray) -> float:
    """Walk back from the sample `end`, and return when the wave there last grew through this size."""
    sign = np.sign(mean[end])
    for sample in range(end - 1, -1, -1):
        before = sign * mean[sample]
        if before < level:
            share = (level - before) / (sign * mean[sample + 1] - before)
            return times_ms[sample] + share * (times_ms[1] - times_ms[0])
    return times_ms[0]


@kernel(given("float64", 2), given("float64", 1), given("float64", 1), written("float64", 1))
def _find_rises(means: np.ndarray, noise: np.ndarray, times_ms: np.ndarray, rises_ms: np.ndarray) -> None:
    for row in range(len(means)):
        mean = means[row]
        largest = 0.0
        for value in mean:
            largest = max(largest, abs(value))
        start = first_wave_start(mean, noise, largest)
        rises_ms[row] = last_crossing(mean, largest / 3, start, times_ms)
