"""One signal's evidence for a response in each condition, and for a difference in each comparison."""

from collections import Counter, defaultdict, deque
from collections.abc import Mapping

import numpy as np

from ....core.buffer import Buffer
from ....core.events import KEPT, POOLED
from ....methods.onset.betting import Evidence, Payout, log_mixture
from ....methods.onset.confirmations import LastingDiscoveries
from ....methods.onset.label_bets import LabelEvidence, Surprises
from ....methods.onset.scoring import TrialScorer
from ...results.averages import RunningErp
from ...results.comparisons import (
    NULL,
    Comparison,
    comparisons,
    own_pairs,
    sides_of,
)
from ...results.snapshot import Results

EOG = "eog"
"""In place of a signal, the potential of the EOG's channels."""
ALL_PLACES = Comparison(POOLED, NULL)
POOLED_SHARE = 0.75
"""Of the stake on a response to any condition. The single conditions share the rest."""
_ALL_PLACES_SHARE = 0.5
_FEWEST_BEFORE_BETTING = 2  # trials of each set, so that a marker that comes only once costs nothing
_MOST_AGAINST_REST = 40


class Bets:
    """Scores each trial of one signal once, against the noise of all conditions, and bets on it."""

    def __init__(self, results: Results, signal: str) -> None:
        self._good = np.ones(len(results.recorded.eog), bool) if signal == EOG else results.layout.good
        onset = results.settings.onset
        self._needed = (self._good.sum() if onset.familywise else 1) / onset.alpha
        self.scorer = TrialScorer(results.times_ms, power=signal not in ("erp", EOG))
        self.evidence: dict[str, Evidence] = defaultdict(lambda: Evidence(self._good, self._needed))
        self.to_any = LastingDiscoveries(self._good, self._needed)
        """Of a response to any condition, or to any place."""
        self.eyes = Bets(results, EOG) if signal == "erp" and results.recorded.eog else None
        """The same bets on the EOG."""
        self._settings = results.settings
        self._signal = signal
        self._surprises = Surprises()
        self._n_taken = 0
        self._n_events = 0
        self._unscored: deque[str] = deque()  # the conditions of the kept trials that have no bets yet
        self._scored = Buffer(dtype=np.intp)  # where each scored trial's condition stands in `_seen`
        self._seen: Counter[str] = Counter()
        self._design = results.design
        self._places: list[Comparison] = []
        self._compared: dict[Comparison, LabelEvidence] = {}
        self._unopened = LabelEvidence(self._good, self._needed)

    @property
    def conditions(self) -> list[str]:
        """The conditions of the trials that have been scored."""
        return list(self._seen)

    @property
    def log_evidence_of_any(self) -> np.ndarray:
        """The log evidence of a response to any condition, or to any place."""
        if not self._design.by_contrast:
            each = [self.evidence[name].log_evidence for name in self._seen]
            return log_mixture(self.evidence[POOLED].log_evidence, each, POOLED_SHARE)
        if not self._places:
            return np.zeros(len(self._good))
        each = [self.on(place).log_evidence for place in self._places]
        share = _ALL_PLACES_SHARE if self._places[0].against == NULL else 0
        return log_mixture(self.on(ALL_PLACES).log_evidence, each, share)

    def on(self, comparison: Comparison) -> LabelEvidence:
        """Return the evidence for a difference, which is none while the sets are too small to bet on."""
        return self._compared.get(comparison, self._unopened)

    def trials_in(self, comparison: Comparison) -> tuple[np.ndarray, np.ndarray]:
        """Return masks of the scored trials that belong to the first set, and to either set."""
        sides = sides_of(comparison, self._seen)
        first = np.array([side is True for side in sides])
        either = np.array([side is not None for side in sides])
        numbers = self._scored[0 : self._scored.stop]
        return first[numbers], either[numbers]

    def catch_up(self, results: Results) -> None:
        """Bet on the trials that are new."""
        if self.eyes:
            self.eyes.catch_up(results)
        pooled = self._averages(results)[POOLED]
        if pooled.n_trials <= self._n_taken:
            return
        new_events = results.events[self._n_events :]
        self._unscored.extend(event.condition for event in new_events if event.status == KEPT)
        self._n_events = len(results.events)
        subtracted = results.subtracted.get(POOLED) if self._signal == "erp" else None
        for number in range(self._n_taken, pooled.n_trials):
            taken = np.asarray(subtracted.epochs[number])[0] if subtracted else None
            for scores in self.scorer.add(np.asarray(pooled.epochs[number]), pooled.used[number], taken):
                self._bet(self._unscored.popleft(), scores, pooled.used[self._scored.stop])
        self._n_taken = pooled.n_trials

    def _averages(self, results: Results) -> Mapping[str, RunningErp]:
        return results.eog if self._signal == EOG else results.averages[self._signal]

    def _bet(self, condition: str, scores: np.ndarray, used: np.ndarray) -> None:
        if not self._design.by_contrast:
            payout = Payout.of(scores)
            self.evidence[POOLED].settle(payout, used)
            self.evidence[condition].settle(payout, used)
        surprises = self._surprises.of(self.scorer.standardised(scores), used)
        for comparison, evidence in self._compared.items():
            if (side := comparison.side_of(condition)) is not None:
                evidence.add(surprises, used, side)
        self._seen[condition] += 1
        self._scored.append(np.array([list(self._seen).index(condition)]))
        if self._seen[condition] <= _FEWEST_BEFORE_BETTING:
            self._open_bets()
        self.to_any.n_trials = self.to_any.n_trials + used
        self.to_any.judge(self._any_place() if self._design.by_contrast else self._any_condition())

    def _any_condition(self) -> np.ndarray:
        each = [self.evidence[name].log_floor for name in self._seen]
        return log_mixture(self.evidence[POOLED].log_floor, each, POOLED_SHARE)

    def _any_place(self) -> np.ndarray:
        """Some place must be confirmed itself, or a handful of trials could do."""
        confirmed = np.any([self.on(each).confirmed_at for each in (ALL_PLACES, *self._places)], axis=0)
        return np.where(confirmed, self.log_evidence_of_any, -np.inf)

    def _open_bets(self) -> None:
        """Start on each comparison that has enough trials by now, and give up those that no longer apply."""
        wanted = comparisons(self._settings, self._seen)
        self._places = [each for each in wanted if self._design.by_contrast and not each.by_pattern]
        if self._design.blank_among(self._seen):
            wanted.append(ALL_PLACES)
        self._compared = {each: evidence for each, evidence in self._compared.items() if each in wanted}
        room = (
            len(wanted) if self._design.by_contrast else _MOST_AGAINST_REST + len(own_pairs(self._settings))
        )
        for comparison in [each for each in wanted if each not in self._compared]:
            sizes = Counter[bool | None]()
            for name, count in self._seen.items():
                sizes[comparison.side_of(name)] += count
            if min(sizes[True], sizes[False]) >= _FEWEST_BEFORE_BETTING and len(self._compared) < room:
                self._compared[comparison] = LabelEvidence(
                    self._good, self._needed, (sizes[True], sizes[False])
                )
