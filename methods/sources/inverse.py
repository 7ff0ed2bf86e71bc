"""Retinotopy-constrained source estimation, for one participant and for a group (Hagler 2014).

The model is y = F s + noise. Each visual area has one waveform in s, which is the same for every stimulus
location, and the noise covariance is taken to be the identity. The forward matrix F is (locations, sensors,
areas) in the sensors' unit per Am, the data y are (locations, sensors, times), and the sources s are (areas,
times) in Am.
"""

from collections.abc import Sequence

import numpy as np

_BISQUARE_CUT = 2.0
_ROUNDS = 100
_TOLERANCE = 1e-7
_WEIGHING_SAMPLES = 120  # per contrast; neighbouring samples have nearly the same residual


def solve(gram: np.ndarray, projection: np.ndarray, regularisation: float) -> np.ndarray:
    """Solve the ridge regression s = (FᵀF + λI)⁻¹ Fᵀy from its normal equations.

    Parameters
    ----------
    gram : ndarray, shape (areas, areas)
        FᵀF, over all locations and sensors.
    projection : ndarray, shape (areas, times)
        Fᵀy.
    regularisation : float
        λ as a share of the mean diagonal of FᵀF.

    Returns
    -------
    ndarray, shape (areas, times)
    """
    size = float(np.trace(gram)) / len(gram) or 1.0
    return np.linalg.solve(gram / size + max(regularisation, 1e-12) * np.eye(len(gram)), projection / size)


def estimate(forward: np.ndarray, data: np.ndarray, regularisation: float) -> np.ndarray:
    """Estimate the areas' waveforms from all stimulus locations at once, by ridge regression.

    Parameters
    ----------
    forward : ndarray, shape (locations, sensors, areas)
    data : ndarray, shape (locations, sensors, times)
    regularisation : float
        As in `solve`.

    Returns
    -------
    ndarray, shape (areas, times)
        In Am.

    References
    ----------
    Hagler 2014, Methods, "Retinotopy constrained source estimation (RCSE)".
    """
    stacked = forward.reshape(-1, forward.shape[2])
    return solve(stacked.T @ stacked, stacked.T @ data.reshape(len(stacked), -1), regularisation)


def residual_error(forward: np.ndarray, data: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Return the normalised residual error: the variance of y - F s, over the largest variance of y in time.

    Both variances are taken across sensors and locations.

    Parameters
    ----------
    forward : ndarray, shape (locations, sensors, areas)
    data : ndarray, shape (locations, sensors, times)
    sources : ndarray, shape (areas, times)

    Returns
    -------
    ndarray, shape (times,)

    References
    ----------
    Hagler 2014, Methods, "Retinotopy constrained source estimation (RCSE)".
    """
    return (data - forward @ sources).var(axis=(0, 1)) / data.var(axis=(0, 1)).max()


def crosstalk(forward: np.ndarray, regularisation: float) -> np.ndarray:
    """Return the crosstalk between areas, (Rᵢⱼ / Rᵢᵢ)², from the resolution matrix R = (FᵀF + λI)⁻¹ FᵀF.

    Parameters
    ----------
    forward : ndarray, shape (locations, sensors, areas)
    regularisation : float
        As in `solve`.

    Returns
    -------
    ndarray, shape (areas, areas)
        The power that the estimate of area i takes from a source in area j, relative to an equal source in i.
    """
    resolution = estimate(forward, forward, regularisation)
    return (resolution / np.diag(resolution)[:, None]) ** 2


def robust_group(
    forwards: Sequence[np.ndarray], data: Sequence[np.ndarray], regularisation: float
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate one set of waveforms for all participants, by iteratively reweighted least squares.

    Each pair of participant and location gets a weight from its mean absolute residual over contrasts,
    sensors and up to about 120 times. The smallest such residual is subtracted, and the rest are scaled by
    their median over 0.6745 and passed through Tukey's bisquare with a cutoff of 2. A weight scales both the
    data and the forward matrix, so it enters the normal equations squared. The iteration stops at a relative
    change of 1e-7, or after 100 rounds.

    Parameters
    ----------
    forwards : sequence of ndarray, each of shape (locations, sensors, areas)
        One for each participant.
    data : sequence of ndarray, each of shape (contrasts, locations, sensors, times)
        One for each participant. The contrasts are the stimuli's levels of luminance contrast.
    regularisation : float
        As in `solve`.

    Returns
    -------
    sources : ndarray, shape (contrasts, areas, times)
        In Am.
    weights : ndarray, shape (participants × locations,)
        From 0 to 1, participant by participant.

    References
    ----------
    Hagler 2014, Methods, "Group-constrained RCSE".
    """
    n_contrasts = len(data[0])
    # Concatenate the contrasts along time, so that they share their weights.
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
