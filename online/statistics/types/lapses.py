"""The stretches in which the trials lacked the response."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Lapses:
    """The lapses among the first `n_trials` kept trials."""

    n_trials: int = 0
    spans: tuple[tuple[int, int], ...] = ()
    """The places among all events of each one's first and last trial."""
    is_open: bool = False
    """Whether the response has not come back since the last."""
