"""What the reading of a growing recording means for the operator."""

import time
from dataclasses import replace

from ...acquisition.lsl.recorder import SILENCE_S
from ..reading.follower import Follower
from .state import LiveState

_ALARM_S = 30.0


class Reception:
    """Notes when the recording last grew, and when each piece of news on its runs was first heard."""

    def __init__(self) -> None:
        self._n_samples = 0
        self._last_growth = time.monotonic()
        self._first_heard: dict[str, float] = {}

    def update(self, state: LiveState, follower: Follower) -> LiveState:
        """Return the state with what the follower has found, in place of its problems."""
        now = time.monotonic()
        driver = follower.driver
        n_samples = sum(reader.samples_recorded for reader in driver.readers)
        if n_samples != self._n_samples:
            self._n_samples = n_samples
            self._last_growth = now
        position = state.position
        if driver.readers and (wiring := driver.readers[-1].wiring):
            position = (len(driver.readers), driver.readers[-1].samples_recorded / wiring.amplifier.rate_hz)
        silent_s = now - self._last_growth
        listening = driver.analyser and follower.caught_up and not follower.ended
        # News is an alarm for a while, and then stays among the warnings.
        news = [
            text for text in follower.runs.news() if now < self._first_heard.setdefault(text, now) + _ALARM_S
        ]
        return replace(
            state,
            position=position,
            n_recordings=len(follower.runs.paths),
            backlog_s=0.0 if follower.caught_up else driver.backlog_s,
            silent_s=silent_s if listening and silent_s > SILENCE_S else 0.0,
            problems=("" if follower.ended else " ".join(news), driver.ambiguity),
            ended=follower.ended,
        )
