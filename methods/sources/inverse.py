"""Retinotopy-constrained source estimation, for one participant and for a group (Hagler 2014).

A forward matrix is (locations, sensors, areas), data are (locations, sensors, times), and sources are
(areas, times) in Am.
"""

from collections.abc import Sequence

import numpy as np

_BISQUARE_CUT = 2.0
_ROUNDS = 100
_TOLERANCE = 1e-7
_WEIGHING_SAMPLES = 120  # neighbouring samples say the same about a block's residual


def solve(gram: np.ndarray, projection: np.ndarray, regularisation: float) -> np.ndarray:
    """Return the regularised least-squares sources.

    (FᵀF + λI)⁻¹Fᵀy, from FᵀF and Fᵀy. λ is `regularisation` times the mean diagonal.
    """
    size = float(np.trace(gram)) / len(gram) or 1.0
    return np.linalg.solve(gram / size + max(regularisation, 1e-12) * np.eye(len(gram)), projection / size)


def estimate(forward: np.ndarray, data: np.ndarray, regularisation: float) -> np.ndarray:
    """Return the sources that best explain the data at all locations."""
    stacked = forward.reshape(-1, forward.shape[2])
    return solve(stacked.T @ stacked, stacked.T @ data.reshape(len(stacked), -1), regularisation)


def residual_error(forward: np.ndarray, data: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Return how much of the data the sources leave unexplained.

    (times,): the residual's variance across sensors and locations, over the data's largest.
    """
    return (data - forward @ sources).var(axis=(0, 1)) / data.var(axis=(0, 1)).max()


def crosstalk(forward: np.ndarray, regularisation: float) -> np.ndarray:
    """Return how much the areas leak into each other's estimates.

    (areas, areas): the power that a row's estimate takes from a column's source, over that from its
    own.
    """
    resolution = estimate(forward, forward, regularisation)
    return (resolution / np.diag(resolution)[:, None]) ** 2


def robust_group(
    forwards: Sequence[np.ndarray], data: Sequence[np.ndarray], regularisation: float
) -> tuple[np.ndarray, np.ndarray]:
    """Stack participants, and reweight each one's locations by their residual over all contrasts.

    Each one's data are (contrasts, locations, sensors, times). Return the sources as (contrasts, areas,
    times), and the weights in order. A weight scales both the data and the forward matrix, so it enters the
    normal equations squared.
    """
    n_contrasts = len(data[0])
    # The contrasts lie end to end in time.
    blocks = [
        (forward, np.hstack(list(own)))
        for forwards_of_one, data_of_one in zip(forwards, data, strict=True)
        for forward, own in zip(forwards_of_one, data_of_one.swapaxes(0, 1), strict=True)
    ]
    grams = np.array([f.T @ f for f, _ in blocks])
    projections = np.array([f.T @ y for f, y in blocks])
    step = -(-projections.shape[2] // (n_contrasts * _WEIGHING_SAMPLES))
    thinned = [(f, np.ascontiguousarray(y[:, ::step])) for f, y in blocks]
    weights = np.ones(len(blocks))
    sources = solve(grams.sum(axis=0), projections.sum(axis=0), regularisation)
    for _ in range(_ROUNDS):
        fitted = np.ascontiguousarray(sources[:, ::step])
        earlier = sources
        residuals = np.array([np.abs(y - f @ fitted).mean() for f, y in thinned])
        residuals -= residuals.min()
        if not (scale := np.median(residuals) / 0.6745):
            break
        weights = (1 - (residuals / (_BISQUARE_CUT * scale)).clip(max=1) ** 2) ** 2
        sources = solve(
            np.tensordot(weights**2, grams, 1), np.tensordot(weights**2, projections, 1), regularisation
        )
        if np.abs(sources - earlier).max() <= _TOLERANCE * np.abs(sources).max():
            break
    return np.array(np.hsplit(sources, n_contrasts)), weights
