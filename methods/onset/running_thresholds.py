"""The extremes of Regev's bootstrap from its Gaussian limit, at a cost that does not grow with the trials.

With many trials, a resample's t over the baseline is a Gaussian process with the baselines' correlation. Sums
of batches of trials have that correlation too, so weighting them with normal numbers draws from the process.
This is the multiplier bootstrap (Chernozhukov, Chetverikov and Kato 2013), on batches in place of trials.
Each draw also counts with its sign reversed. Such antithetic pairs halve the work.
"""

import numpy as np

from ..compiled import given, kernel, written
from .batches import deal
from .published import t_values

N_PAIRS = 1000


def n_batches(n_samples: int) -> int:
    """Return 64, or up to four times that for a baseline of so few samples that it costs no more."""
    return 64 * min(max(320 // n_samples, 1), 4)


def normal_draws(n_samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return the weights of the batches of baselines of `n_samples`, as (batches, pairs)."""
    return rng.standard_normal((n_batches(n_samples), N_PAIRS), np.float32)


class BaselineSums:
    """One channel's baselines of `n_samples`, dealt in turn into running sums."""

    def __init__(self, n_samples: int) -> None:
        self.n_dealt = 0
        self._sums = np.zeros((n_batches(n_samples), n_samples), np.float32)
        self._counts = np.zeros(len(self._sums))
        self._squares = np.zeros(n_samples)

    def add(self, baselines: np.ndarray, used: np.ndarray) -> None:
        """Take further (trials, samples). Those that `used` does not mark must be zero."""
        deal(baselines, self._sums, self.n_dealt)
        deal(used, self._counts, self.n_dealt)
        self._squares += np.einsum("ij,ij->j", baselines, baselines, dtype=np.float64)
        self.n_dealt += len(baselines)

    def extreme_t(self, draws: np.ndarray, *, centred: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the smallest and the largest t over the baseline, in each draw and in its reverse.

        Parameters
        ----------
        draws
            Standard normal weights, as (batches, pairs).
        centred
            Whether to remove the baselines' mean waveform. Otherwise its own t is added to every draw, as
            resampling the baselines as they are does.
        """
        n = max(self._counts.sum(), 2)
        mean = self._sums.sum(axis=0, dtype=np.float64) / n
        deviations = self._sums - self._counts[:, None] * mean
        lengths = np.linalg.norm(deviations, axis=0)
        directions = np.divide(deviations, lengths, out=np.zeros_like(deviations), where=lengths > 0)
        error = np.sqrt((self._squares - n * mean**2).clip(0) / (n * (n - 1)))
        own_t = np.zeros(len(mean)) if centred else t_values(mean, error)
        extremes = np.empty((2, 2, draws.shape[1]), np.float32)
        _find_extremes(own_t.astype(np.float32), directions.T.astype(np.float32) @ draws, extremes)
        return extremes[0].ravel(), extremes[1].ravel()


@kernel(given("float32", 1), given("float32", 2), written("float32", 3))
def _find_extremes(own_t: np.ndarray, noise: np.ndarray, extremes: np.ndarray) -> None:
    """Find the extremes of `own_t` ± (samples, pairs), as (smallest or largest, sign, pairs)."""
    for side, sign in enumerate((np.float32(1), np.float32(-1))):
        smallest = extremes[0, side]
        largest = extremes[1, side]
        smallest[:] = np.inf
        largest[:] = -np.inf
        for sample in range(len(own_t)):
            for pair in range(noise.shape[1]):
                t = own_t[sample] + sign * noise[sample, pair]
                smallest[pair] = min(smallest[pair], t)
                largest[pair] = max(largest[pair], t)
