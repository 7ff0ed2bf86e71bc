"""Re-referencing (channels, samples)."""

import numpy as np


def average_reference(signals: np.ndarray, electrodes: np.ndarray, good: np.ndarray) -> np.ndarray:
    """Subtract the mean of the good electrodes from all electrodes. Both are masks over channels."""
    members = electrodes & good
    if not members.any():
        return signals
    referenced = signals.copy()
    referenced[electrodes] -= signals[members].mean(axis=0)
    return referenced
