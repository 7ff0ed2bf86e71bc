"""Re-referencing: the common average, current source density (CSD), the Laplacian and bipolar pairs.

A lattice is (rows, columns) of channel indices, with -1 where there is no contact. A strip or a depth lead is
one row. A derived channel is given by its `Weights`, which map recorded channels to coefficients.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.channels.electrodes import fit_sphere

Weights = dict[int, float]


def average_reference(signals: np.ndarray, electrodes: np.ndarray, good: np.ndarray) -> np.ndarray:
    """Subtract the common average, which is the mean of the good electrodes, from every electrode.

    Parameters
    ----------
    signals : ndarray, shape (channels, samples)
    electrodes : ndarray of bool, shape (channels,)
        The channels to re-reference. The others are left as they are.
    good : ndarray of bool, shape (channels,)
        The channels that may enter the average.

    Returns
    -------
    ndarray, shape (channels, samples)
        A new array, or `signals` itself if no electrode is good.

    References
    ----------
    Regev et al. 2018, section 2.8.
    """
    members = electrodes & good
    if not members.any():
        return signals
    referenced = signals - (signals if members.all() else signals[members]).mean(axis=0)
    referenced[~electrodes] = signals[~electrodes]
    return referenced


def grid_csd(lattice: np.ndarray, usable: np.ndarray) -> Iterator[tuple[tuple[int, int], Weights]]:
    """Yield the CSD derivations of a grid or strip: each contact less the mean of its neighbours.

    Neighbours count only as opposite pairs. So an inner contact of a grid has four, one on an edge or a strip
    has two, and corners and ends have no CSD.

    Parameters
    ----------
    lattice : ndarray of int, shape (rows, columns)
    usable : ndarray of bool, shape (channels,)
        The channels that may serve as neighbours.

    Yields
    ------
    place : tuple of int
        The contact's row and column.
    weights : Weights

    References
    ----------
    Regev et al. 2018, section 2.11.
    """
    for place, centre, neighbours in _stencils(lattice, usable):
        if neighbours:
            yield place, {centre: 1.0} | dict.fromkeys(neighbours, -1 / len(neighbours))


def five_point_laplacian(
    lattice: np.ndarray, usable: np.ndarray
) -> Iterator[tuple[tuple[int, int], Weights]]:
    """Yield the Laplacian derivations e₁ + e₂ + e₃ + e₄ - 4 e₀, for contacts with four usable neighbours.

    The sign is opposite to the CSD's. The parameters and what is yielded are as in `grid_csd`.

    References
    ----------
    Srebro 1985, equation 2.
    """
    for place, centre, neighbours in _stencils(lattice, usable):
        if len(neighbours) == 4:
            yield place, {centre: -4.0} | dict.fromkeys(neighbours, 1.0)


def bipolar(lattice: np.ndarray, usable: np.ndarray) -> Iterator[tuple[tuple[int, int], Weights]]:
    """Yield the bipolar derivations: each contact less the next in its row, if that one is usable.

    The parameters and what is yielded are as in `grid_csd`.
    """
    for (row, column), centre in np.ndenumerate(lattice[:, :-1]):
        following = int(lattice[row, column + 1])
        if centre >= 0 and following >= 0 and usable[following]:
            yield (row, column), {int(centre): 1.0, following: -1.0}


def spline_csd(positions_mm: np.ndarray) -> np.ndarray:
    """Return MNE's spherical-spline CSD as a matrix. The CSD is the negative of the surface Laplacian.

    Parameters
    ----------
    positions_mm : ndarray, shape (electrodes, 3)
        The positions on the scalp, to which a sphere is fitted.

    Returns
    -------
    ndarray, shape (electrodes, electrodes)
        `matrix @ potentials` turns V into V/m².
    """
    import mne

    points = positions_mm / 1e3
    centre, radius = fit_sphere(points)
    sphere: Any = (*centre.tolist(), radius)
    names = [str(number) for number in range(len(points))]
    with mne.use_log_level("error"):
        unit_inputs = mne.EvokedArray(np.eye(len(points)), mne.create_info(names, 1.0, "eeg"))
        unit_inputs.set_montage(
            mne.channels.make_dig_montage(dict(zip(names, points, strict=True)), coord_frame="head")
        )
        return np.asarray(mne.preprocessing.compute_current_source_density(unit_inputs, sphere).get_data())


def _stencils(lattice: np.ndarray, usable: np.ndarray) -> Iterator[tuple[tuple[int, int], int, list[int]]]:
    """Yield each contact with its usable neighbours, which count only as opposite pairs."""
    padded = np.pad(lattice, 1, constant_values=-1)
    for (row, column), centre in np.ndenumerate(lattice):
        pairs = (padded[row + 1, [column, column + 2]], padded[[row, row + 2], column + 1])
        if centre >= 0:
            yield (
                (row, column),
                int(centre),
                [int(i) for pair in pairs if pair.min() >= 0 and usable[pair].all() for i in pair],
            )
