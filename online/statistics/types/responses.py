"""Who responds and when, and where two sets of trials differ."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....methods.onset.rise import Rises, batch_draws
from ....methods.onset.scoring import FIRST_FIT

FEWEST_TRIALS = FIRST_FIT
"""With fewer, the noise is not known, and too many resamples draw little but one trial."""
_CLEAR_SHARE = 0.7  # of the largest t; a larger value that is less clear may be slow noise


@dataclass(frozen=True)
class Responses:
    """Which channels respond in one average, and when. Arrays are (channels,).

    Those of the pooled trials say which respond to any condition.
    """

    n_trials: int
    log_evidence: np.ndarray
    """The log of each channel's e-value."""
    log_needed: float
    """The log evidence that one more channel would need, to be counted as responding."""
    confirmed_at: np.ndarray
    """The number of its own trials at which each channel was confirmed, or 0."""
    responding: np.ndarray
    """A mask of the channels with a response, with false discoveries controlled."""
    by_reference: np.ndarray
    """A mask of those that would count too, but whose response the average reference explains."""
    shared: np.ndarray
    """A mask of the responding channels that, as recorded, respond alike with most others."""
    cautions: np.ndarray
    """`too-early`, `eyes` or `previous` for a response that may not be the brain's, and else empty."""
    faded: np.ndarray
    """A mask of the responding channels whose latest trials lack the response."""
    common: np.ndarray | None
    """What a shared reference puts on each channel, as (channels, times). Rises are measured without it."""
    rises: Rises
    """NaN unless a channel is responding."""
    timed_in: np.ndarray
    """The condition that a rise was measured in, if pooling blurred it, and else empty."""

    @classmethod
    def empty(cls, n_channels: int, n_trials: int, log_needed: float) -> "Responses":
        """Return the responses of trials without any evidence."""
        none = np.zeros(n_channels, bool)
        blank = np.full(n_channels, "", object)
        return cls(
            n_trials=n_trials,
            log_evidence=np.zeros(n_channels),
            log_needed=log_needed,
            confirmed_at=np.zeros(n_channels, int),
            responding=none,
            by_reference=none,
            shared=none,
            cautions=blank,
            faded=none,
            common=None,
            rises=Rises.untimed(n_channels),
            timed_in=blank,
        )

    @property
    def responds(self) -> list[str]:
        """For each channel: yes, shared, reference or no."""
        kinds = [self.shared, self.responding, self.by_reference]
        return np.select(kinds, ["shared", "yes", "reference"], "no").tolist()

    @property
    def trusted(self) -> np.ndarray:
        """A mask of the responding channels that have no caution."""
        return self.responding & (self.cautions == "")


@dataclass(frozen=True)
class Contrast:
    """Where, when and how two sets of trials differ. Arrays are (channels,)."""

    differing: Responses
    """The difference, judged as a response is. Its rise is the time of divergence."""
    n_first: int
    n_second: int
    difference: np.ndarray
    """The first mean less the second where that is largest, in SI units or dB."""
    peak_ms: np.ndarray
    effect_size: np.ndarray
    """That difference over the SD of single trials."""
    larger: np.ndarray
    """1 where the first set's response is confirmed to be the larger, -1 for the second's, and else 0."""
    suppressed: np.ndarray
    """The same for a larger fall of power, which `larger` leaves out."""
    delay_ms: np.ndarray
    """How much later the first set's response is, or NaN unless that is what the difference comes to."""
    opposite: np.ndarray
    """A mask of the channels on which one response is the other upside down."""
    in_blocks: bool
    """Whether the sets came in blocks, and not in the random order that the test assumes."""


@lru_cache(maxsize=4)
def rise_draws(seed: int, n_trials: int) -> np.ndarray:
    """Return the resamples for the rises of one average. They depend on its number of trials alone."""
    return batch_draws(n_trials, np.random.default_rng([seed, 6, n_trials]))


@lru_cache(maxsize=4)
def divergence_draws(seed: int, n_first: int, n_second: int) -> np.ndarray:
    """Return the same for a difference wave, whose smaller set decides the number of batches."""
    return batch_draws(min(n_first, n_second), np.random.default_rng([seed, 8, n_first]))


def largest_clear(sizes: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Return where along the last axis the sizes are largest, among the samples at which they are clear."""
    t = sizes / np.where(errors > 0, errors, np.inf)
    return (sizes * (t >= _CLEAR_SHARE * t.max(axis=-1, keepdims=True))).argmax(axis=-1)
