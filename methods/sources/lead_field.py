"""What the sensors see of dipoles along the cortex's normals, by MNE's forward models."""

from typing import Any

import mne
import numpy as np
from scipy.spatial import KDTree


def free_forward(points_mm: np.ndarray, info: mne.Info, trans: Any, conductor: Any) -> mne.Forward:
    """Points are in the MRI's frame. MNE leaves out those beyond the inner skull."""
    with mne.use_log_level("error"):
        places: Any = {"rr": points_mm / 1e3, "nn": np.tile([0.0, 0, 1], (len(points_mm), 1))}
        forward: Any = mne.make_forward_solution(
            info, trans, mne.setup_volume_source_space(pos=places), conductor
        )
    return forward


def normal_gain(
    forward: mne.Forward, points_mm: np.ndarray, normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return (sensors, vertices), and how many mm each vertex lies from the source that stands in for it.

    The field changes slowly with position and fast with orientation, so each vertex takes the nearest
    source's place and keeps its own normal. `forward` has three Cartesian columns a source.
    """
    to_head = forward["mri_head_t"]["trans"]
    distances, nearest = KDTree(forward["source_rr"]).query(
        points_mm / 1e3 @ to_head[:3, :3].T + to_head[:3, 3]
    )
    fields = forward["sol"]["data"].reshape(forward["nchan"], -1, 3)
    gain = np.einsum("svk,vk->sv", fields[:, nearest], normals @ to_head[:3, :3].T)
    return gain.astype(np.float32), 1e3 * np.asarray(distances)
