"""Tells a large response from an artifact, without the help of the marker's label."""

from collections import defaultdict, deque

import numpy as np
from scipy import ndimage

_REMEMBERED = 20
_SMOOTHING_MS = 12.0
_ALIKE = 0.7  # the cosine between two courses of energy
_ALIKE_SHARE = 0.35
_SIZE_RATIO = 4.0


class Deflections:
    """Each channel's recent deflections beyond its limit.

    An artifact comes at any time. A response leaves the baseline alone, and comes at the same time as many
    of the channel's other large deflections. Their energy is compared, so that a burst of gamma counts too.
    """

    def __init__(self, times_ms: np.ndarray) -> None:
        self._n_baseline = int((times_ms <= 0).sum())
        self._smoothing = _SMOOTHING_MS / float(times_ms[1] - times_ms[0])
        self._courses: dict[int, deque[np.ndarray]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))

    def remember(self, epoch: np.ndarray, large: np.ndarray) -> None:
        """Take note of the channels that `large` marks. A trial is remembered before it is asked about."""
        for channel in np.flatnonzero(large).tolist():
            self._courses[channel].append(self._energy(epoch[channel]))

    def responses(self, epoch: np.ndarray, large: np.ndarray, limit: np.ndarray) -> np.ndarray:
        """Return a mask of those among the `large` channels whose deflection is a response."""
        found = np.zeros(len(epoch), bool)
        for channel in np.flatnonzero(large).tolist():
            quiet_before = np.ptp(epoch[channel, : self._n_baseline]) <= limit[channel] / 2
            if quiet_before and len(self._courses[channel]) > 1:
                found[channel] = self._is_usual(
                    self._energy(epoch[channel]), np.array(self._courses[channel])
                )
        return found

    def _energy(self, wave: np.ndarray) -> np.ndarray:
        deflection = wave.astype(np.float64) - np.median(wave[: self._n_baseline])
        energy = ndimage.gaussian_filter1d(deflection**2, self._smoothing)
        return energy[:: max(1, int(self._smoothing))]

    @staticmethod
    def _is_usual(course: np.ndarray, remembered: np.ndarray) -> bool:
        size = np.linalg.norm(course)
        sizes = np.linalg.norm(remembered, axis=1)
        alike = remembered @ course > _ALIKE * sizes * size
        alike &= np.abs(np.log(sizes / size)) < 2 * np.log(_SIZE_RATIO)
        others = int(alike.sum()) - 1  # it is among them itself
        return others >= max(1, _ALIKE_SHARE * (len(remembered) - 1))
