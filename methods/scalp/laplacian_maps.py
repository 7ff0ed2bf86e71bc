"""Maps of Laplacian amplitude on the cortex beneath the electrodes (Srebro 1985).

Directions are unit vectors from the head's centre: x to the right ear, y to the nose, z up.
"""

import numpy as np

from .three_sphere import CORTEX_CM

TROUGH_MS = (80.0, 140.0)
PEAK_MS = (140.0, 220.0)
_KERNEL_WIDTH = 0.794  # 2σ² over the spacing squared


def project(directions: np.ndarray, touching: np.ndarray) -> np.ndarray:
    """Mercator's projection onto a cylinder that touches the cortex at `touching`, as cm right and up."""
    right, up, out = (directions @ _axes(touching).T).T
    return CORTEX_CM * np.column_stack([np.arctan2(right, out), np.arctanh(up.clip(-0.999, 0.999))])


def unproject(right_cm: np.ndarray, up_cm: np.ndarray, touching: np.ndarray) -> np.ndarray:
    """Return the directions of points on the map. It undoes `project`."""
    longitude = right_cm / CORTEX_CM
    up = np.tanh(up_cm / CORTEX_CM)
    level = np.sqrt(1 - up**2)
    return np.stack([level * np.sin(longitude), up, level * np.cos(longitude)], axis=-1) @ _axes(touching)


def cortical_distances_cm(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Return the distance along the cortex from each of `these` to each of `those`."""
    return CORTEX_CM * np.arccos((these @ those.T).clip(-1, 1))


def mean_spacing_cm(electrodes: np.ndarray) -> float:
    """The median electrode's mean distance to its three nearest, on the cortex. On a grid, its pitch."""
    nearest = np.sort(cortical_distances_cm(electrodes, electrodes), axis=1)[:, 1:4]
    return float(np.median(nearest.mean(axis=1)))


def map_kernel(points: np.ndarray, electrodes: np.ndarray) -> np.ndarray:
    """Return (..., electrodes), the weights of the paper's equation 3."""
    ratio = cortical_distances_cm(points, electrodes) ** 2 / (
        _KERNEL_WIDTH * mean_spacing_cm(electrodes) ** 2
    )
    return (1 - ratio) * np.exp(-ratio)


def trough_to_peak(waves: np.ndarray, times_ms: np.ndarray) -> tuple[np.ndarray, int, float, float]:
    """For one octant's (electrodes, times), return the amplitudes, the strongest electrode and two latencies.

    The strongest electrode, of either polarity, sets the latencies, and the others are read at the same
    two. So a surround of the opposite sign stays negative, and noise is not rectified into a response. An
    amplitude is the later value less the earlier, and so is negative where the response is upside down.
    """
    early, late = (
        np.flatnonzero((times_ms >= low) & (times_ms <= high)) for low, high in (TROUGH_MS, PEAK_MS)
    )
    both = np.array([waves, -waves])
    swings = both[:, :, late].max(axis=2) - both[:, :, early].min(axis=2)
    polarity, strongest = np.unravel_index(swings.argmax(), swings.shape)
    first = early[both[polarity, strongest, early].argmin()]
    second = late[both[polarity, strongest, late].argmax()]
    return waves[:, second] - waves[:, first], int(strongest), float(times_ms[first]), float(times_ms[second])


def _axes(touching: np.ndarray) -> np.ndarray:
    """Right, up and outwards, as someone behind the head sees them."""
    up = np.cross(touching, (1, 0, 0))
    up /= np.linalg.norm(up)
    return np.array([np.cross(up, touching), up, touching])
