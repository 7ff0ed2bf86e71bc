"""When the simulated patient looks at the screen, and presses the key."""

import math

import numpy as np

_REACTION_S = 0.45
_REACTION_SPREAD = 0.18  # of its logarithm
_MISSED_SHARE = 0.04


class Answering:
    """Answers the targets that it sees. Times are seconds from the first sample."""

    def __init__(self, looks_away_s: tuple[tuple[float, float], ...], rng: np.random.Generator) -> None:
        self.targets: list[tuple[float, float | None]] = []
        """When each came, and when it was answered."""
        self._looks_away_s = looks_away_s
        self._rng = rng
        self._first_stimulus_s: float | None = None
        self._unsent_s: list[float] = []

    @property
    def away_s(self) -> list[tuple[float, float]]:
        """When the patient looks away. That is known once the first stimulus has come."""
        first_s = self._first_stimulus_s
        return (
            [] if first_s is None else [(first_s + start, first_s + end) for start, end in self._looks_away_s]
        )

    def sees(self, time_s: float) -> bool:
        """Take note of a stimulus, and say whether the patient looks at it."""
        if self._first_stimulus_s is None:
            self._first_stimulus_s = time_s
        return not any(start <= time_s < end for start, end in self.away_s)

    def answer(self, target_s: float) -> None:
        """Show a target, or dim the cross."""
        is_missed = self._rng.random() < _MISSED_SHARE
        press_s = target_s + _REACTION_S * math.exp(_REACTION_SPREAD * self._rng.standard_normal())
        is_answered = self.sees(target_s) and not is_missed
        self.targets.append((target_s, press_s if is_answered else None))
        self._unsent_s += [press_s] * is_answered

    def take_presses(self, until_s: float) -> list[float]:
        """Return the presses up to this time that have not been taken yet."""
        due_s = sorted(press_s for press_s in self._unsent_s if press_s <= until_s)
        self._unsent_s = [press_s for press_s in self._unsent_s if press_s > until_s]
        return due_s
