"""Trials summed in batches, so that a bootstrap does not grow with their number."""

from collections.abc import Sequence

import numpy as np

from ..signal.stepped import Epoch

_BASELINE_MS = 300.0
_MOST_BATCHES = 200


class TrialBatches:
    """Some channels' trials, summed in at most 200 batches.

    `used` holds a mask of the channels for each trial. An epoch is zero where its mask is False.
    """

    def __init__(
        self,
        epochs: Sequence[Epoch] | np.ndarray,
        used: Sequence[np.ndarray] | np.ndarray,
        channels: np.ndarray,
        times_ms: np.ndarray,
        most_batches: int = _MOST_BATCHES,
    ) -> None:
        first = int(np.searchsorted(times_ms, -_BASELINE_MS))
        n_batches = min(len(epochs), most_batches, _MOST_BATCHES)
        self.times_ms = times_ms[first:]
        self.sums = np.zeros((n_batches, len(channels), len(self.times_ms)), np.float32)
        self.counts = np.zeros((n_batches, len(channels)), np.float32)
        for number, (epoch, own) in enumerate(zip(epochs, used, strict=True)):
            self.sums[number % n_batches] += epoch[channels, first:]
            self.counts[number % n_batches] += own[channels]

    def subtract(self, waves: np.ndarray) -> None:
        """Take (channels, samples) from every trial."""
        self.sums -= self.counts[:, :, None] * waves[:, -len(self.times_ms) :].astype(np.float32)

    def subtract_batches(self, other: "TrialBatches") -> None:
        """Make each batch the difference of its mean from that of as many batches of other trials."""
        weights = self.counts * other.counts / (self.counts + other.counts).clip(1)
        means = self.sums / self.counts.clip(1)[:, :, None] - other.sums / other.counts.clip(1)[:, :, None]
        self.sums = means * weights[:, :, None]
        self.counts = weights


def mean_and_deviations(sums: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of one channel's (batches, times), and what each batch adds to that mean's error.

    The deviations' summed products are the covariance of the mean.
    """
    filled = int((counts > 0).sum())
    if filled < 2:
        return np.zeros(sums.shape[1]), np.zeros(sums.shape, np.float32)
    mean = sums.sum(axis=0, dtype=np.float64) / counts.sum()
    deviations = sums - counts[:, None] * mean.astype(np.float32)
    deviations *= np.float32(np.sqrt(filled / (filled - 1)) / counts.sum())
    return mean, deviations


def mean_and_error(sums: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of one channel's (batches, times), and its standard error."""
    mean, deviations = mean_and_deviations(sums, counts)
    return mean, np.sqrt(np.einsum("ij,ij->j", deviations, deviations, dtype=np.float64))
