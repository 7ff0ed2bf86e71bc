"""Retinotopy from phase-encoded fMRI, and the template of V1, V2 and V3 fitted to it (Hagler 2014).

The template's coordinates are `across`, from -3 to 3 with one unit for each strip and the upper field
positive, and `along`, from 0 at the smallest eccentricity to 1 at the largest.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import optimize, signal, sparse

_SHAPE_PRIOR = 0.02  # ridge penalty, which pulls poorly constrained shape parameters towards zero
_COARSE_VERTICES = 1500
_SPACINGS_MM = (24.0, 12.0, 12.0)
_SAFE_SHIFT = 0.4  # of the lattice's spacing, below which a cubic B-spline is one to one (Choi and Lee 2000)
_SMOOTHNESS = 0.02


@dataclass(frozen=True)
class TemplateFit:
    """Each vertex's place in the template of V1, V2 and V3, as (vertices,)."""

    across: np.ndarray
    along: np.ndarray
    deformed_mm: np.ndarray
    """(vertices, 2): the flat patch after the fine fit's deformation."""
    misfit: float
    """Mean squared distance between measured and fitted unit phasors: 0 is perfect, and 2 is chance."""

    @property
    def area(self) -> np.ndarray:
        """Each vertex's area, from 1 to 3, or 0 outside them."""
        inside = (np.abs(self.across) < 3) & (self.along >= 0) & (self.along <= 1)
        return np.where(inside, np.abs(self.across).astype(int) + 1, 0)

    @property
    def elevation(self) -> np.ndarray:
        """Each vertex's angle above the horizontal meridian, in radians."""
        return elevation(self.across)


def encoded_phase(forward: np.ndarray, backward: np.ndarray, cycles: int, delay_cycles: float) -> np.ndarray:
    """Return each vertex's response phase in a phase-encoded (travelling wave) fMRI experiment.

    Each series is detrended, and its Fourier component at the stimulus frequency is corrected for the
    haemodynamic delay. Averaging the forward phasor with the conjugate of the backward one cancels whatever
    delay is left.

    Parameters
    ----------
    forward, backward : ndarray, shape (vertices, frames)
        The time series for the two directions of the stimulus.
    cycles : int
        The stimulus cycles in each series.
    delay_cycles : float
        The haemodynamic delay, as a share of one cycle.

    Returns
    -------
    ndarray of complex, shape (vertices,)
        The angle is the preferred position in the forward cycle. The length, from 0 to 1, is the coherence
        with the stimulus.

    References
    ----------
    Hagler 2014, Methods, "Retinotopic mapping and map fitting".
    """
    phasors = []
    for series in (forward, backward):
        frames = series.shape[1]
        series = np.asarray(signal.detrend(series))
        component = series @ np.exp(2j * np.pi * (cycles * np.arange(frames) / frames - delay_cycles))
        phasors.append(component / np.sqrt(frames / 2 * (series**2).sum(axis=1)).clip(1e-30))
    return (phasors[0] + phasors[1].conj()) / 2


def elevation(across: np.ndarray) -> np.ndarray:
    """Return the polar angle above the horizontal meridian, in radians, at the template coordinate `across`.

    The angle reverses at each border between areas, and does so once more into V3A and V4.
    """
    return np.sign(across) * np.abs(np.arcsin(np.sin(np.pi / 2 * across.clip(-3.5, 3.5))))


