"""Aligns a train of pulses with a log by the symbol that each pulse carries, such as its length or code.

Intervals alone cannot identify a run, since another run has the same ones. So only matching symbols add to an
alignment's score, which is a log likelihood ratio against chance, with fixed penalties for mismatches.
"""

import math
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass

import numpy as np

UNREAD = -1
"""The symbol of a pulse that could not be read."""
_WRONG = -3.0  # the score of a pulse whose symbol differs from the log's
_STRAY = -2.0  # the score of a pulse with no event at its time
_SURE = math.log(1e4)
_GIVE_UP = 15.0  # a stretch ends once its score has fallen this far below its best
_HOPELESS = -6.0
_WINDOW = 32
_LEAST_STRIDE = 5
_REACH_S = 0.025  # a screen's lag may wander by a frame
_DRIFT = 0.002


@dataclass(frozen=True)
class Train:
    """The times of events or pulses in rising order, and the integer symbol of each."""

    times_s: np.ndarray
    symbols: np.ndarray


@dataclass(frozen=True)
class Stretch:
    """A run of pulses matched with logged events, during which neither clock was paused.

    `pulses` and `events` are (pairs,) of indices into the two trains.
    """

    pulses: np.ndarray
    events: np.ndarray
    evidence: np.ndarray
    """The score of each pair, in nats."""

    def only(self, kept: np.ndarray) -> "Stretch":
        """Return the pairs that a (pairs,) mask selects."""
        return Stretch(self.pulses[kept], self.events[kept], self.evidence[kept])


def surprise(symbols: np.ndarray) -> np.ndarray:
    """Return each symbol's self-information, -log of its share of the log, which is the score of a match.

    Parameters
    ----------
    symbols : ndarray, shape (events,)

    Returns
    -------
    ndarray, shape (events,)
        In nats, and at most log 16.
    """
    _, which, counts = np.unique(symbols, return_inverse=True, return_counts=True)
    return np.log(len(symbols) / counts[which]).clip(max=math.log(16))


def find_stretches(log: Train, worth: np.ndarray, pulses: Train) -> list[Stretch]:
    """Find the runs of pulses that match a run of the log far better than chance allows.

    A pulse scores its event's `worth` if time and symbol match, -3 if the symbol is wrong, and -2 if no event
    lies at its time. A stretch needs a total of log(10⁴ × events × pulses), which corrects for all the
    alignments that could be tried. Pairs that two stretches share, or that could have matched by chance at an
    end, are left out.

    Parameters
    ----------
    log : Train
        The logged events, on the log's clock.
    worth : ndarray, shape (events,)
        The score of a match with each event, such as its `surprise`.
    pulses : Train
        The recorded pulses, on the recording's clock. A symbol may be `UNREAD`.

    Returns
    -------
    list of Stretch
        In the order found. A recording that was paused has several.
    """
    if min(len(log.times_s), len(pulses.times_s)) < 2:
        return []
    search = _Search(log, worth, pulses)
    needed = math.log(len(log.times_s) * len(pulses.times_s)) + _SURE
    found: list[Stretch] = []
    # The shortest stretch that could be certain is tried at least twice.
    stride = max(_LEAST_STRIDE, int((needed - _SURE) / max(float(worth.mean()), 0.1) / 2))
    start = 0
    while start < len(pulses.times_s):
        grown = [search.grow(start, event) for event in search.likeliest_events(start)]
        total, stretch = max(grown, key=lambda each: each[0], default=(0.0, None))
        if stretch is not None and total >= needed and stretch.pulses[-1] >= start:
            found.append(stretch)
            start = int(stretch.pulses[-1]) + 1
        else:
            start += stride
    return _without_doubt(found, len(pulses.times_s), len(log.times_s))


