"""How far each channel has come, and how many more trials it needs."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...methods.onset.rise import Rises
from .snapshot import Responses

Stage = Literal["ready", "confirmed", "possible", "none"]

READY_T = 7.0
"""A response must be this many standard errors large, or a smaller first wave could hide in the noise."""
_CLEAR_T = 13.0  # by which noise alone no longer reaches a third of the response
_HINT = 10.0  # the evidence of a possible response, and how many times it may fall short of what is needed
_STAKE_COST = 4.0  # the log evidence that is lost by sharing the stake among all the bets


@dataclass(frozen=True)
class Readiness:
    """Each channel's stage, as (channels,)."""

    stages: np.ndarray
    more_trials: np.ndarray
    """A rough count of the further trials that would take it to its next stage, or NaN if none would."""

    def words(self, channel: int) -> str:
        """Return a channel's stage in a few words."""
        more = self.more_trials[channel]
        return str(self.stages[channel]) + ("" if math.isnan(more) else f", about {rounded(more)} more")


def is_ready(rises: Rises, target_ms: float) -> np.ndarray:
    """Return a mask of the responses whose rise is known well enough to stop."""
    return (rises.margin_ms <= target_ms) & (rises.peak_t >= READY_T)


def readiness(responses: Responses, target_ms: float) -> Readiness:
    """Return each channel's stage. A channel is ready when its rise is known to within `target_ms`."""
    rises = responses.rises
    ready = responses.responding & is_ready(rises, target_ms)
    log_hint = max(math.log(_HINT), responses.log_needed - math.log(_HINT))
    possible = ~responses.responding & ~responses.by_reference & (responses.log_evidence >= log_hint)
    stages = np.select([ready, responses.responding, possible], ["ready", "confirmed", "possible"], "none")

    # Errors shrink with the root of the trials. An interval that an early excursion has widened snaps shut
    # once the response stands clear of the noise, unless it does so already.
    to_clear = np.where(rises.peak_t < _CLEAR_T, _CLEAR_T / rises.peak_t, np.inf)
    shrink = [
        np.minimum(rises.margin_ms / target_ms, to_clear),
        2 * rises.scatter_ms / target_ms,
        READY_T / rises.peak_t,
    ]
    to_time = np.max(shrink, axis=0) ** 2
    # The log evidence grows in proportion to the trials.
    to_confirm = (responses.log_needed + _STAKE_COST) / (np.maximum(responses.log_evidence, 0) + _STAKE_COST)
    growth = np.select([stages == "confirmed", possible], [to_time, to_confirm], np.nan)
    return Readiness(stages, responses.n_trials * np.maximum(growth - 1, 0.1))


def rounded(count: float) -> int:
    """Round a count up to a figure that does not look exact."""
    step = max(5, 10 ** math.floor(math.log10(max(count, 1))) // 2)
    return math.ceil(count / step) * step
