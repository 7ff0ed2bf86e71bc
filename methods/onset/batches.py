"""Trials summed in batches, so that a bootstrap does not grow with their number."""

from dataclasses import dataclass
from typing import Self

import numpy as np

MOST_BATCHES = 200
_BASELINE_MS = 300.0


@dataclass
class TrialBatches:
    """Some channels' trials, dealt in turn into at most 200 sums. A bootstrap then resamples the sums."""

    times_ms: np.ndarray
    sums: np.ndarray
    """(channels, batches, times), in single precision."""
    counts: np.ndarray
    """The trials in each sum, as (channels, batches)."""

    @classmethod
    def of(cls, epochs: np.ndarray, used: np.ndarray, times_ms: np.ndarray, most: int = MOST_BATCHES) -> Self:
        """Sum some trials.

        Parameters
        ----------
        epochs
            (trials, channels, times), which is zero where a channel lacks a trial.
        used
            (trials, channels), which is False there.
        times_ms
            The epochs' times. At most 300 ms of baseline are kept.
        most
            The number of batches, if that is to be under 200.
        """
        samples = timed_samples(times_ms)
        n_batches = min(len(epochs), most, MOST_BATCHES)
        sums = np.zeros((epochs.shape[1], n_batches, len(times_ms[samples])), np.float32)
        counts = np.zeros(sums.shape[:2], np.float32)
        deal(epochs[:, :, samples], sums.swapaxes(0, 1))
        deal(used, counts.T)
        return cls(times_ms[samples], sums, counts)

    def subtract(self, waves: np.ndarray) -> None:
        """Take (channels, samples) from every trial."""
        self.sums -= self.counts[:, :, None] * waves[:, None, -len(self.times_ms) :].astype(np.float32)

    def subtract_batches(self, other: "TrialBatches") -> None:
        """Make each batch a difference wave: its mean less that of the same batch of other trials."""
        weights = effective_counts(self.counts, other.counts)
        self.sums *= (weights / self.counts.clip(1))[:, :, None]
        self.sums -= other.sums * (weights / other.counts.clip(1))[:, :, None]
        self.counts = weights


def effective_counts(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the trials that a plain average needs to be as precise as the difference of two with these."""
    return first * second / (first + second).clip(1)


def timed_samples(times_ms: np.ndarray) -> slice:
    """Return the samples of an epoch that a latency is measured in."""
    return slice(int(np.searchsorted(times_ms, -_BASELINE_MS)), None)


def deal(trials: np.ndarray, sums: np.ndarray, n_earlier: int = 0) -> None:
    """Add (trials, ...) to (batches, ...) in place: trial k joins batch k modulo the number of batches.

    `n_earlier` trials have been dealt into these sums before.
    """
    done = 0
    while done < len(trials):
        first = (n_earlier + done) % len(sums)
        some = trials[done : done + len(sums) - first]
        sums[first : first + len(some)] += some
        done += len(some)


def mean_and_deviations(sums: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return one channel's mean, and what each batch adds to that mean's error.

    Parameters
    ----------
    sums
        (batches, times).
    counts
        The trials in each batch.

    Returns
    -------
    mean
        (times,).
    deviations
        (batches, times). ``deviations.T @ deviations`` estimates the covariance of the mean.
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
