"""The waveforms of a multifocal run's patches."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ....core.events import POOLED
from ....methods.multifocal import can_regress, coincidences, regressed
from .waves import Average, DifferenceWave, Mean, Wave


class PatchWaves(Mapping[str, Any]):
    """The pooled average, and each patch's waveform by regression. All are solved for at the first reading.

    `averages` are those of all frames and of each patch's. `frames` holds each frame's time and patches.
    """

    def __init__(
        self,
        averages: Mapping[str, Mean],
        frames: Sequence[tuple[float, tuple[str, ...]]],
        times_ms: np.ndarray,
    ) -> None:
        self._averages = dict(averages)
        self._frames = frames
        self._times_ms = times_ms
        self._patches = [name for name in averages if name != POOLED]

    def __getitem__(self, condition: str) -> Any:
        own = self._averages[condition]
        if condition == POOLED:
            return own
        mean = self._waveforms[self._patches.index(condition)]
        if not isinstance(own, Average):
            return Mean(own.n_trials, own.counts, mean)
        # The error of the difference wave, which also counts what the regression has removed.
        return DifferenceWave(own.n_trials, own.counts, mean, own.squared_error * self._gain(own))

    def __contains__(self, condition: object) -> bool:
        return condition in self._averages

    def __iter__(self) -> Iterator[str]:
        return iter(self._averages)

    def __len__(self) -> int:
        return len(self._averages)

    @cached_property
    def largest(self) -> Wave:
        """Each channel's waveform at the patch at which it varies most. It counts all the frames."""
        pooled = self._averages[POOLED]
        if not self._patches:
            return self[POOLED]
        best = self._waveforms.std(axis=2).argmax(axis=0)
        mean = self._waveforms[best, np.arange(len(best))]
        variance = np.zeros(mean.shape)
        for at in np.unique(best).tolist():
            variance[best == at] = self[self._patches[at]].squared_error[best == at]
        return DifferenceWave(pooled.n_trials, pooled.counts, mean, variance)

    def _gain(self, own: Mean) -> np.ndarray:
        """Return the ratio of a patch's difference from the other frames to its difference from all."""
        pooled = self._averages[POOLED]
        return (pooled.counts / (pooled.counts - own.counts).clip(1) * (own.counts > 0))[:, None]

    @cached_property
    def _waveforms(self) -> np.ndarray:
        pooled = self._averages[POOLED]
        differences = np.empty((len(self._patches), *pooled.mean.shape), np.float32)
        for at, own in enumerate(map(self._averages.__getitem__, self._patches)):
            differences[at] = (own.mean - pooled.mean) * self._gain(own)

        frames = self._frames[: pooled.n_trials]
        times_s = np.array([time_s for time_s, _ in frames])
        interval_s = float(np.median(np.diff(times_s))) if len(frames) > 1 else 0.0
        interval = round(1e3 * interval_s / (self._times_ms[1] - self._times_ms[0]))
        if interval < 1:  # epochs that were handed in have no times, and count as far apart
            interval, interval_s = len(self._times_ms), 1.0
        n_lags = math.ceil(len(self._times_ms) / interval)
        if not can_regress(len(frames), len(self._patches), n_lags):
            return differences

        columns = {name: at for at, name in enumerate(self._patches)}
        shown = np.zeros((len(frames), len(columns)), bool)
        for row, (_, patches) in zip(shown, frames, strict=True):
            row[[columns[name] for name in patches]] = True
        weights = coincidences(shown, times_s, interval_s, n_lags)
        return regressed(differences, weights, interval, int((self._times_ms <= 0).sum()))


class ShownPatchWaves(Mapping[str, Wave]):
    """The same with each channel's largest patch in place of all frames, whose average is only a ripple."""

    def __init__(self, waves: PatchWaves) -> None:
        self._waves = waves

    def __getitem__(self, condition: str) -> Wave:
        return self._waves.largest if condition == POOLED else self._waves[condition]

    def __contains__(self, condition: object) -> bool:
        return condition in self._waves

    def __iter__(self) -> Iterator[str]:
        return iter(self._waves)

    def __len__(self) -> int:
        return len(self._waves)
