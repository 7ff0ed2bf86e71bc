"""The realistic patient's blinks: at random, and now and then soon after a stimulus."""

import numpy as np

from .artifacts import BLINK_S, Transients, blink
from .noise import pink_noise

_BLINK_UV = 250.0
_PER_MIN = 4.0
_AFTER_STIMULI = 0.04
_EYES_MM = (0.0, 90.0, 0.0)
_REACH_MM = 55.0


class Eyes:
    """Blinks as an EOG channel shows them, and as they fade with the distance from the eyes."""

    def __init__(self, positions_mm: np.ndarray, rate_hz: float, rng: np.random.Generator) -> None:
        timing, self._provoking, noise = rng.spawn(3)
        self.blinks = Transients(blink, BLINK_S, _PER_MIN, timing)
        self._noise = pink_noise(rate_hz, 1, noise)
        self._spread = 4 * np.exp(-np.linalg.norm(positions_mm - _EYES_MM, axis=1) / _REACH_MM)

    def see(self, light_s: float) -> None:
        """Perhaps answer a stimulus with a blink."""
        chance, delay = self._provoking.random(2).tolist()
        if chance < _AFTER_STIMULI:
            self.blinks.add(light_s + 0.1 + 0.15 * delay)

    def draw(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the EOG channel, and the blinks' (samples, channels) in the settings' microvolts."""
        wave = _BLINK_UV * self.blinks.draw(times)
        return wave + 8 * self._noise.draw(len(times))[:, 0], np.outer(wave, self._spread)
