"""How much of the earlier trials' response one trial carries: its projection onto their template."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_WINDOW_MS = (-50, 500)
_FIRST_TRIALS = 5  # before which a channel's noise is not known
_NOISE_MEMORY = 200  # trials
_OUTLYING = 2.0  # times the usual variance, beyond which a channel's trial counts for less
_SIZE_SPREAD = 0.3  # of a response from trial to trial, which limits what one strong channel can tell
_RENEWAL = 1.08  # the growth in trials after which a template is worked out again


class Projection(NamedTuple):
    """A trial's weighted product with its template, and the template's with itself."""

    found: float
    expected: float


def cosine_basis(times_ms: np.ndarray, highest_hz: float) -> np.ndarray:
    """Return the (times, cosines) matrix of a discrete cosine transform that ignores level and slope.

    Noise of any smooth spectrum has nearly independent coefficients in it.
    """
    inside = (times_ms >= _WINDOW_MS[0]) & (times_ms <= _WINDOW_MS[1])
    length = int(inside.sum())
    count = int(np.clip(2 * highest_hz * np.ptp(times_ms[inside]) / 1e3, 2, max(2, length - 1)))
    places = (np.arange(length) + 0.5) / length
    cosines = np.cos(np.pi * places[:, None] * np.arange(2, count + 1))  # the first is nearly the slope
    line = np.column_stack([np.ones(length), places])
    basis = np.zeros((len(times_ms), cosines.shape[1]))
    basis[inside] = cosines - line @ np.linalg.lstsq(line, cosines, rcond=None)[0]
    return basis / length


class _WeightedMean:
    """The mean of (channels, cosines), with a weight for each trial and channel."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.n_trials = 0
        self.weights = np.zeros((shape[0], 1))
        self.total = np.zeros(shape)

    def add(self, weighted: np.ndarray, weights: np.ndarray) -> None:
        self.n_trials += 1
        self.total += weighted
        self.weights += weights

    @property
    def mean(self) -> np.ndarray:
        return self.total / np.maximum(self.weights, 1e-12)


class MatchedFilter:
    """Learns one signal's response and noise from trials of (channels, cosines).

    A trial's template is the mean of all trials, plus what sets each of its conditions apart from that.
    Each part is shrunk towards zero where it does not stand out of the noise.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._pooled = _WeightedMean(shape)
        self._conditions: dict[str, _WeightedMean] = {}
        self._counts = np.zeros((shape[0], 1))
        self._variance = np.zeros(shape)
        self._precision = np.zeros(shape)  # zero where the noise is not known
        self._common = np.zeros(shape)
        self._renewed_at = 0
        self._own: dict[str, tuple[int, np.ndarray]] = {}

    def learn(self, trial: np.ndarray, used: np.ndarray, conditions: Sequence[str]) -> None:
        """Add a trial on the channels that are `used`. A spike counts for little, on its own channel."""
        squares = (trial - self._pooled.mean) ** 2
        excess = (squares * self._precision).mean(axis=1, keepdims=True) / _OUTLYING
        weights = used[:, None] / np.maximum(excess, 1)

        # Welford's update, which turns into an exponential one.
        shares = used[:, None] * (self._counts > 0) / np.clip(self._counts, 1, _NOISE_MEMORY)
        self._counts += used[:, None]
        unbiased = 1 - 1 / np.maximum(self._counts, 1)
        self._variance += shares * (squares * (weights * unbiased) - self._variance)
        known = (self._counts >= _FIRST_TRIALS) & (self._variance > 0)
        self._precision = np.divide(1, self._variance, out=np.zeros_like(self._variance), where=known)

        weighted = trial * weights
        self._pooled.add(weighted, weights)
        for condition in conditions:
            if condition not in self._conditions:
                self._conditions[condition] = _WeightedMean(trial.shape)
            self._conditions[condition].add(weighted, weights)

    def project(self, trial: np.ndarray, used: np.ndarray, conditions: Sequence[str]) -> Projection:
        """Project a trial that has not been learnt. Without a response, `found` is zero on average."""
        template = self._template(conditions)
        weighted = template * self._precision
        found = np.einsum("ck,ck->c", weighted, trial)
        expected = np.einsum("ck,ck->c", weighted, template)
        energy = np.einsum("ck,ck,ck->c", trial, trial, self._precision)

        # A channel that fits neither its template nor silence has a spike, or has gone bad.
        misfit = np.minimum(energy, energy - 2 * found + expected) / trial.shape[1]
        weights = used / np.maximum(misfit / _OUTLYING, 1) / (1 + _SIZE_SPREAD**2 * expected)
        return Projection(float(weights @ found), float(weights @ expected))

    def _template(self, conditions: Sequence[str]) -> np.ndarray:
        pooled = self._pooled
        if pooled.n_trials > _RENEWAL * self._renewed_at:
            self._renewed_at = pooled.n_trials
            self._common = _shrunk(pooled.mean, pooled.weights * self._precision)
            self._own.clear()
        return sum((self._own_part(each) for each in conditions if each in self._conditions), self._common)

    def _own_part(self, condition: str) -> np.ndarray:
        own = self._conditions[condition]
        if condition not in self._own or own.n_trials > _RENEWAL * self._own[condition][0]:
            pooled = self._pooled
            others = pooled.weights - own.weights
            count = own.weights * pooled.weights / np.maximum(others, 1)
            self._own[condition] = (own.n_trials, _shrunk(own.mean - pooled.mean, count * self._precision))
        return self._own[condition][1]


def _shrunk(mean: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Apply a Wiener filter, with the response's power as a channel's share times a cosine's."""
    excess = mean**2 * precision - 1
    by_channel = (excess.mean(axis=1) - 2 * np.sqrt(2 / mean.shape[1])).clip(0)
    by_cosine = (by_channel @ excess).clip(0)
    if not by_cosine.any():
        return np.zeros_like(mean)
    power = np.outer(by_channel, by_cosine / by_cosine.mean())
    return mean * power / (1 + power)
