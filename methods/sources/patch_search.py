"""Searches for the displacements of the cortical patches that fit the data best (Hagler 2014).

Each stimulus location has 12 patches, one for each area and quadrant of the visual field. A shift is a
patch's displacement on the flattened cortex, in mm. Forward matrices, data and sources are as in `inverse`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...core.source_model import AREAS, SourceModel
from .inverse import solve

STEP_MM = 0.5
LIMIT_MM = 5
"""Hagler gives the step and the limit as 0.002 and 0.02 of his grid's width, and the limit as about 5 mm."""
PRIOR_MS = (0, 170)
QUADRANTS = 4
_SIDE = 2 * LIMIT_MM + 1
_RASTER_MM = 0.5
_NEIGHBOURHOOD = 0.7


@dataclass(frozen=True)
class Prior:
    """The waveforms that the search expects, and their weight in its cost.

    Attributes
    ----------
    sources : ndarray, shape (areas, times)
        The expected waveforms.
    scaled_in : ndarray of bool, shape (times,)
        The times over which they are scaled to the estimate.
    weight : float
        From 0 to 1. It is λ in equation 1 of Hagler 2014.
    """

    sources: np.ndarray
    scaled_in: np.ndarray
    weight: float

    def error(self, sources: np.ndarray) -> float:
        """Return the normalised squared difference between (areas, times) of estimates and the prior.

        Each area's prior is scaled by the absolute value of its least-squares gain, so it constrains shape
        and polarity but not amplitude. The mean squared difference is divided by the scaled prior's peak
        power, which is the largest mean square across areas at any time.
        """
        part = self.sources[:, self.scaled_in]
        gains = np.abs((part * sources[:, self.scaled_in]).sum(axis=1)) / (part**2).sum(axis=1)
        scaled = gains[:, None] * self.sources
        return float(np.mean((sources - scaled) ** 2) / (scaled**2).mean(axis=0).max())


def patch_numbers(model: SourceModel) -> np.ndarray:
    """Return each vertex's patch as (vertices,), from 0 to 11, or a negative number outside V1 to V3.

    The number is 4 × (area - 1) + 2 × hemisphere, plus 1 in the upper visual field.
    """
    upper = np.sin(np.radians(model.angle_deg)) > 0
    return (model.area.astype(int) - 1) * QUADRANTS + 2 * model.hemisphere + upper


