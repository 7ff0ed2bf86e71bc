"""Maps of Laplacian amplitude on the cortex beneath the electrodes (Srebro 1985).

Directions are unit vectors from the head's centre: x to the right ear, y to the nose, z up.
"""

import numpy as np

from .three_sphere import CORTEX_CM

TROUGH_MS = (80.0, 140.0)
PEAK_MS = (140.0, 220.0)
_KERNEL_WIDTH = 0.794  # 2σ² over the spacing squared


def project(directions: np.ndarray, touching: np.ndarray) -> np.ndarray:
    """Project directions onto a flat map, by Mercator's projection onto a cylinder around the cortex.

    Parameters
    ----------
    directions : ndarray, shape (points, 3)
    touching : ndarray, shape (3,)
        The direction that becomes the map's origin, such as that of Oz.

    Returns
    -------
    ndarray, shape (points, 2)
        Right and up as seen from behind, in cm. The scale is that of the cortex along the map's equator.
    """
    right, up, out = (directions @ _axes(touching).T).T
    return CORTEX_CM * np.column_stack([np.arctan2(right, out), np.arctanh(up.clip(-0.999, 0.999))])


def unproject(right_cm: np.ndarray, up_cm: np.ndarray, touching: np.ndarray) -> np.ndarray:
    """Invert `project`: return the (..., 3) directions of map points whose coordinates are each (...)."""
    longitude = right_cm / CORTEX_CM
    up = np.tanh(up_cm / CORTEX_CM)
    level = np.sqrt(1 - up**2)
    return np.stack([level * np.sin(longitude), up, level * np.cos(longitude)], axis=-1) @ _axes(touching)


def cortical_distances_cm(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Return the (..., n) great-circle distances on the cortex between directions (..., 3) and (n, 3)."""
    return CORTEX_CM * np.arccos((these @ those.T).clip(-1, 1))


def mean_spacing_cm(electrodes: np.ndarray) -> float:
    """Return the spacing on the cortex of (electrodes, 3) directions, which for an even grid is its pitch.

    It is the median over electrodes of the mean distance to the three nearest.
    """
    nearest = np.sort(cortical_distances_cm(electrodes, electrodes), axis=1)[:, 1:4]
    return float(np.median(nearest.mean(axis=1)))


def map_kernel(points: np.ndarray, electrodes: np.ndarray) -> np.ndarray:
    """Return the weights that interpolate Laplacian amplitudes between the electrodes.

    An electrode at the cortical distance r has the weight (1 - r² / 2σ²) exp(-r² / 2σ²), with 2σ² = 0.794 ×
    spacing². The paper prints the spacing without its square.

    Parameters
    ----------
    points : ndarray, shape (..., 3)
        The directions at which the map is evaluated.
    electrodes : ndarray, shape (electrodes, 3)
        The directions of the Laplacians' centre electrodes.

    Returns
    -------
    ndarray, shape (..., electrodes)
        The map is `weights @ amplitudes`.

    References
    ----------
    Srebro 1985, equation 3.
    """
    ratio = cortical_distances_cm(points, electrodes) ** 2 / (
        _KERNEL_WIDTH * mean_spacing_cm(electrodes) ** 2
    )
    return (1 - ratio) * np.exp(-ratio)


def trough_to_peak(waves: np.ndarray, times_ms: np.ndarray) -> tuple[np.ndarray, int, float, float]:
    """Measure one octant's trough-to-peak amplitude at every electrode.

    The trough is sought from 80 to 140 ms and the peak from 140 to 220 ms, in both polarities. The electrode
    with the largest swing sets the two latencies, and all others are read at those. So a surround of the
    opposite sign keeps its sign, and noise is not rectified into a response.

    Parameters
    ----------
    waves : ndarray, shape (electrodes, times)
        The averaged Laplacian responses.
    times_ms : ndarray, shape (times,)

    Returns
    -------
    amplitudes : ndarray, shape (electrodes,)
        The later value less the earlier, which is negative for an inverted response.
    strongest : int
        The electrode that set the latencies.
    first_ms, second_ms : float
        The two latencies.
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
