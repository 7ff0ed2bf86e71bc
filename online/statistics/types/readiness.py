"""How far each channel has come, and how many more trials it needs."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ....methods.onset.rise import Rises
from .responses import Responses

Stage = Literal["ready", "confirmed", "possible", "none"]

READY_T = 7.0
"""The first wave must be this many standard errors large."""
_SMALL_READY_T = 9.0  # and more if it is under a third of the largest, as a trace of a drift would be
_CLEAR_T = 13.0  # by which noise alone no longer reaches a third of the response
_HINT = 10.0  # the evidence of a possible response, and how many times it may fall short of what is needed
_MIXTURE_COST = 4.0  # the log evidence that is lost by averaging over all the martingales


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
    none_earlier = rises.hidden < rises.largest / 3
    return (rises.margin_ms <= target_ms) & (rises.peak_t >= _needed_t(rises)) & none_earlier


def ready_channels(responses: Responses, target_ms: float) -> np.ndarray:
    """Return a mask of the channels that respond without a caution, and whose rise is known well enough."""
    return responses.trusted & is_ready(responses.rises, target_ms)


def _needed_t(rises: Rises) -> np.ndarray:
    return np.where(rises.first_share < 1 / 3, _SMALL_READY_T, READY_T)


def readiness(responses: Responses, target_ms: float) -> Readiness:
    """Return each channel's stage. A channel is ready when its rise is known to within `target_ms`."""
    rises = responses.rises
    ready = ready_channels(responses, target_ms)
    log_hint = max(math.log(_HINT), responses.log_needed - math.log(_HINT))
    possible = ~responses.responding & ~responses.by_reference & (responses.log_evidence >= log_hint)
    stages = np.select([ready, responses.responding, possible], ["ready", "confirmed", "possible"], "none")

    # Errors shrink with the root of the trials. An interval that an early excursion has widened snaps shut
    # once the response stands clear of the noise, unless it does so already.
    to_clear = np.where(rises.peak_t < _CLEAR_T, _CLEAR_T / rises.peak_t, np.inf)
    shrink = [
        np.minimum(rises.margin_ms / target_ms, to_clear),
        2 * rises.scatter_ms / target_ms,
        _needed_t(rises) / rises.peak_t,
        3 * rises.hidden / rises.largest,
    ]
    to_time = np.max(shrink, axis=0) ** 2
    # The log evidence grows in proportion to the trials.
    to_confirm = (responses.log_needed + _MIXTURE_COST) / (
        np.maximum(responses.log_evidence, 0) + _MIXTURE_COST
    )
    growth = np.select([responses.trusted & ~ready, possible], [to_time, to_confirm], np.nan)
    return Readiness(stages, responses.n_trials * np.maximum(growth - 1, 0.1))


def rounded(count: float) -> int:
    """Round a count up to a figure that does not look exact."""
    step = max(5, 10 ** math.floor(math.log10(max(count, 1))) // 2)
    return math.ceil(count / step) * step