def destinations(flat_mm: np.ndarray) -> np.ndarray:
    """Return the vertex nearest to each shifted vertex, for all shifts of whole millimetres within ±5 mm.

    Parameters
    ----------
    flat_mm : ndarray, shape (vertices, 2)
        The positions on the flattened cortex, which are rounded to 0.5 mm for the look-up.

    Returns
    -------
    ndarray of int, shape (121, vertices)
        The rows run through the 11 × 11 shifts, with y changing fastest.
    """
    low = flat_mm.min(axis=0) - LIMIT_MM
    cells = np.rint((flat_mm - low) / _RASTER_MM).astype(int)
    per_mm = round(1 / _RASTER_MM)
    raster = np.moveaxis(np.indices(cells.max(axis=0) + LIMIT_MM * per_mm + 1), 0, 2) * _RASTER_MM + low
    nearest = np.asarray(KDTree(flat_mm).query(raster)[1])
    shifts = np.array([*product(range(-LIMIT_MM, LIMIT_MM + 1), repeat=2)]) * per_mm
    arrivals = nearest[cells[:, 0] + shifts[:, :1], cells[:, 1] + shifts[:, 1:]]
    arrivals[len(shifts) // 2] = np.arange(len(flat_mm))
    return arrivals


def corners(shifts_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the terms of the bilinear interpolation between shifts of whole millimetres.

    Parameters
    ----------
    shifts_mm : ndarray, shape (..., 2)

    Returns
    -------
    rows : ndarray of int, shape (..., 4)
        The four surrounding shifts, as rows of `destinations`.
    shares : ndarray, shape (..., 4)
        Their weights, which sum to 1.
    """
    cells = np.floor(shifts_mm + LIMIT_MM).clip(0, _SIDE - 2).astype(int)
    x, y = np.moveaxis(shifts_mm + LIMIT_MM - cells, -1, 0)
    shares = np.stack([(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y], axis=-1)
    return (cells @ (_SIDE, 1))[..., None] + (0, 1, _SIDE, _SIDE + 1), shares


def greedy_walk(
    cost: Callable[[np.ndarray], float], n_locations: int, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Minimise a cost by greedy random search, starting from no shift.

    Each step adds Gaussian noise with an SD of 0.5 mm to all shifts, clips them to ±5 mm, and is accepted if
    the cost falls.

    Parameters
    ----------
    cost : callable
        Maps (locations, patches, 2) of shifts to a number.
    n_locations : int
        The number of stimulus locations.
    steps : int
        The number of steps to try.
    rng : Generator

    Returns
    -------
    ndarray, shape (locations, patches, 2)
        The best shifts, in mm.

    References
    ----------
    Hagler 2014, Methods, "Optimization of cortical patch locations constrained by prior".
    """
    shifts = np.zeros((n_locations, len(AREAS) * QUADRANTS, 2))
    lowest = cost(shifts)
    for _ in range(steps):
        tried = (shifts + rng.normal(0, STEP_MM, shifts.shape)).clip(-LIMIT_MM, LIMIT_MM)
        if (found := cost(tried)) < lowest:
            shifts = tried
            lowest = found
    return shifts


class DisplacedPatches:
    """Evaluates the forward matrix and the search's cost for any shifts of the patches.

    Each patch's field, and that field's product with the data, are tabulated at every shift of whole
    millimetres. A step of the search then interpolates four rows for each patch, and reads neither the lead
    field nor the data.

    Parameters
    ----------
    model : SourceModel
        The cortex and its lead field.
    weights : ndarray, shape (locations, vertices)
        From `patches.patch_weights`.
    data : ndarray, shape (locations, sensors, times)
    regularisation : float
        As in `inverse.solve`.
    """

    def __init__(
        self, model: SourceModel, weights: np.ndarray, data: np.ndarray, regularisation: float
    ) -> None:
        numbers = patch_numbers(model)
        arrivals = destinations(model.flat_mm)
        gain = model.gain.T.astype(float)
        self._locations, self._n_sensors = data.shape[:2]
        self._regularisation = regularisation
        self._mean = data.mean(axis=(0, 1))
        self._variance = data.var(axis=(0, 1))
        members = [(at, np.flatnonzero(row)) for at, row in enumerate(weights)]
        self._patches = np.array([(at, number) for at, own in members for number in np.unique(numbers[own])])
        table = np.empty((len(self._patches), len(arrivals), self._n_sensors + data.shape[2]))
        for rows, (at, number) in zip(table, self._patches.tolist(), strict=True):
            vertices = members[at][1][numbers[members[at][1]] == number]
            reached = np.flatnonzero(np.bincount(arrivals[:, vertices].ravel()))
            places = np.zeros(len(numbers), int)
            places[reached] = np.arange(len(reached))
            cells = places[arrivals[:, vertices]] + len(reached) * np.arange(len(arrivals))[:, None]
            moved = np.bincount(
                cells.ravel(), np.tile(weights[at, vertices], len(rows)), len(rows) * len(reached)
            )
            fields = moved.reshape(len(rows), -1) @ gain[reached]
            rows[:, : self._n_sensors] = fields
            rows[:, self._n_sensors :] = fields @ data[at]
        self._table = table.reshape(-1, table.shape[2])
        columns = self._patches[:, 0] * len(AREAS) + self._patches[:, 1] // QUADRANTS
        self._starts = 4 * np.searchsorted(columns, np.arange(self._locations * len(AREAS) + 1))

    def forward(self, shifts_mm: np.ndarray) -> np.ndarray:
        """Return the (locations, sensors, areas) forward matrix for (locations, patches, 2) of shifts."""
        return self._rows(shifts_mm)[:, :, : self._n_sensors].swapaxes(1, 2).copy()

    def cost(self, shifts_mm: np.ndarray, prior: Prior | None) -> float:
        """Return the cost w × prior error + (1 - w) × data error, where w is the prior's weight.

        The data error is the mean over time of `inverse.residual_error`, with the sources estimated anew.

        Parameters
        ----------
        shifts_mm : ndarray, shape (locations, patches, 2)
        prior : Prior or None
            With None, the cost is the data error alone.

        References
        ----------
        Hagler 2014, equation 1.
        """
        rows = self._rows(shifts_mm)
        count = self._locations * self._n_sensors
        fields = rows[:, :, : self._n_sensors]
        projection = rows[:, :, self._n_sensors :].sum(axis=0)
        gram = (fields @ fields.swapaxes(1, 2)).sum(axis=0)
        mean = fields.mean(axis=(0, 2))
        sources = solve(gram, projection, self._regularisation)
        # The residual's variance, expanded so that the residual itself is never formed.
        explained = (sources * (2 * projection - gram @ sources)).sum(axis=0) / count
        variance = self._variance + self._mean**2 - explained - (self._mean - mean @ sources) ** 2
        error = float(variance.mean() / self._variance.max())
        return error if prior is None else prior.weight * prior.error(sources) + (1 - prior.weight) * error

    def _rows(self, shifts_mm: np.ndarray) -> np.ndarray:
        cells, shares = corners(shifts_mm[self._patches[:, 0], self._patches[:, 1]])
        cells += _SIDE**2 * np.arange(len(cells))[:, None]
        shape = (len(self._starts) - 1, len(self._table))
        picking = sparse.csr_array((shares.ravel(), cells.ravel(), self._starts), shape=shape)
        return np.asarray(picking @ self._table).reshape(self._locations, len(AREAS), -1)


def neighbourhood_search(
    model: SourceModel, weights: np.ndarray, forward: np.ndarray, data: np.ndarray, regularisation: float
) -> np.ndarray:
    """Replace each area's patches at each location by the single vertex that leaves the least residual.

    Locations and areas are searched once, in turn, with the others held fixed. The candidates lie in the
    quadrant with the most weight, and have at least 70% of its largest weight. The chosen vertex takes the
    area's whole weight at that location.

    Parameters
    ----------
    model : SourceModel
        The cortex and its lead field.
    weights : ndarray, shape (locations, vertices)
        From `patches.patch_weights`.
    forward : ndarray, shape (locations, sensors, areas)
        The forward matrix to start from, which is not changed.
    data : ndarray, shape (locations, sensors, times)
    regularisation : float
        As in `inverse.solve`.

    Returns
    -------
    ndarray, shape (locations, sensors, areas)
        The new forward matrix.

    References
    ----------
    Hagler 2014, Methods, "Exhaustive neighborhood search".
    """
    forward = forward.copy()
    numbers = patch_numbers(model)
    grams = forward.swapaxes(1, 2) @ forward
    projections = forward.swapaxes(1, 2) @ data
    for at, area in product(range(len(forward)), range(len(AREAS))):
        own = np.where(model.area == area + 1, weights[at], 0)
        if not own.any():
            continue
        main = np.where(numbers == np.bincount(numbers.clip(0), own).argmax(), own, 0)
        fields = own.sum() * model.gain[:, main >= _NEIGHBOURHOOD * main.max()].T
        rest = grams.sum(axis=0) - grams[at]
        projection = projections.sum(axis=0)
        others = projection[area] - projections[at, area]
        explained = []
        for field, projected in zip(fields, fields @ data[at], strict=True):
            forward[at, :, area] = field
            projection[area] = others + projected
            sources = solve(gram := rest + forward[at].T @ forward[at], projection, regularisation)
            explained.append(np.sum(sources * (2 * projection - gram @ sources)))
        forward[at, :, area] = fields[np.argmax(explained)]
        grams[at] = forward[at].T @ forward[at]
        projections[at] = forward[at].T @ data[at]
    return forward
