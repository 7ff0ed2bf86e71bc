"""All that the simulated patient's channels hold besides the responses."""

import math

import numpy as np

from ...core.settings.simulation import SimulationSettings
from .artifacts import SPIKE_S, Drift, Transients, spike
from .noise import pink_noise

_SPIKE_UV = -600.0
_SPIKING_SHARE = 0.1
_DRIFT_UV_PER_S = 10.0
_USUAL_NOISE_UV = 25.0  # at which the drift is that fast
_NOISE_REACH_MM = 12.0


class Background:
    """The noise, the mains and the spikes, in the settings' microvolts.

    A realistic patient also has noise that neighbours share, drift, and on ECoG more spiking contacts.
    """

    def __init__(
        self,
        settings: SimulationSettings,
        positions_mm: np.ndarray,
        rate_hz: float,
        anatomy: np.random.Generator,
        noise: np.random.Generator,
        spiking: np.random.Generator,
    ) -> None:
        count = len(positions_mm)
        self._settings = settings
        self._rate_hz = rate_hz
        self._pink = pink_noise(rate_hz, count + 1, noise)
        self._offsets_uv = anatomy.uniform(-500, 500, count)
        mains_sizes_uv = settings.mains_uv * anatomy.uniform(0.5, 1.5, count)
        self._mains_uv = mains_sizes_uv * np.exp(2j * np.pi * anatomy.random(count))

        self._distances_mm = np.linalg.norm(positions_mm[:, None] - positions_mm, axis=2)
        focus = int(anatomy.integers(count))
        self.spikes = {focus: Transients(spike, SPIKE_S, settings.spikes_per_min, spiking)}
        """By the channel beneath which they arise."""
        self._spike_reach_mm = 10.0
        self._mixing: np.ndarray | None = None
        self._drift: Drift | None = None
        if settings.kind == "realistic":
            self._make_realistic(anatomy)

    def draw(self, times: np.ndarray) -> np.ndarray:
        """Return the next samples, as (samples, channels)."""
        settings = self._settings
        pink = self._pink.draw(len(times))
        local = pink[:, :-1] if self._mixing is None else pink[:, :-1] @ self._mixing
        signals = settings.noise_uv * (0.95 * local + 0.31 * pink[:, -1:]) + self._offsets_uv
        if self._drift:
            signals += self._drift.draw(times)
        for harmonic, share in ((1, 1.0), (3, 0.2)):
            if harmonic * settings.mains_hz < self._rate_hz / 2:
                turns = np.exp(2j * np.pi * harmonic * settings.mains_hz * times)
                signals += share * np.outer(turns, self._mains_uv).real
        for focus, spikes in self.spikes.items():
            spread_uv = _SPIKE_UV * np.exp(-self._distances_mm[focus] / self._spike_reach_mm)
            signals += np.outer(spikes.draw(times), spread_uv)
        return signals

    def _make_realistic(self, anatomy: np.random.Generator) -> None:
        count = len(self._distances_mm)
        near = np.exp(-((self._distances_mm / _NOISE_REACH_MM) ** 2))
        mixing = np.eye(count) + near  # even two sensors in one place have some noise of their own
        self._mixing = mixing / np.linalg.norm(mixing, axis=0)
        self._drift = Drift(count, _DRIFT_UV_PER_S * self._settings.noise_uv / _USUAL_NOISE_UV, anatomy)
        if self._settings.sensors == "ecog":
            self._spike_reach_mm = 4.0
            per_min = self._settings.spikes_per_min
            foci = anatomy.choice(count, math.ceil(_SPIKING_SHARE * count), replace=False).tolist()
            self.spikes = {focus: Transients(spike, SPIKE_S, per_min, *anatomy.spawn(1)) for focus in foci}
