"""One signal's evidence for a response in each condition, and for a difference in each comparison."""

from collections import Counter, defaultdict, deque

import numpy as np

from ....core.buffer import Buffer
from ....core.events import KEPT, POOLED
from ....methods.onset.betting import Evidence, Payout, TrialScorer
from ....methods.onset.label_bets import LabelEvidence, Surprises
from ...results.comparisons import (
    NULL,
    Comparison,
    are_places,
    comparisons,
    own_pairs,
    sides_of,
    usual_against,
)
from ...results.snapshot import Results

_FEWEST_BEFORE_BETTING = 2  # trials of each set, so that a marker that comes only once costs nothing
_MOST_AGAINST_REST = 40


class Bets:
    """Scores each trial of one signal once, against the noise of all conditions, and bets on it."""

    def __init__(self, results: Results, signal: str) -> None:
        self._n_channels = len(results.layout.channels)
        onset = results.settings.onset
        self._needed = (results.layout.good.sum() if onset.familywise else 1) / onset.alpha
        self.scorer = TrialScorer(results.times_ms, power=signal != "erp")
        self.evidence: dict[str, Evidence] = defaultdict(lambda: Evidence(self._n_channels, self._needed))
        self._settings = results.settings
        self._signal = signal
        self._surprises = Surprises()
        self._n_taken = 0
        self._n_events = 0
        self._unscored: deque[str] = deque()  # the conditions of the kept trials that have no bets yet
        self._scored = Buffer(dtype=np.intp)  # where each scored trial's condition stands in `_seen`
        self._seen: Counter[str] = Counter()
        self._of_places = False
        self._compared: dict[Comparison, LabelEvidence] = {}

    def on(self, comparison: Comparison) -> LabelEvidence:
        """Return the evidence for a difference, which is none while the sets are too small to bet on."""
        return self._compared.get(comparison) or LabelEvidence(self._n_channels, self._needed)

    def trials_in(self, comparison: Comparison) -> tuple[np.ndarray, np.ndarray]:
        """Return masks of the scored trials that belong to the first set, and to either set."""
        sides = sides_of(comparison, self._seen)
        first = np.array([side is True for side in sides])
        either = np.array([side is not None for side in sides])
        numbers = self._scored[0 : self._scored.stop]
        return first[numbers], either[numbers]

    def catch_up(self, results: Results) -> None:
        """Bet on the trials that are new."""
        pooled = results.averages[self._signal][POOLED]
        if pooled.n_trials <= self._n_taken:
            return
        new_events = results.events[self._n_events :]
        self._unscored.extend(event.condition for event in new_events if event.status == KEPT)
        self._n_events = len(results.events)
        for number in range(self._n_taken, pooled.n_trials):
            for scores in self.scorer.add(np.asarray(pooled.epochs[number]), pooled.used[number]):
                self._bet(self._unscored.popleft(), scores, pooled.used[self._scored.stop])
        self._n_taken = pooled.n_trials

    def _bet(self, condition: str, scores: np.ndarray, used: np.ndarray) -> None:
        self._of_places = self._of_places or are_places([condition])
        if not self._of_places:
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

    def _open_bets(self) -> None:
        """Start on each comparison that has enough trials by now, and give up those that no longer apply."""
        wanted = comparisons(self._settings, self._seen)
        if usual_against(self._seen) == NULL:
            wanted.append(Comparison(POOLED, NULL))
        self._compared = {each: evidence for each, evidence in self._compared.items() if each in wanted}
        room = len(wanted) if self._of_places else _MOST_AGAINST_REST + len(own_pairs(self._settings))
        for comparison in [each for each in wanted if each not in self._compared]:
            sizes = Counter[bool | None]()
            for name, count in self._seen.items():
                sizes[comparison.side_of(name)] += count
            if min(sizes[True], sizes[False]) >= _FEWEST_BEFORE_BETTING and len(self._compared) < room:
                self._compared[comparison] = LabelEvidence(
                    self._n_channels, self._needed, (sizes[True], sizes[False])
                )
