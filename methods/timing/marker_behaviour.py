"""Finds the markers that come as no stimulus does: just after another, or at a pace of their own."""

import numpy as np

from ...core.events import SAME_MOMENT_S

FEWEST = 10
"""A marker must have come this often for its behaviour to be judged."""
_SHORT_S = 0.25
_LONGEST_GROUP = 3  # markers; a longer one is a rapid series of stimuli
_NEARLY_ALL = 0.9
_TICK_SCATTER = 0.08  # of the interval, by which a heart's changes from beat to beat


def followers(times_s: np.ndarray, labels: np.ndarray) -> tuple[list[str], list[str], float]:
    """Return the labels that always follow another closely, those that lead them, and the usual delay."""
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
    """Return the period of a marker that keeps its own pace whatever the others do, as a clock or a heart.

    Stimuli at a fixed rate tick too. But then the other markers take their place or answer them.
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

    # The stimuli of one sequence keep their distance, or share their moment. A clock does neither.
    distances_s = np.minimum(since_s, intervals_s[before] - since_s)
    near_s = min(period_s, float(np.quantile(np.diff(inside), 0.75))) / 4
    near = (distances_s > SAME_MOMENT_S) & (distances_s < near_s)
    is_indifferent = near.mean() > near_s / period_s
    in_pause = intervals_s[before] > 1.5 * period_s
    return period_s if is_unlocked and is_indifferent and in_pause.mean() < 0.2 else None


def outlasts_a_task(times_s: np.ndarray, others_s: np.ndarray) -> bool:
    """Say whether a marker comes before and throughout others that have the pace of a task.

    Blinks and key presses come at random instead.
    """
    if times_s[0] >= others_s[0] or 2 * times_s[-1] - times_s[-3] <= others_s[-1]:
        return False
    gaps_s = np.diff(others_s)
    between_trials_s = np.diff(others_s[1:][gaps_s > np.quantile(gaps_s, 0.8) / 6])
    shortest_s, usual_s, long_s = np.quantile(between_trials_s, (0.05, 0.5, 0.75))
    return bool(shortest_s > 0.45 * usual_s and long_s < 1.5 * usual_s)


def in_every_trial(times_s: np.ndarray, labels: np.ndarray) -> list[str]:
    """Return the labels that each come once in a fixed sequence, as a fixation, an offset or an answer do."""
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
    # Conditions that merely take turns are evenly spaced.
    short_s, long_s = np.quantile(np.diff(times_s), (0.2, 0.8))
    found = distinct[counts >= 0.8 * len(places)].tolist()
    return found if len(found) < len(distinct) or long_s > 1.5 * short_s else []


def _recurring(labels: np.ndarray) -> list[str]:
    distinct, counts = np.unique(labels, return_counts=True)
    return distinct[counts >= FEWEST / 2].tolist()
