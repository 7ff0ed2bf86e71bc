"""Histograms of phase across trials, and their similarity between two tasks."""

import numpy as np

PHASE_BINS = 30


def phase_histograms(phase: np.ndarray) -> np.ndarray:
    """Return the distribution of phase over trials at each sample, in 30 equal bins from -π to π.

    Parameters
    ----------
    phase : ndarray, shape (trials, samples)
        In radians. NaN falls in no bin, but its trial still counts in the total.

    Returns
    -------
    ndarray, shape (samples, bins)
        The share of the trials in each bin.

    References
    ----------
    Woolnough et al. 2022, section 2, "Signal Analysis".
    """
    trials, samples = np.nonzero(np.isfinite(phase))
    bins = ((phase[trials, samples] + np.pi) * (PHASE_BINS / (2 * np.pi))).astype(int).clip(0, PHASE_BINS - 1)
    counts = np.bincount(samples * PHASE_BINS + bins, minlength=phase.shape[1] * PHASE_BINS)
    return counts.reshape(-1, PHASE_BINS) / max(len(phase), 1)


def histogram_correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return Pearson's r between two phase histograms, across their bins.

    It takes the place of the mutual information of Woolnough et al. 2022, whose printed values exceed what 30
    bins can hold.

    Parameters
    ----------
    first, second : ndarray, shape (..., bins)

    Returns
    -------
    ndarray, shape (...)
        Near 0 for random phases, and 1 for histograms of one shape. It is 0 if either is exactly uniform.
    """
    first, second = (each - each.mean(axis=-1, keepdims=True) for each in (first, second))
    norms = np.sqrt((first**2).sum(axis=-1) * (second**2).sum(axis=-1))
    return np.divide((first * second).sum(axis=-1), norms, out=np.zeros_like(norms), where=norms > 0)
