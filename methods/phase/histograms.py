"""Distributions of phase across trials, and how alike two tasks' are."""

import numpy as np

PHASE_BINS = 30


def phase_histograms(phase: np.ndarray) -> np.ndarray:
    """Turn (trials, samples) of radians into (samples, bins) of shares, from -π to π. NaN counts nowhere."""
    trials, samples = np.nonzero(np.isfinite(phase))
    bins = ((phase[trials, samples] + np.pi) * (PHASE_BINS / (2 * np.pi))).astype(int).clip(0, PHASE_BINS - 1)
    counts = np.bincount(samples * PHASE_BINS + bins, minlength=phase.shape[1] * PHASE_BINS)
    return counts.reshape(-1, PHASE_BINS) / max(len(phase), 1)


def histogram_correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Pearson's r across the bins: near 0 for random phases, and 1 where both favour the same ones alike."""
    first, second = (each - each.mean(axis=-1, keepdims=True) for each in (first, second))
    norms = np.sqrt((first**2).sum(axis=-1) * (second**2).sum(axis=-1))
    return np.divide((first * second).sum(axis=-1), norms, out=np.zeros_like(norms), where=norms > 0)
