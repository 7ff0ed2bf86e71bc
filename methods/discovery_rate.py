"""The false discovery rate, by Benjamini and Hochberg's rule for p values and by e-BH for evidence."""

import numpy as np
from scipy import special, stats


def discoveries(p: np.ndarray, q: float) -> np.ndarray:
    """Return a mask of the p values that pass at the false discovery rate `q`."""
    found = np.zeros(p.shape, bool)
    tested = np.isfinite(p)
    if tested.any():
        found[tested] = stats.false_discovery_control(p[tested].clip(0, 1)) < q
    return found


def log_evidence_needed(log_evidence: np.ndarray, q: float) -> float:
    """Return the log evidence that a discovery takes among these tests, by the e-BH rule.

    Of K tests, the k best are discoveries if all have evidence of K / (qk). The largest such k counts. That
    holds the false discovery rate at `q`, however the tests depend on each other.
    """
    count = max(len(log_evidence), 1)
    levels = np.log(count / (q * np.arange(1, count + 1)))
    passing = np.flatnonzero(np.sort(log_evidence)[::-1] >= levels[: len(log_evidence)])
    return float(levels[passing[-1] if len(passing) else 0])


def mean_test(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mean over the first axis, its standard error and the two-sided p against 0, or NaN."""
    mean = values.mean(axis=0)
    if len(values) < 2:
        return mean, np.full_like(mean, np.nan), np.full_like(mean, np.nan)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    with np.errstate(divide="ignore", invalid="ignore"):
        return mean, error, 2 * special.stdtr(len(values) - 1, -np.abs(mean / error))
