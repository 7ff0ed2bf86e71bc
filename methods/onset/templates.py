"""The shapes of response that the betting test looks for, and the filters that score a trial against them.

Trials are first averaged in bins of about 4 ms. A filter has one weight for each bin.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft, linalg, special

_BIN_MS = 4.0
_MOST_BINS = 260  # a longer epoch gets wider bins, and wider templates with them
_LONGEST_BASELINE_MS = 300.0
_EARLIEST_MS = 16.0  # nothing that is seen reaches the cortex sooner
# Each kind of template's SD in bins, and the distance between their centres in SDs. The e-value weights
# them equally, so the many narrow ones lie further apart.
_WAVES = ((2, 1.5), (4, 0.75), (8, 0.75))
_STEPS = ((6, 2.0),)
_BURSTS = ((4, 0.75), (8, 0.75), (16, 0.75))
_LATE_MS = 300.0  # later waves are broad, so a long epoch needs few more templates
_LATE_WIDTH = 4
_LATE_SPACING = 1.5
_RIDGE = 1e-4  # of the variance, which keeps the inverse of a low-passed signal's covariance finite


class Bins:
    """The bins of an epoch. One edge lies at time zero, and the baseline's bins come first."""

    def __init__(self, times_ms: np.ndarray) -> None:
        sample_ms = float(times_ms[1] - times_ms[0])
        n_before = int((times_ms <= 0).sum())
        baseline_ms = min(n_before * sample_ms, _LONGEST_BASELINE_MS)
        wanted_ms = max(_BIN_MS, (baseline_ms + times_ms[-1]) / _MOST_BINS)
        self._step = max(1, round(wanted_ms / sample_ms))
        self.width_ms = self._step * sample_ms
        self.unit_ms = wanted_ms
        """The unit of the templates' widths, which does not depend on the rate."""
        self.n_baseline = max(1, int(baseline_ms / self.width_ms + 1e-6))

        first = n_before - self.n_baseline * self._step
        n_bins = (len(times_ms) - first) // self._step
        self._samples = slice(first, first + n_bins * self._step)
        self.times_ms = self.of(times_ms)

    def of(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of (..., samples) in each bin."""
        inside = values[..., self._samples]
        total = inside[..., :: self._step].copy()
        for offset in range(1, self._step):
            total += inside[..., offset :: self._step]
        return total / self._step


def wave_templates(bins: Bins) -> np.ndarray:
    """Return (bins, templates): bumps of three widths, and steps for a response that lasts."""
    templates = [_bump(bins, *place) for place in _places(bins, _WAVES)]
    for centre_ms, width_ms in _places(bins, _STEPS):
        templates.append(special.ndtr((bins.times_ms - centre_ms) / width_ms) * (bins.times_ms > 0))
    return np.array(templates).T


def whitened_filters(trials: np.ndarray, templates: np.ndarray) -> np.ndarray:
    """Return the filters, (bins, templates), that best find each template in one channel's noise.

    A matched filter is C⁻¹s, for the template s and the noise's covariance C. C is taken to be stationary,
    and is estimated from the trials' first differences. The filters are blind to an offset and a drift.

    Parameters
    ----------
    trials
        (trials, bins). Each counts alike, whatever its size and sign.
    templates
        (bins, templates).
    """
    # Differences have no offset, and a covariance that a short epoch can estimate.
    steps = np.diff(trials, axis=1)
    sizes = np.sqrt((steps**2).mean(axis=1, keepdims=True))
    steps = steps[sizes[:, 0] > 0] / sizes[sizes[:, 0] > 0]
    if not len(steps):
        return np.zeros_like(templates)
    length = steps.shape[1]
    padded = fft.next_fast_len(2 * length, real=True)
    power = (np.abs(np.asarray(fft.rfft(steps, padded))) ** 2).mean(axis=0)
    covariance = np.asarray(fft.irfft(power, padded))[:length] / length
    covariance[0] += _RIDGE

    # A drift is the same in all differences, so that direction is projected out.
    targets = np.column_stack([np.diff(templates, axis=0), np.ones(length)])
    solved = linalg.cho_solve(linalg.cho_factor(linalg.toeplitz(covariance)), targets)
    filters = solved[:, :-1]
    drift = solved[:, -1]
    filters = filters - np.outer(drift, filters.sum(axis=0) / drift.sum())
    # The same weights, for the bins themselves in place of their differences.
    return -np.diff(filters, axis=0, prepend=0, append=0)


def mirrored_filters(bins: Bins) -> np.ndarray:
    """Return the filters for power, (bins, templates): each bump, less its mirror image in the baseline.

    Power is skewed, but the difference between a stretch of it and its mirror image in time is not.
    """
    n_before = bins.n_baseline
    n_after = len(bins.times_ms) - n_before
    length = min(n_before, n_after)
    filters = []
    for centre_ms, width_ms in _places(bins, _BURSTS):
        # A baseline that is shorter than the response's window mirrors the part around the bump.
        first = n_before + int(np.clip(centre_ms / bins.width_ms - length / 2, 0, n_after - length))
        part = _bump(bins, centre_ms, width_ms)[first : first + length]
        weights = np.zeros(len(bins.times_ms))
        weights[first : first + length] = part
        weights[n_before - length : n_before] = -part[::-1]
        filters.append(weights)
    return np.array(filters).T


def _places(bins: Bins, kinds: Sequence[tuple[int, float]]) -> list[tuple[float, float]]:
    """Return the centre and the SD of each template in ms. A very short epoch gets one near its end."""
    end_ms = float(bins.times_ms[-1])
    places = []
    for width, spacing in kinds:
        width_ms = width * bins.unit_ms
        centres_ms = np.arange(2 * width_ms + _EARLIEST_MS, end_ms, spacing * width_ms)
        late_ms = centres_ms[centres_ms > _LATE_MS][:: math.ceil(_LATE_SPACING / spacing)]
        centres_ms = np.r_[centres_ms[centres_ms <= _LATE_MS], late_ms if width >= _LATE_WIDTH else []]
        places += [(centre_ms, width_ms) for centre_ms in centres_ms.tolist()]
    return places or [(0.75 * end_ms, end_ms / 4)]


def _bump(bins: Bins, centre_ms: float, width_ms: float) -> np.ndarray:
    return np.exp(-0.5 * ((bins.times_ms - centre_ms) / width_ms) ** 2) * (bins.times_ms > 0)
