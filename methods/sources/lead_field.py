"""The lead field of dipoles normal to the cortex, from MNE's forward models."""

from typing import Any

import mne
import numpy as np
from scipy.spatial import KDTree


def free_forward(points_mm: np.ndarray, info: mne.Info, trans: Any, conductor: Any) -> mne.Forward:
    """Compute MNE's forward solution for dipoles of free orientation at given points.

    Parameters
    ----------
    points_mm : ndarray, shape (points, 3)
        In the MRI's frame. MNE leaves out those beyond the inner skull.
    info : mne.Info
        The sensors.
    trans, conductor
        The transform between head and MRI, and the head model, as `mne.make_forward_solution` takes them for
        `trans` and `bem`.

    Returns
    -------
    mne.Forward
        With three Cartesian columns for each source.
    """
    with mne.use_log_level("error"):
        places: Any = {"rr": points_mm / 1e3, "nn": np.tile([0.0, 0, 1], (len(points_mm), 1))}
        forward: Any = mne.make_forward_solution(
            info, trans, mne.setup_volume_source_space(pos=places), conductor
        )
    return forward


def normal_gain(
    forward: mne.Forward, points_mm: np.ndarray, normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lead field of a dipole along each vertex's normal.

    The field changes slowly with position and fast with orientation, so each vertex takes the position of the
    nearest source in `forward` and keeps its own normal.

    Parameters
    ----------
    forward : mne.Forward
        In the head's frame, with three Cartesian columns for each source.
    points_mm, normals : ndarray, shape (vertices, 3)
        The positions and the unit normals, in the MRI's frame.

    Returns
    -------
    gain : ndarray of float32, shape (sensors, vertices)
        In the sensors' SI unit per Am.
    distances_mm : ndarray, shape (vertices,)
        From each vertex to the source whose position it takes.
    """
    to_head = forward["mri_head_t"]["trans"]
    distances, nearest = KDTree(forward["source_rr"]).query(
        points_mm / 1e3 @ to_head[:3, :3].T + to_head[:3, 3]
    )
    fields = forward["sol"]["data"].reshape(forward["nchan"], -1, 3)
    gain = np.einsum("svk,vk->sv", fields[:, nearest], normals @ to_head[:3, :3].T)
    return gain.astype(np.float32), 1e3 * np.asarray(distances)
