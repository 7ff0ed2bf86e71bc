"""The running ERPs, gamma power, filtered averages and ITC under one reference."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ..core.events import POOLED
from ..core.ordering import natural_key
from ..methods.gamma import gamma_power
from ..methods.phase import generalized_phase, unit_phasors
from .averages import RunningErp, RunningItc, RunningMean
from .epochs import Windows
from .montage import Montage
from .shapes import TrialShapes
from .trial_store import TrialStore

_T = TypeVar("_T")


class Tally:
    def __init__(self, montage: Montage, shapes: TrialShapes, cutoff_hz: float, store: TrialStore) -> None:
        self.montage = montage
        self.averages: dict[str, dict[str, RunningErp]] = {"erp": {}}
        if "gamma" in shapes.wide:
            self.averages["gamma"] = {}
        self.filtered: dict[str, RunningMean] = {}
        self.itcs: dict[str, RunningItc] = {}
        self._shapes, self._cutoff_hz, self._store = shapes, cutoff_hz, store

    def add_epoch(self, condition: str, epoch: np.ndarray, alive: np.ndarray) -> None:
        self._add("erp", condition, self.montage.apply(epoch, alive))

    def measure(self, windows: Windows, alive: np.ndarray) -> dict[str, np.ndarray]:
        """A trial's `gamma`, `band` and `phase`, which is NaN for a dead channel. This changes nothing."""
        shapes, measures = self._shapes, {}
        for name, recorded in zip(shapes.wide, windows(), strict=True):
            window = self.montage.apply(recorded, alive & np.isfinite(recorded).all(axis=1))
            if name == "gamma":
                measures[name] = gamma_power(window, shapes.gamma_filter)[:, shapes.in_gamma]
            else:
                measures[name] = shapes.to_band(window) if name == "band" else self._phase(window)
        return measures

    def add_measures(self, condition: str, measures: Mapping[str, np.ndarray]) -> None:
        if (power := measures.get("gamma")) is not None:
            self._add("gamma", condition, power)
        if (epoch := measures.get("band")) is not None:
            for key in (POOLED, condition):
                self.filtered[key] = (self.filtered.get(key) or RunningMean.empty(epoch.shape)).add(epoch)
        if (phase := measures.get("phase")) is not None:
            phasors = unit_phasors(phase)
            for key in (POOLED, condition):
                self.itcs[key] = (self.itcs.get(key) or RunningItc.empty(phasors.shape)).add(phasors)

    def _phase(self, window: np.ndarray) -> np.ndarray:
        # Scaled, since the squares of teslas vanish in float32.
        size = np.abs(window).max(axis=1, keepdims=True)
        analytic = (window / np.where(size > 0, size, 1) @ self._shapes.to_analytic).view(np.complex64)
        phase = generalized_phase(analytic, self._shapes.wide["phase"].rate_hz, self._cutoff_hz)
        # A dead channel's constant phase would pass for perfect coherence.
        return np.where(size > 0, phase[:, self._shapes.in_itc], np.float32("nan"))

    def _add(self, kind: str, condition: str, epoch: np.ndarray) -> None:
        epoch = self._store.keep(less_baseline(epoch, self._shapes.epoch.times_ms))
        averages = self.averages[kind]
        for name in (POOLED, condition):
            averages[name] = (averages.get(name) or RunningErp.empty(epoch.shape)).add(epoch)


def less_baseline(epoch: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    return epoch - epoch[:, : int((times_ms <= 0).sum())].mean(axis=1, keepdims=True)


def in_order(by_condition: Mapping[str, _T]) -> dict[str, _T]:
    return {condition: by_condition[condition] for condition in _ordered(tuple(by_condition))}


@lru_cache(maxsize=8)
def _ordered(conditions: tuple[str, ...]) -> list[str]:
    return sorted(conditions, key=lambda condition: (condition != POOLED, natural_key(condition)))
