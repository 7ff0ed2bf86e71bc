"""A paired test of waveforms across participants, which is corrected over channels and times.

It is the cluster-based permutation test of Maris and Oostenveld (2007, Journal of Neuroscience Methods 164,
177-190), with clusters that run along time within one channel. MNE's `permutation_cluster_1samp_test` gives
the same clusters, but needs every channel of every participant.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special

ALPHA = 0.05
FEWEST_TO_FLIP = 6
"""The smallest two-sided p of n participants is 2 / 2ⁿ, which falls below `ALPHA` from six."""
MOST_FLIPS = 2048
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Cluster:
    """Neighbouring times at which one row's t passes the threshold, with one sign."""

    row: int
    times: slice
    mass: float
    """The sum of its t values."""
    p: float
    """Corrected over all rows and times."""


def can_be_tested(waves: np.ndarray) -> np.ndarray:
    """Return a mask of the rows of (participants, rows, times) that enough participants have."""
    return np.isfinite(waves).all(axis=2).sum(axis=0) >= FEWEST_TO_FLIP


def cluster_test(waves: list[np.ndarray], rng: np.random.Generator) -> list[list[Cluster]]:
    """Test waveforms against zero, by flipping the sign of whole participants.

    Under the null hypothesis, each participant's waveforms are as likely as their negatives. A cluster's p
    is the share of flips in which the largest cluster anywhere has at least its mass. Clusters form where
    Student's t passes its two-sided 5% point. A significant one says that its row is not zero, but not when:
    its edges are no onset and no offset.

    Parameters
    ----------
    waves : list of ndarray, shape (participants, rows, times)
        One family of tests, such as the difference waves of several comparisons. The participants are the
        same in each. A row that a participant lacks is NaN, and one that fewer than six have is not tested.
    rng : Generator
        Draws the flips, if there are more than 12 participants. Up to that, every flip is made.

    Returns
    -------
    list of list of Cluster
        All clusters of each array, the largest first.
    """
    if not waves:
        return []
    signs = sign_flips(len(waves[0]), rng)
    largest = np.max([_largest_masses(each, signs) for each in waves], axis=0)
    return [_clusters(each, largest) for each in waves]


def sign_flips(n_participants: int, rng: np.random.Generator) -> np.ndarray:
    """Return (flips, participants) of ±1, of which the first flips nobody.

    A flip and its negative give the same two-sided statistic, so the first participant keeps their sign.
    """
    if 2 ** (n_participants - 1) <= MOST_FLIPS:
        return np.array([(1.0, *each) for each in itertools.product((1.0, -1.0), repeat=n_participants - 1)])
    signs = rng.choice((1.0, -1.0), (MOST_FLIPS, n_participants))
    signs[0] = 1
    return signs


def _tested_rows(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that can be tested, with zeros for those who lack them, and how many have each."""
    tested = waves[:, can_be_tested(waves)].astype(float)
    present = np.asarray(np.isfinite(tested).all(axis=2))
    return np.where(present[..., None], tested, 0), present.sum(axis=0)


def _passing_t(sums: np.ndarray, squares: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return Student's t from the sums of values and of their squares, or zero below the threshold."""
    spread = counts * squares - sums**2
    t = sums * np.sqrt((counts - 1) / np.where(spread > _ROUNDING * squares, spread, np.inf))
    return np.where(np.abs(t) > special.stdtrit(counts - 1, 1 - ALPHA / 2), t, 0)


def _largest_masses(waves: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Return the size of each flip's largest cluster."""
    values, counts = _tested_rows(waves)
    largest = np.zeros(len(signs))
    masses = np.zeros((len(signs), len(counts)))
    for now in np.moveaxis(values, 2, 0):
        t = _passing_t(signs @ now, (now**2).sum(axis=0), counts)
        masses = np.where(masses * t > 0, masses + t, t)
        largest = np.maximum(largest, np.abs(masses).max(axis=1, initial=0))
    return largest


def _clusters(waves: np.ndarray, largest: np.ndarray) -> list[Cluster]:
    values, counts = _tested_rows(waves)
    passing = _passing_t(values.sum(axis=0), (values**2).sum(axis=0), counts[:, None])
    clusters = []
    for row, t in zip(np.flatnonzero(can_be_tested(waves)).tolist(), passing, strict=True):
        edges = np.flatnonzero(np.diff(np.sign(t), prepend=0, append=0)).tolist()
        for start, stop in itertools.pairwise(edges):
            if mass := float(t[start:stop].sum()):
                p = float(np.mean(largest >= abs(mass) * (1 - _ROUNDING)))
                clusters.append(Cluster(row, slice(start, stop), mass, p))
    return sorted(clusters, key=lambda cluster: -abs(cluster.mass))
