"""Recognises markers that are not stimuli by their timing, such as offsets, clocks and heartbeats."""

import numpy as np

from ...core.events import SAME_MOMENT_S

FEWEST = 10
"""A marker must have come this often for its behaviour to be judged."""
_SHORT_S = 0.25
_LONGEST_GROUP = 3  # markers; a longer one is a rapid series of stimuli
_NEARLY_ALL = 0.9
_TICK_SCATTER = 0.08  # of the interval; a heart's interval changes by about this much from beat to beat


def followers(times_s: np.ndarray, labels: np.ndarray) -> tuple[list[str], list[str], float]:
    """Find the labels that come just after another marker in at least 90% of their occurrences.

    Just after means within 250 ms, and within a third of the 80th percentile of all intervals. Nothing is
    found in a rapid series of stimuli, or if such markers number under 80% of those that lead.

    Parameters
    ----------
    times_s, labels : ndarray, shape (markers,)
        All markers, in order of time.

    Returns
    -------
    followers, leaders : list of str
        The labels that follow, and those that come first. Both are empty if none follows.
    delay_s : float
        The followers' median delay, or 0.
    """
    gaps_s = np.diff(times_s, prepend=-np.inf)
    apart = gaps_s > SAME_MOMENT_S
    if apart.sum() < 2 * FEWEST:
        return [], [], 0.0
    close = apart & (gaps_s <= min(_SHORT_S, np.quantile(gaps_s[apart][1:], 0.8, method="lower") / 3))
    leads = apart & ~close
    if apart.sum() > _LONGEST_GROUP * leads.sum() + FEWEST:
        return [], [], 0.0
    found = [label for label in _recurring(labels) if close[labels == label].mean() >= _NEARLY_ALL]
    own = np.isin(labels, found) & close
    if own.sum() < 0.8 * leads.sum():
        return [], [], 0.0
    return found, _recurring(labels[leads]), float(np.median(gaps_s[own]))


def tick_s(times_s: np.ndarray, others_s: np.ndarray) -> float | None:
    """Return the period of a marker that is regular and independent of the others, such as a heartbeat.

    Stimuli at a fixed rate are regular too. But the other markers are then phase-locked to them, keep a
    distance from them, or fall in their pauses, and each of these rules a marker out.

    Parameters
    ----------
    times_s, others_s : ndarray
        The sorted times of this marker, and of the other markers.

    Returns
    -------
    float or None
        The median interval, or None if the marker is not of this kind or there are too few to tell.
    """
    inside = others_s[(others_s > times_s[0]) & (others_s < times_s[-1])]
    if min(len(times_s), len(inside)) < FEWEST:
        return None
    intervals_s = np.diff(times_s)
    period_s = float(np.median(intervals_s))
    if period_s <= 0 or np.quantile(np.abs(np.diff(intervals_s)), 0.75) > 2 * _TICK_SCATTER * period_s:
        return None
    before = np.searchsorted(times_s, inside) - 1
    since_s = inside - times_s[before]
    locking = np.abs(np.exp(2j * np.pi * since_s / intervals_s[before]).mean())
    is_unlocked = locking < 0.3 + 1.5 / np.sqrt(len(inside))

    # Markers of one task either coincide or stay apart. A clock's also fall close to the others by chance.
    distances_s = np.minimum(since_s, intervals_s[before] - since_s)
    near_s = min(period_s, float(np.quantile(np.diff(inside), 0.75))) / 4
    near = (distances_s > SAME_MOMENT_S) & (distances_s < near_s)
    is_indifferent = near.mean() > near_s / period_s
    in_pause = intervals_s[before] > 1.5 * period_s
    return period_s if is_unlocked and is_indifferent and in_pause.mean() < 0.2 else None


def outlasts_a_task(times_s: np.ndarray, others_s: np.ndarray) -> bool:
    """Say whether a marker comes from before the others to about their end, and they come like trials.

    Trials are fairly regular: the 5th percentile of their intervals is over 0.45 of the median, and the 75th
    under 1.5 times it. Blinks and key presses come at random, and fail that test.

    Parameters
    ----------
    times_s, others_s : ndarray
        The sorted times of this marker, of which there are at least three, and of the other markers.
    """
    if times_s[0] >= others_s[0] or 2 * times_s[-1] - times_s[-3] <= others_s[-1]:
        return False
    gaps_s = np.diff(others_s)
    between_trials_s = np.diff(others_s[1:][gaps_s > np.quantile(gaps_s, 0.8) / 6])
    shortest_s, usual_s, long_s = np.quantile(between_trials_s, (0.05, 0.5, 0.75))
    return bool(shortest_s > 0.45 * usual_s and long_s < 1.5 * usual_s)


def in_every_trial(times_s: np.ndarray, labels: np.ndarray) -> list[str]:
    """Find the labels that come once in each trial, such as a fixation, a stimulus offset or a response.

    The most frequent label divides the markers into trials. At least 90% of those must hold about the same
    number of markers, which must be two or more.

    Parameters
    ----------
    times_s, labels : ndarray, shape (markers,)
        All markers, in order of time.

    Returns
    -------
    list of str
        The labels that are at least 80% as frequent as the most frequent. Empty without such trials.
    """
    distinct, counts = np.unique(labels, return_counts=True)
    places = np.flatnonzero(labels == distinct[counts.argmax()])
    if len(places) < FEWEST:
        return []
    lengths = np.diff(places)
    usual = int(np.median(lengths))
    if (
        usual < 2
        or (lengths == 1).mean() > 0.05
        or (np.abs(lengths - usual) <= usual // 3).mean() < _NEARLY_ALL
    ):
        return []
    # If all labels qualify and are evenly spaced, they are conditions that alternate.
    short_s, long_s = np.quantile(np.diff(times_s), (0.2, 0.8))
    found = distinct[counts >= 0.8 * len(places)].tolist()
    return found if len(found) < len(distinct) or long_s > 1.5 * short_s else []


def _recurring(labels: np.ndarray) -> list[str]:
    distinct, counts = np.unique(labels, return_counts=True)
    return distinct[counts >= FEWEST / 2].tolist()