class _Search:
    def __init__(self, log: Train, worth: np.ndarray, pulses: Train) -> None:
        self._log = log
        self._worth = worth
        self._pulses = pulses
        self._middles = (log.times_s[1:] + log.times_s[:-1]) / 2
        self._middles_list: list[float] = self._middles.tolist()
        self._widest_s = 0.4 * float(np.quantile(np.diff(log.times_s), 0.05))

    def likeliest_events(self, pulse: int) -> list[int]:
        """Return the few events that a pulse may belong to, as far as the next pulses tell."""
        log = self._log
        events = np.arange(len(log.times_s))
        totals = np.zeros(len(events))
        best = np.zeros(len(events))
        for later in range(pulse, min(pulse + _WINDOW, len(self._pulses.times_s))):
            since_s = self._pulses.times_s[later] - self._pulses.times_s[pulse]
            expected_s = log.times_s[events] + since_s
            nearest = np.searchsorted(self._middles, expected_s)
            symbol = self._pulses.symbols[later]
            gains = np.where(log.symbols[nearest] == symbol, self._worth[nearest], _WRONG) * (
                symbol != UNREAD
            )
            totals += np.where(
                np.abs(log.times_s[nearest] - expected_s) <= self._reach_s(since_s), gains, _STRAY
            )
            best[events] = np.maximum(best[events], totals)
            hopeful = totals > _HOPELESS
            events = events[hopeful]
            totals = totals[hopeful]
            if not len(events):
                break
        return [event for event in np.argsort(-best)[:3].tolist() if best[event] > _SURE]

    def grow(self, pulse: int, event: int) -> tuple[float, Stretch | None]:
        """Return the evidence for the best stretch around one pair, and that stretch."""
        offset_s = float(self._log.times_s[event] - self._pulses.times_s[pulse])
        steps = [
            *self._walk(range(pulse - 1, -1, -1), pulse, offset_s)[::-1],
            *self._walk(range(pulse, len(self._pulses.times_s)), pulse, offset_s),
        ]
        sums = np.cumsum([0, *(gain for _, _, gain in steps)])
        stop = int((sums - np.minimum.accumulate(sums)).argmax())
        first = stop - int(sums[stop::-1].argmin())
        pairs = [step for step in steps[first:stop] if step[1] >= 0]
        stretch = Stretch(*map(np.array, zip(*pairs, strict=True))) if pairs else None
        return float(sums[stop] - sums[first]), stretch

    def _walk(self, pulses: range, start: int, offset_s: float) -> list[tuple[int, int, float]]:
        """Return each pulse with its event or -1, and its evidence, until they no longer fit."""
        steps = []
        last_s = float(self._pulses.times_s[start])
        beneath_best = 0.0
        for pulse in pulses:
            time_s = float(self._pulses.times_s[pulse])
            event = bisect_left(self._middles_list, time_s + offset_s)
            error_s = float(self._log.times_s[event]) - time_s - offset_s
            symbol = self._pulses.symbols[pulse]
            if abs(error_s) > self._reach_s(abs(time_s - last_s)):
                event = -1
                gain = _STRAY
            elif symbol == self._log.symbols[event]:
                gain = float(self._worth[event])
                offset_s += error_s / 3
                last_s = time_s
            else:
                gain = -0.1 if symbol == UNREAD else _WRONG
            steps.append((pulse, event, gain))
            beneath_best = max(0.0, beneath_best - gain)
            if beneath_best > _GIVE_UP:
                break
        return steps

    def _reach_s(self, since_s: float) -> float:
        return min(_REACH_S + _DRIFT * since_s, self._widest_s)


def _without_doubt(stretches: list[Stretch], n_pulses: int, n_events: int) -> list[Stretch]:
    """Leave out the pairs at which a stretch may have run on by chance, past a pause in the recording."""
    by_pulse = Counter(pulse for each in stretches for pulse in each.pulses.tolist())
    by_event = Counter(event for each in stretches for event in each.events.tolist())
    certain = []
    for each in stretches:
        kept = np.array([by_pulse[pulse] == 1 for pulse in each.pulses.tolist()])
        kept &= [by_event[event] == 1 for event in each.events.tolist()]
        # Trim an end that borders on unmatched pulses, since no other stretch marks where it lies. One
        # unmatched pulse is allowed, as a pause in the middle of a pulse leaves one.
        first, last = each.pulses[[0, -1]].tolist()
        if first > 1 and each.events[0] > 0 and not (by_pulse[first - 1] or by_pulse[first - 2]):
            kept &= np.cumsum(each.evidence) >= _SURE
        if (
            last < n_pulses - 2
            and each.events[-1] < n_events - 1
            and not (by_pulse[last + 1] or by_pulse[last + 2])
        ):
            kept &= np.cumsum(each.evidence[::-1])[::-1] >= _SURE
        if kept.sum() > 1:
            certain.append(each.only(kept))
    return certain
