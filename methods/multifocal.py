"""Each patch's waveform in a multifocal run, by least squares on all patches and lags.

The model is that every frame adds the waveforms of the patches that it shows. A patch's difference wave, its
frames' average less that of the others, then estimates its waveform without bias. But it also holds whatever
the other patches, in the same frames and in the overlapping ones, happened to correlate with it. Those
correlations are known from the markers alone, so they can be solved for. The normal equations need only the
difference waves, and no single trial.
"""

import numpy as np

_RIDGE = 0.01
_FRAMES_PER_UNKNOWN = 2  # with fewer, the solution would be noisier than the difference waves


def coincidences(shown: np.ndarray, times_s: np.ndarray, interval_s: float, n_lags: int) -> np.ndarray:
    """Return how much of each patch's waveform each difference wave holds.

    Parameters
    ----------
    shown : ndarray of bool, shape (frames, patches)
        The patches of the kept frames. A frame that was rejected counts as noise in its neighbours.
    times_s : ndarray, shape (frames,)
        Their times.
    interval_s : float
        The usual time from one frame to the next.
    n_lags : int
        The number of intervals that an epoch spans.

    Returns
    -------
    ndarray, shape (2 × n_lags - 1, patches, patches)
        At [n_lags - 1 + k, p, q], the weight in p's difference wave of q's waveform from k frames earlier.
    """
    centred = shown - shown.mean(axis=0)
    weights = centred / (centred**2).sum(axis=0).clip(1e-9)  # which make a difference wave of the epochs
    steps = np.rint(np.diff(times_s) / interval_s)
    beats = np.r_[0, np.cumsum(np.where(steps > 0, np.minimum(steps, n_lags), n_lags))]
    each = []
    for lag in range(1 - n_lags, n_lags):
        earlier = np.searchsorted(beats, beats - lag).clip(0, len(beats) - 1)
        exists = beats[earlier] == beats - lag
        each.append(weights[exists].T @ centred[earlier[exists]])
    return np.array(each)


def can_regress(n_frames: int, n_patches: int, n_lags: int) -> bool:
    """Say whether there are enough frames to solve for the overlap."""
    return n_frames >= _FRAMES_PER_UNKNOWN * n_patches * n_lags


def regressed(differences: np.ndarray, weights: np.ndarray, interval: int, n_baseline: int) -> np.ndarray:
    """Return the patches' waveforms, less their baselines.

    The samples that lie a whole number of frames apart make up one system of equations. It is solved for the
    steps from sample to sample, since each epoch has lost a baseline of its own.

    Parameters
    ----------
    differences : ndarray, shape (patches, channels, times)
        The difference waves.
    weights : ndarray, shape (2 × lags - 1, patches, patches)
        From `coincidences`.
    interval : int
        The samples from one frame to the next.
    n_baseline : int
        The samples up to time zero.

    Returns
    -------
    ndarray, shape (patches, channels, times)
    """
    n_patches, n_channels, _ = differences.shape
    n_lags = (len(weights) + 1) // 2
    steps = np.diff(differences, axis=2, prepend=differences[:, :, :1])
    n_whole, n_left = divmod(steps.shape[2], interval)
    # The epoch's last interval is cut short, so the later samples of an interval have one lag fewer.
    for count, first, stop in ((n_whole + 1, 0, n_left), (n_whole, n_left, interval)):
        if not count or first == stop:
            continue
        system = np.block([[weights[n_lags - 1 + j - i] for j in range(count)] for i in range(count)])
        inverse = (1 + _RIDGE) * np.linalg.inv(system + _RIDGE * np.eye(len(system)))
        spans = [np.s_[:, :, lag * interval + first : lag * interval + stop] for lag in range(count)]
        stacked = np.reshape([steps[span] for span in spans], (len(system), -1))
        solved = (inverse.astype(steps.dtype) @ stacked).reshape(count, n_patches, n_channels, -1)
        for span, own in zip(spans, solved, strict=True):
            steps[span] = own
    waves = steps.cumsum(axis=2)
    return waves - waves[:, :, :n_baseline].mean(axis=2, keepdims=True)