def fit_template(flat_mm: np.ndarray, wedge: np.ndarray, ring: np.ndarray) -> TemplateFit:
    """Fit the template of V1, V2 and V3 to one hemisphere's maps of polar angle and eccentricity.

    The cost is the squared distance between measured and predicted unit phasors, weighted by the coherence. A
    coarse least-squares fit of 21 parameters, from many starts, places and shapes the template. Three smooth
    B-spline deformations then refine it. Each is bounded, so that the map cannot fold.

    Parameters
    ----------
    flat_mm : ndarray, shape (vertices, 2)
        The flattened occipital patch.
    wedge, ring : ndarray of complex, shape (vertices,)
        Phasors whose length is the coherence. The angle of `wedge` is the elevation, and that of `ring` is 2π
        times `along`.

    Returns
    -------
    TemplateFit

    References
    ----------
    Hagler 2014, Methods, "Retinotopic mapping and map fitting". The B-splines are our choice.
    """
    centred = flat_mm - flat_mm.mean(axis=0)
    few = np.arange(0, len(centred), -(-len(centred) // _COARSE_VERTICES))

    def residuals(parameters: np.ndarray, used: np.ndarray) -> np.ndarray:
        errors = _errors(_coarse(centred[used], parameters), wedge[used], ring[used]).ravel() / np.sqrt(
            len(used)
        )
        return np.r_[np.real(errors), np.imag(errors), _SHAPE_PRIOR * parameters[:16]]

    def improved(starts: list[np.ndarray], used: np.ndarray, rounds: int) -> list[np.ndarray]:
        fits = [
            optimize.least_squares(residuals, start, x_scale=0.1, max_nfev=rounds, args=(used,))
            for start in starts
        ]
        return [fit.x for fit in sorted(fits, key=lambda fit: fit.cost)]

    # The maps repeat from strip to strip, so start from many reflections, rotations and shifts.
    starts = []
    for mirror, shift in product((1, -1), (-2, -1, -0.5, 0, 0.5, 1, 2)):
        grid = product((0.7, 1, 1.4), (0.7, 1.1), np.arange(16) * np.pi / 8)
        tried = [np.r_[np.zeros(16), mirror * width, length, turn, shift, 0] for width, length, turn in grid]
        starts += sorted(tried, key=lambda start: np.sum(residuals(start, few[::3]) ** 2))[:2]
    parameters = improved(improved(starts, few[::3], 10)[:4], few, 40)[0]
    for spacing_mm in _SPACINGS_MM:
        centred = _deformed(centred, spacing_mm, parameters, wedge, ring)
    across, along = _coarse(centred, parameters)
    misfit = np.sum(np.abs(_errors((across, along), wedge, ring)) ** 2) / np.sum(np.abs([wedge, ring]))
    return TemplateFit(across, along, centred, float(misfit))


def _coarse(points_mm: np.ndarray, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `across` and `along` under the coarse fit.

    Its parameters are 4 widths, 6 lengths, 5 terms of a curve, the taper, 2 scales, the rotation and 2
    shifts.
    """
    widths, lengths, curve, (taper, width, length, rotation, *shift) = np.split(parameters, (4, 10, 15))
    turned = (points_mm @ np.array([1, 1j])) * np.exp(-1j * rotation)
    x = turned.real / (11 * width) - shift[0]
    y = turned.imag / (45 * length) - shift[1]
    y = y - np.polyval(np.r_[curve, 0], (x / 3).clip(-1.5, 1.5))
    x = x * np.exp(-(taper * y).clip(-3, 3))
    lower = np.cumsum(np.r_[1, np.exp(widths[:2]), 100])
    upper = np.cumsum(np.r_[1, np.exp(widths[2:]), 100])
    across = np.interp(x, np.r_[-lower[::-1], upper], (-103, -3, -2, -1, 1, 2, 3, 103))
    return across, (y + 0.5) / np.exp(np.interp(across, np.arange(6) - 2.5, lengths))


def _errors(place: tuple[np.ndarray, np.ndarray], wedge: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """(2, vertices): the differences in the cosine and sine of both phases, weighted by their coherence."""
    measured = np.array([wedge, ring])
    expected = np.exp(1j * np.array([elevation(place[0]), 2 * np.pi * place[1].clip(0, 1)]))
    return np.sqrt(np.abs(measured)) * (expected - np.exp(1j * np.angle(measured)))


def _deformed(
    points_mm: np.ndarray, spacing_mm: float, parameters: np.ndarray, wedge: np.ndarray, ring: np.ndarray
) -> np.ndarray:
    """Move the vertices by a B-spline whose control points are bounded, so that it cannot fold."""
    basis, shape = _spline_basis((points_mm - points_mm.min(axis=0)) / spacing_mm)
    steps = [sparse.csr_array(np.diff(np.eye(count), axis=0)) for count in shape]
    slopes = sparse.vstack([sparse.kron(steps[0], np.eye(shape[1])), sparse.kron(np.eye(shape[0]), steps[1])])
    stiffness = sparse.csr_array(slopes.T @ slopes) * (_SMOOTHNESS * len(points_mm) / np.prod(shape))

    def misfits(moved: np.ndarray) -> np.ndarray:
        return (np.abs(_errors(_coarse(moved, parameters), wedge, ring)) ** 2).sum(axis=0)

    def cost(flat_controls: np.ndarray) -> tuple[float, np.ndarray]:
        controls = flat_controls.reshape(-1, 2)
        moved = points_mm + basis @ controls
        strain = stiffness @ controls / spacing_mm**2 * 25
        here = misfits(moved)
        gradient = np.column_stack([misfits(moved + step) - here for step in 1e-4 * np.eye(2)]) / 1e-4
        return float(here.sum() + (controls * strain).sum()), (basis.T @ gradient + 2 * strain).ravel()

    limit = _SAFE_SHIFT * spacing_mm
    start = np.zeros(2 * shape[0] * shape[1])
    fit = optimize.minimize(
        cost, start, jac=True, bounds=[(-limit, limit)] * len(start), options={"maxiter": 60}
    )
    return points_mm + basis @ fit.x.reshape(-1, 2)


def _spline_basis(places: np.ndarray) -> tuple[sparse.csr_array, tuple[int, int]]:
    cells = places.astype(int)
    t = places % 1
    weights = np.stack([(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, 1 + 3 * t * (1 + t - t**2), t**3], axis=2) / 6
    rows, columns = (cells.max(axis=0) + 4).tolist()
    controls = (
        (cells[:, 0, None, None] + np.arange(4)[:, None]) * columns + cells[:, 1, None, None] + np.arange(4)
    )
    values = weights[:, 0, :, None] * weights[:, 1, None, :]
    vertices = np.repeat(np.arange(len(places)), 16)
    basis = sparse.csr_array(
        (values.ravel(), (vertices, controls.ravel())), shape=(len(places), rows * columns)
    )
    return basis, (rows, columns)
