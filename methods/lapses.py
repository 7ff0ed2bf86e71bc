"""Finds the stretches in which trials stop carrying the response of the earlier ones, by Page's CUSUM."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .matched_filter import MatchedFilter

_STEP_S = 1.0  # trials are judged in steps of at least this, as those that overlap share their noise
_LONGEST_TURN_S = 4.0  # that one trial counts for, so that a rest is no evidence
_HABITUATED = 0.65  # the share of the response against which its absence is tested
_THRESHOLD = 6.0  # of the log likelihood ratio
_MOST_OF_A_STEP = _THRESHOLD / 2.9  # so that it takes three steps
_SHORTEST_S = 8.0
_LONGEST_DOUBT_S = 60.0  # after which trials are learnt, although the CUSUM has not come back to zero
_LONGEST_UNTOLD_S = 12.0  # without any trial that should respond, after which a lapse is taken to be over
_MEMORY_S = 180.0  # of the response's size and scatter
_FEWEST_SCORES = 5


@dataclass(frozen=True)
class WatchedTrial:
    """A kept trial, with a (channels, cosines) array and a mask of the channels for each signal."""

    number: int
    time_s: float
    conditions: tuple[str, ...]
    group: str
    """The trials whose response should be of the same size, against their templates."""
    signals: Sequence[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class _Scored:
    trial: WatchedTrial
    turn_s: float
    score: float
    """Its projection, in units of the noise."""
    full_score: float
    """What that would be if the trial equalled its template."""


@dataclass
class _Step:
    trials: list[_Scored] = field(default_factory=list)
    length_s: float = 0.0
    squared_errors: tuple[float, float] = (0.0, 0.0)
    """The square of the sum of its trials' errors, and the sum of their squares."""


class _Gain:
    """The share of their templates that a group's trials have turned out to carry."""

    def __init__(self) -> None:
        self._n_scores = 0
        self._sums = np.zeros(6)

    def add(self, scored: _Scored) -> None:
        score, full = scored.score, scored.full_score
        self._n_scores += 1
        self._sums *= math.exp(-scored.turn_s / _MEMORY_S)
        self._sums += (1, score, full, score**2, score * full, full**2)

    def estimate(self) -> tuple[float, float, float]:
        """Return the share, a lower bound of it, and the variance of the scores around it."""
        if self._n_scores < _FEWEST_SCORES:
            return 0.0, 0.0, 1.0
        count, scores, fulls, score_squares, products, full_squares = self._sums.tolist()
        gain = scores / fulls
        variance = max(1.0, (score_squares - 2 * gain * products + gain**2 * full_squares) / (count - 1))
        lowest = gain - 2 * math.sqrt(variance * count) / fulls
        return gain, min(max(lowest, 0.0), 1.0), variance


