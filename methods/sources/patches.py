"""The patch of cortex that each stimulus drives, and the forward matrix of those patches (Hagler 2014)."""

from collections.abc import Sequence

import numpy as np

from ...core.source_model import AREAS, SourceModel
from ...core.visual_field import Sector

_REFERENCE_DEG = 6.0
_FLOOR = 0.01  # of a receptive field's peak, which also cuts off this share of its sum
_POINTS = 16  # of the integration grid over a stimulus, in radius and in angle


def patch_weights(
    model: SourceModel, sectors: Sequence[Sector], sizes_deg: Sequence[float], slopes: Sequence[float]
) -> np.ndarray:
    """Return how strongly each stimulus drives each vertex: the share of its receptive field that is covered.

    A receptive field is a Gaussian with σ = size + slope × (eccentricity - 6°), and at least 0.1°. It is cut
    off at 1% of its peak, sums to 1, and may reach across both meridians. Each area's weights are then scaled
    to sum to 1 at the average location, so that a source is the dipole moment of a whole patch.

    Parameters
    ----------
    model : SourceModel
        The cortex and its retinotopy.
    sectors : sequence of Sector
        The stimulus locations.
    sizes_deg, slopes : sequence of float
        For V1, V2 and V3: σ at an eccentricity of 6°, and its growth in degrees per degree.

    Returns
    -------
    ndarray, shape (locations, vertices)
        Zero outside the three areas.

    References
    ----------
    Hagler 2014, Methods, "Retinotopy constrained source estimation (RCSE)". The paper does not state the
    reference of 6° or the scaling, which are defaults of the author's later code.
    """
    visual = np.flatnonzero(model.area)
    middles = (np.arange(_POINTS) + 0.5) / _POINTS
    area = model.area[visual] - 1
    eccentricity = model.eccentricity_deg[visual]
    sigma = (np.take(sizes_deg, area) + np.take(slopes, area) * (eccentricity - _REFERENCE_DEG)).clip(0.1)
    centres = eccentricity * np.exp(1j * np.radians(model.angle_deg[visual]))
    weights = np.zeros((len(sectors), len(model.area)))
    for row, sector in zip(weights, sectors, strict=True):
        depth = sector.outer_deg - sector.inner_deg
        width = np.radians(sector.last_deg - sector.first_deg)
        radii = sector.inner_deg + depth * middles
        angles = np.radians(sector.first_deg) + width * middles
        points = np.outer(radii, np.exp(1j * angles)).ravel()
        near = np.abs(centres - points.mean()) < np.abs(points - points.mean()).max() + 3.1 * sigma
        fields = np.exp(-0.5 * (np.abs(centres[near, None] - points) / sigma[near, None]) ** 2)
        covered = np.where(fields >= _FLOOR, fields, 0) @ (np.abs(points) * depth * width / _POINTS**2)
        row[visual[near]] = covered / (2 * np.pi * sigma[near] ** 2 * (1 - _FLOOR))
    for number in range(1, len(AREAS) + 1):
        own = model.area == number
        weights[:, own] /= weights[:, own].sum(axis=1).mean() or 1
    return weights


def forward_matrix(gain: np.ndarray, area: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the forward matrix F: for each location and area, the weighted sum of its vertices' lead fields.

    Parameters
    ----------
    gain : ndarray, shape (sensors, vertices)
        The lead field.
    area : ndarray, shape (vertices,)
        1 to 3 for V1 to V3, and 0 elsewhere.
    weights : ndarray, shape (locations, vertices)
        From `patch_weights`.

    Returns
    -------
    ndarray, shape (locations, sensors, areas)
    """
    own = [area == number for number in range(1, len(AREAS) + 1)]
    return np.stack([weights[:, each] @ gain[:, each].T for each in own], axis=2)


def average_referenced(values: np.ndarray, axis: int) -> np.ndarray:
    """Subtract the mean over the sensors' `axis`, so that EEG and its forward model share one reference."""
    return values - values.mean(axis=axis, keepdims=True)
