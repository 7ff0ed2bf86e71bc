"""An epoch stored at a coarse time step, and interpolated when it is read."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class SteppedEpoch:
    """Stands for the (channels, times) array `steps @ to_times`, in a fraction of its memory."""

    steps: np.ndarray
    """(channels, steps)."""
    to_times: np.ndarray
    """The (steps, times) matrix that interpolates them, which all trials share."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of channels and times."""
        return len(self.steps), self.to_times.shape[1]

    def __getitem__(self, place: int | tuple[np.ndarray, slice]) -> np.ndarray:
        """Return one channel, or a stretch of several."""
        channels, times = place if isinstance(place, tuple) else (place, slice(None))
        return self.steps[channels] @ self.to_times[:, times]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.steps @ self.to_times, dtype)


Epoch = np.ndarray | SteppedEpoch