class LapseWatch:
    """Takes trials in order. Each is scored before it is learnt, and those of a lapse are never learnt."""

    def __init__(self) -> None:
        self.lapses: list[tuple[int, int]] = []
        """The numbers of the first and the last trial of each."""
        self.is_lapsing = False
        self._filters: list[MatchedFilter] = []
        self._gains: dict[str, _Gain] = defaultdict(_Gain)
        self._step = _Step()
        self._unlearnt: deque[_Step] = deque()  # since the CUSUM was last at zero
        self._cusum = 0.0  # for a lapse, or during one for its end
        self._untold_s = 0.0
        self._squared_errors = np.zeros(2)
        self._last_time_s = math.inf

    def add(self, trial: WatchedTrial) -> None:
        """Take the next trial."""
        self._filters = self._filters or [MatchedFilter(values.shape) for values, _ in trial.signals]
        scored = self._scored(trial)
        self._last_time_s = trial.time_s
        self._step.trials.append(scored)
        self._step.length_s += scored.turn_s
        if self._step.length_s >= 0.95 * _STEP_S:
            self._judge(self._step)
            self._step = _Step()

    def _scored(self, trial: WatchedTrial) -> _Scored:
        projections = [
            each.project(values, used, trial.conditions)
            for each, (values, used) in zip(self._filters, trial.signals, strict=True)
        ]
        full_score = math.sqrt(sum(each.expected for each in projections))
        score = sum(each.found for each in projections) / full_score if full_score else 0.0
        since_s = trial.time_s - self._last_time_s
        turn_s = min(since_s, _LONGEST_TURN_S) if since_s > 0 else _STEP_S  # or another clock has begun
        return _Scored(trial, turn_s, score, full_score)

    def _judge(self, step: _Step) -> None:
        evidence = self._evidence_of_absence(step)
        self._untold_s = self._untold_s + step.length_s if evidence is None else 0.0
        self._unlearnt.append(step)
        if self._untold_s >= _LONGEST_UNTOLD_S:  # as when another eye's turn has come
            self._start_afresh(lapsing=False)
        elif self.is_lapsing:
            self._seek_return(-(evidence or 0.0))
        else:
            self._seek_lapse(evidence or 0.0)

    def _evidence_of_absence(self, step: _Step) -> float | None:
        """Return the log likelihood ratio of no response to a habituated one, or None if none is expected."""
        found = expected = spread = 0.0
        errors = []
        for scored in step.trials:
            gain, lowest, variance = self._gains[scored.trial.group].estimate()
            size = _HABITUATED * lowest * scored.full_score
            found += size * scored.score
            expected += size**2
            errors.append(size * (scored.score - gain * scored.full_score))
            spread += size**2 * variance
        if not expected:
            return None
        apart = sum(error**2 for error in errors)
        scale = max(spread, apart)  # so that no wild step outweighs the others
        step.squared_errors = (sum(errors) ** 2 / scale, apart / scale)
        variance = spread / expected * self._inflation
        return min(max((expected / 2 - found) / variance, -_MOST_OF_A_STEP), _MOST_OF_A_STEP)

    def _seek_lapse(self, evidence: float) -> None:
        self._cusum = min(max(self._cusum + evidence, 0.0), _THRESHOLD + _MOST_OF_A_STEP)
        if not self._cusum:
            self._start_afresh(lapsing=False)
        elif self._cusum >= _THRESHOLD and self._doubted_s >= _SHORTEST_S and evidence > 0:
            self.lapses.append((self._unlearnt[0].trials[0].trial.number, self._newest))
            self._start_afresh(lapsing=True)
        elif self._doubted_s > _LONGEST_DOUBT_S:
            self._learn(self._unlearnt.popleft())

    def _seek_return(self, evidence: float) -> None:
        self._cusum = max(self._cusum + evidence, 0.0)
        if not self._cusum and evidence:
            self.lapses[-1] = (self.lapses[-1][0], self._newest)
            self._start_afresh(lapsing=True)
        elif self._cusum >= _THRESHOLD:
            self._start_afresh(lapsing=False)
        elif self._doubted_s > _LONGEST_DOUBT_S:
            self._unlearnt.popleft()

    def _start_afresh(self, *, lapsing: bool) -> None:
        """Settle the steps that were in doubt."""
        for step in () if lapsing else self._unlearnt:
            self._learn(step)
        self._unlearnt.clear()
        self._cusum = 0.0
        self.is_lapsing = lapsing

    def _learn(self, step: _Step) -> None:
        for scored in step.trials:
            trial = scored.trial
            for each, (values, used) in zip(self._filters, trial.signals, strict=True):
                each.learn(values, used, trial.conditions)
            if scored.full_score:
                self._gains[trial.group].add(scored)
        self._squared_errors *= math.exp(-step.length_s / _MEMORY_S)
        self._squared_errors += step.squared_errors

    @property
    def _inflation(self) -> float:
        """How much more a step varies than if its trials were independent."""
        together, apart = self._squared_errors.tolist()
        return max(1.0, together / apart) if apart else 1.0

    @property
    def _doubted_s(self) -> float:
        return sum(step.length_s for step in self._unlearnt)

    @property
    def _newest(self) -> int:
        return self._unlearnt[-1].trials[-1].trial.number
