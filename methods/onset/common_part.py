"""The waveform that a shared reference puts on every electrode.

Under the average reference, a few large responses put their mirror image on all the other electrodes. An
active recording reference does the same. Electrodes with no response of their own then agree to within their
noise, and their mean is that common part.
"""

from collections.abc import Callable

import numpy as np

FEWEST_ELECTRODES = 12
"""With fewer, electrodes that agree may well lie over one source."""
_AGREEING_T = 3.8  # noise alone seldom scores higher on any template
_ROUNDS = 3
_FEWEST_FLAT = 3
_FLAT_SHARE = 0.1

TValues = Callable[[np.ndarray], np.ndarray]
"""From (channels, samples) of waveforms to their (channels, templates) scores, in standard errors."""


def common_part(
    means: np.ndarray,
    electrodes: np.ndarray,
    t_values: TValues,
    subtracted: np.ndarray | None = None,
    noise_ratio: float = 1.0,
) -> np.ndarray | None:
    """Return the waveform that the electrodes share, or None if none can be told from their own responses.

    It is the mean of the electrodes that agree to within 3.8 standard errors on every template.

    Parameters
    ----------
    means
        The averages, as (channels, samples).
    electrodes
        A mask of the good ones that share the reference.
    t_values
        Scores waveforms in each channel's standard errors.
    subtracted
        Under the average reference, the waveform that was taken from them all.
    noise_ratio
        How much noisier they were before that.
    """
    if electrodes.sum() < FEWEST_ELECTRODES:
        return None
    as_recorded = t_values(means if subtracted is None else means + subtracted)
    flat = electrodes & (_largest(as_recorded) < _AGREEING_T * noise_ratio)

    # Most electrodes may agree because they all respond. Then the others are flat as they were recorded.
    majority = _agreeing(_median(means[electrodes]), means, electrodes, t_values)
    if majority.sum() > electrodes.sum() / 2:
        common = means[majority].mean(axis=0)
        nearer_to_flat = (as_recorded**2).sum(axis=1) < (t_values(means - common) ** 2).sum(axis=1)
        if (flat & nearer_to_flat).sum() < max(2, _FLAT_SHARE * electrodes.sum()):
            return common

    if subtracted is None or flat.sum() < _FEWEST_FLAT:
        return None
    flattest = flat & (_largest(as_recorded) <= np.median(_largest(as_recorded)[flat]))
    silent = _agreeing(means[flattest].mean(axis=0), means, flat, t_values)
    return means[silent].mean(axis=0) if silent.sum() >= _FEWEST_FLAT else None


def _agreeing(start: np.ndarray, means: np.ndarray, candidates: np.ndarray, t_values: TValues) -> np.ndarray:
    """Return a mask of the candidates that agree with each other, and lie near the waveform `start`."""
    centre = start
    members = np.zeros_like(candidates)
    for _ in range(_ROUNDS):
        before = members
        members = candidates & (_largest(t_values(means - centre)) < _AGREEING_T)
        if not members.any() or np.array_equal(members, before):
            break
        centre = means[members].mean(axis=0)
    return members


def _median(waves: np.ndarray) -> np.ndarray:
    """Return NumPy's median across (channels, samples), from a sort, which is several times faster."""
    ordered = np.sort(np.ascontiguousarray(waves.T))
    return (ordered[:, (len(waves) - 1) // 2] + ordered[:, len(waves) // 2]) / 2


def _largest(t: np.ndarray) -> np.ndarray:
    return np.abs(t).max(axis=1)
