"""Finds blinks, even where they follow most stimuli."""

from collections import defaultdict, deque

import numpy as np

from ..cutting.eye_history import EyeSwings

_SMALLEST_V = 75e-6
_FACTOR = 5.0  # times the channel's quiet swing, so that a loose electrode does not reject every trial
_RECENT = 50


class BlinkFinder:
    """Knows a blink by a slow swing that is large in itself, and against the time before the stimuli."""

    def __init__(self) -> None:
        self._quiet: dict[tuple[str, ...], deque[np.ndarray]] = defaultdict(lambda: deque(maxlen=_RECENT))

    def learn(self, swings: EyeSwings) -> None:
        """Take note of how far the channels swung before a stimulus."""
        self._quiet[swings.names].append(swings.before_stimulus)

    def find(self, swings: EyeSwings) -> str:
        """Return the channel and the size of a blink in this trial, or nothing."""
        quiet = np.quantile(np.array(self._quiet[swings.names]), 0.4, axis=0, method="lower")
        limit = np.maximum(_SMALLEST_V, _FACTOR * quiet)
        worst = int(np.argmax(swings.in_trial / limit))
        if swings.in_trial[worst] <= limit[worst]:
            return ""
        return f"{swings.names[worst]}: {swings.in_trial[worst] * 1e6:.0f} µV over {limit[worst] * 1e6:.0f}"
