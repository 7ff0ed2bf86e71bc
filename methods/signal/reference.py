"""References, as (derived, recorded) matrices where they are fixed.

A lattice is (rows, columns) of channel indices, with -1 where there is no contact. A strip or lead is one
row.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.channels.electrodes import fit_sphere

Weights = dict[int, float]


def average_reference(signals: np.ndarray, electrodes: np.ndarray, good: np.ndarray) -> np.ndarray:
    """Subtract the mean of the good electrodes from all electrodes.

    Both are masks over (channels, samples).
    """
    members = electrodes & good
    if not members.any():
        return signals
    referenced = signals - (signals if members.all() else signals[members]).mean(axis=0)
    referenced[~electrodes] = signals[~electrodes]
    return referenced


def grid_csd(lattice: np.ndarray, usable: np.ndarray) -> Iterator[tuple[tuple[int, int], Weights]]:
    """A contact less the mean of its 4 neighbours, or of the 2 in line with it (Regev et al. 2018).

    Yields each contact's place and weights. Corners and ends have no pair of neighbours, and no CSD.
    """
    for place, centre, neighbours in _stencils(lattice, usable):
        if neighbours:
            yield place, {centre: 1.0} | dict.fromkeys(neighbours, -1 / len(neighbours))


def five_point_laplacian(
    lattice: np.ndarray, usable: np.ndarray
) -> Iterator[tuple[tuple[int, int], Weights]]:
    """Four neighbours less four times the centre (Srebro 1985). Its sign is opposite to the CSD's."""
    for place, centre, neighbours in _stencils(lattice, usable):
        if len(neighbours) == 4:
            yield place, {centre: -4.0} | dict.fromkeys(neighbours, 1.0)


def bipolar(lattice: np.ndarray, usable: np.ndarray) -> Iterator[tuple[tuple[int, int], Weights]]:
    """A contact less the next in its row."""
    for (row, column), centre in np.ndenumerate(lattice[:, :-1]):
        following = int(lattice[row, column + 1])
        if centre >= 0 and following >= 0 and usable[following]:
            yield (row, column), {int(centre): 1.0, following: -1.0}


def spline_csd(positions_mm: np.ndarray) -> np.ndarray:
    """MNE's spherical-spline current source density in V/m², as a matrix. It is minus the Laplacian."""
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
