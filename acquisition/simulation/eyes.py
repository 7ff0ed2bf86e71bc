"""The realistic patient's blinks: at random, now and then soon after a stimulus, and in a task's rests."""

import math

import numpy as np

from .artifacts import BLINK_S, Transients, blink
from .noise import pink_noise

_BLINK_UV = 250.0
_PER_MIN = 4.0
_AFTER_STIMULI = 0.04
_FAST_S = 0.48  # stimuli that come faster provoke no more blinks than at this interval: 5 a minute
_IN_REST_S = (0.8, 1.5)  # after the last of such stimuli
_EYES_MM = (0.0, 90.0, 0.0)
_REACH_MM = 55.0


class Eyes:
    """Blinks as an EOG channel shows them, and as they fade with the distance from the eyes.

    The patient blinks twice whenever fast stimuli break off, but does not blink less during them for that.
    """

    def __init__(self, positions_mm: np.ndarray, rate_hz: float, rng: np.random.Generator) -> None:
        timing, self._provoking, noise = rng.spawn(3)
        self.blinks = Transients(blink, BLINK_S, _PER_MIN, timing)
        self._noise = pink_noise(rate_hz, 1, noise)
        self._spread = 4 * np.exp(-np.linalg.norm(positions_mm - _EYES_MM, axis=1) / _REACH_MM)
        self._last_light_s = -math.inf
        self._if_resting_s: list[float] = []  # the blinks to come, unless a stimulus comes first

    def see(self, light_s: float) -> None:
        """Perhaps answer a stimulus with a blink."""
        self._rest_until(light_s)
        interval_s = light_s - self._last_light_s
        self._last_light_s = light_s
        chance, delay = self._provoking.random(2).tolist()
        if chance < _AFTER_STIMULI * min(1, interval_s / _FAST_S):
            self.blinks.add(light_s + 0.1 + 0.15 * delay)
        self._if_resting_s = [light_s + each for each in _IN_REST_S] if interval_s < _FAST_S else []

    def draw(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the EOG channel, and the blinks' (samples, channels) in the settings' microvolts."""
        self._rest_until(times[-1])
        wave = _BLINK_UV * self.blinks.draw(times)
        return wave + 8 * self._noise.draw(len(times))[:, 0], np.outer(wave, self._spread)

    def _rest_until(self, time_s: float) -> None:
        while self._if_resting_s and self._if_resting_s[0] <= time_s:
            self.blinks.add(self._if_resting_s.pop(0))
