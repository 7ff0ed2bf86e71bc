"""Control of the false discovery rate (FDR): Benjamini-Hochberg for p values, and e-BH for e-values."""

import numpy as np
from scipy import special, stats


def discoveries(p: np.ndarray, q: float) -> np.ndarray:
    """Apply the Benjamini-Hochberg procedure.

    Parameters
    ----------
    p : ndarray, shape (tests,)
        The p values. One that is NaN does not count as a test.
    q : float
        The false discovery rate.

    Returns
    -------
    ndarray of bool, shape (tests,)
        True where the adjusted p value is below `q`.
    """
    found = np.zeros(p.shape, bool)
    tested = np.isfinite(p)
    if tested.any():
        found[tested] = stats.false_discovery_control(p[tested].clip(0, 1)) < q
    return found


def log_evidence_needed(log_evidence: np.ndarray, q: float) -> float:
    """Return the threshold of the e-BH procedure, as a log e-value.

    Of K tests, e-BH rejects the k with the largest e-values, for the largest k at which all of those reach K
    / (q k). That holds the false discovery rate at `q` under any dependence between the tests.

    Parameters
    ----------
    log_evidence : ndarray, shape (tests,)
        The natural log of each test's e-value.
    q : float
        The false discovery rate.

    Returns
    -------
    float
        log(K / (q k)). If no test is rejected, log(K / q), which a single discovery would need.
    """
    count = max(len(log_evidence), 1)
    levels = np.log(count / (q * np.arange(1, count + 1)))
    passing = np.flatnonzero(np.sort(log_evidence)[::-1] >= levels[: len(log_evidence)])
    return float(levels[passing[-1] if len(passing) else 0])


def mean_test(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Test a mean against zero with Student's one-sample t.

    Parameters
    ----------
    values : ndarray, shape (observations, ...)

    Returns
    -------
    mean, error, p : ndarray, shape (...)
        The mean, its standard error and the two-sided p. The last two are NaN for a single observation.
    """
    mean = values.mean(axis=0)
    if len(values) < 2:
        return mean, np.full_like(mean, np.nan), np.full_like(mean, np.nan)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    with np.errstate(divide="ignore", invalid="ignore"):
        return mean, error, 2 * special.stdtr(len(values) - 1, -np.abs(mean / error))
