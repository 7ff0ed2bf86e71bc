"""Fits a Gaussian receptive field to a channel's waveforms at the places that were shown.

The model is that each place gives one and the same waveform times the Gaussian's height there, on top of
another that all places share. Neither waveform is known, so for each Gaussian of a grid both are found by
least squares. The Gaussians are then averaged by their likelihood, since in noise the best one alone is often
a narrow one that fits by chance.
"""

import math
from functools import lru_cache

import numpy as np

_SD_STEP = math.sqrt(2)
_TEMPERING = 2.0  # since the waveform, too, is fitted to the noise
_EXACT = 1e-9  # stands in for the noise where there is none


def fitted_gains(waves: np.ndarray, places_deg: np.ndarray) -> np.ndarray:
    """Return the height of each channel's field at each place.

    Parameters
    ----------
    waves : ndarray, shape (channels, places, times)
        The responses, filtered so that no band of their noise outweighs the others.
    places_deg : ndarray of complex, shape (places,)
        Each place's middle, as degrees to the right plus 1j times degrees up.

    Returns
    -------
    ndarray, shape (channels, places)
        All zero for a channel whose waveform is the same everywhere.
    """
    gains = np.zeros(waves.shape[:2])
    if len(places_deg) < 2:
        return gains
    heights = _gaussians(tuple(places_deg.tolist()))
    centred = heights - heights.mean(axis=1, keepdims=True)
    squares = (centred**2).sum(axis=1)
    middles = (centred.max(axis=1) + centred.min(axis=1)) / 2
    for channel, own in enumerate(waves.astype(np.float64)):
        if not np.ptp(own, axis=0).any():
            continue
        products = centred @ (own @ own.T)
        explained = (products * centred).sum(axis=1) / squares
        # A dip in what all places share fits as well as a field does, but is smallest at its centre.
        is_largest_at_centre = products.mean(axis=1) + middles * explained >= 0
        explained *= is_largest_at_centre
        best = explained.argmax()
        variance = _TEMPERING * _noise_variance(own, centred[best]) + _EXACT * explained[best]
        likelihoods = np.exp((explained - explained[best]) / (2 * variance))
        gains[channel] = likelihoods @ heights / likelihoods.sum()
    return gains


def _noise_variance(waves: np.ndarray, centred: np.ndarray) -> float:
    """Return the variance that a fit leaves at one place, along a waveform that is typical of the noise."""
    left = waves - waves.mean(axis=0) - np.outer(centred, centred @ waves) / (centred @ centred)
    products = left @ left.T
    return float((products**2).sum() / (np.trace(products) or 1) / len(waves))


@lru_cache(maxsize=4)
def _gaussians(places: tuple[complex, ...]) -> np.ndarray:
    """Return the grid, as (Gaussians, places). It has a centre on each place, and between any two."""
    places_deg = np.array(places)
    first, second = np.triu_indices(len(places_deg))
    centres_deg = np.unique(((places_deg[first] + places_deg[second]) / 2).round(3))
    apart_deg = np.abs(places_deg[first] - places_deg[second])
    narrowest_deg = apart_deg[apart_deg > 0].min() / 3
    n_sds = 1 + int(math.log(apart_deg.max() / 2 / narrowest_deg, _SD_STEP))
    sds_deg = narrowest_deg * _SD_STEP ** np.arange(n_sds)
    exponents = -0.5 * (np.abs(centres_deg[:, None] - places_deg) / sds_deg[:, None, None]) ** 2
    exponents = exponents.reshape(-1, len(places_deg))
    exponents = exponents[exponents.max(axis=1) > -2]  # a field that no place lies in explains nothing
    heights = np.exp((exponents - exponents.max(axis=1, keepdims=True)).clip(-30))
    return heights[np.ptp(heights, axis=1) > 0.01]
