"""Robust linear regression with Tukey's bisquare, as Woolnough et al. 2022 use it."""

import math
from dataclasses import dataclass

import numpy as np

_BISQUARE = 4.685  # times the robust scale; 95% efficient on normal errors


@dataclass(frozen=True)
class RobustFit:
    """The coefficients of a design's columns, with their standard errors."""

    coefficients: np.ndarray
    errors: np.ndarray
    r_squared: float
    """The share of the variance that is explained, with the robust variance in place of the residuals'."""


def robust_fit(design: np.ndarray, values: np.ndarray, resolution: float) -> RobustFit:
    """Fit `values = design @ coefficients` by iteratively reweighted least squares.

    A residual r has the weight (1 - u²)², where u = r / (4.685 s) is clipped to ±1 and the scale s is the
    median of |r| over 0.6745. The fit stops at convergence, or after 100 rounds. The standard errors are
    Huber's for an M-estimate, and assume independent points.

    Parameters
    ----------
    design : ndarray, shape (points, columns)
        The design matrix, with a column of ones if an intercept is wanted.
    values : ndarray, shape (points,)
    resolution : float
        The step of the grid on which the values lie, in their unit. The scale is at least the rounding error,
        `resolution` / √12, so that tied values cannot make it zero.

    Returns
    -------
    RobustFit

    References
    ----------
    Woolnough et al. 2022, section 2, who use MATLAB's `fitlm` with bisquare weights.
    """
    n, n_columns = design.shape
    floor = resolution / math.sqrt(12)
    weights = np.ones(n)
    coefficients = np.zeros(n_columns)
    scaled = np.zeros(n)
    scale = floor
    for _ in range(100):
        root = np.sqrt(weights)
        earlier = coefficients
        coefficients = np.linalg.lstsq(design * root[:, None], values * root)[0]
        residuals = values - design @ coefficients
        scale = max(float(np.median(np.abs(residuals))) / 0.6745, floor)
        scaled = (residuals / (_BISQUARE * scale)).clip(-1, 1)
        weights = (1 - scaled**2) ** 2
        if np.abs(coefficients - earlier).max() < 1e-9:
            break

    # Huber's covariance of an M-estimate, with his correction for small samples.
    influence = scaled * _BISQUARE * scale * weights
    slope = (1 - scaled**2) * (1 - 5 * scaled**2)
    correction = 1 + n_columns / n * slope.var() / slope.mean() ** 2
    spread = max(correction * math.sqrt(influence @ influence / (n - n_columns)) / slope.mean(), floor)
    errors = spread * np.sqrt(np.diag(np.linalg.pinv(design.T @ design)))
    explained = float(np.var(design @ coefficients)) * n
    return RobustFit(coefficients, errors, explained / (explained + (n - n_columns) * spread**2))
