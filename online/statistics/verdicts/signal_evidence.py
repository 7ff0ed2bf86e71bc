"""One signal's e-processes: for a response in each condition, and for a difference in each comparison."""

from collections import defaultdict, deque

import numpy as np

from ....core.buffer import Buffer
from ....core.events import POOLED
from ....core.run.setup import Setup
from ....core.run.signals import EOG, ERP, SUBTRACTED
from ....core.run.trial import Trial
from ....core.visual_field import known_sectors, regions_of
from ....methods.onset.betting import LogIncrement, SignEProcess, log_mixture
from ....methods.onset.confirmations import LastingDiscoveries
from ....methods.onset.label_bets import Ar1Residuals, LabelEProcess, comes_in_blocks
from ....methods.onset.scoring import TrialScorer
from ...store.membership import Membership
from ..types.comparisons import ALL_PLACES, NULL, Comparison, comparisons, members, own_pairs

POOLED_SHARE = 0.75
"""The pooled trials' weight in the e-value for a response to any condition. The conditions share the rest."""
_ALL_PLACES_SHARE = 0.5
_REGIONS_SHARE = 0.25
_FEWEST_BEFORE_BETTING = 2  # trials of each set, so that a marker that comes only once costs nothing
_MOST_AGAINST_REST = 40


class SignalEvidence:
    """Scores each trial of one signal once, against the noise of all conditions, and bets on it."""

    def __init__(self, setup: Setup, signal: str) -> None:
        self._good = np.ones(len(setup.recorded.eog), bool) if signal == EOG else setup.layout.good
        onset = setup.settings.onset
        self._needed = (self._good.sum() if onset.familywise else 1) / onset.alpha
        self.scorer = TrialScorer(setup.times_ms, power=signal not in (ERP, EOG))
        self.of_condition = defaultdict[str, SignEProcess](lambda: SignEProcess(self._good, self._needed))
        """Against the baseline. Under a design that tests by contrast, these stay empty."""
        self.to_any = LastingDiscoveries(self._good, self._needed)
        """Of a response to any condition, or to any place."""
        self.log_evidence_of_any = np.zeros(len(self._good))
        self.courses = defaultdict[str, Buffer](lambda: Buffer(self._good.shape, np.float32))
        """By condition, the log e-values after each of its trials. The pooled ones are those of any."""
        self.of_region: dict[frozenset[str], LabelEProcess] = {}
        """Of multifocal frames with any of some neighbouring patches, against those with none of them."""
        self._settings = setup.settings
        self._design = setup.design
        self._signal = signal
        self._residuals = Ar1Residuals()
        self._unscored = deque[tuple[tuple[str, ...], np.ndarray]]()  # their conditions and masks
        self._scored = Membership()
        self._seen = self._scored.counts
        self._places: dict[str, Comparison] = {}
        self._compared: dict[Comparison, LabelEProcess] = {}
        self._unopened = LabelEProcess(self._good, self._needed)

    @property
    def conditions(self) -> list[str]:
        """The conditions of the trials that have been scored."""
        return list(self._seen)

    @property
    def in_blocks(self) -> bool:
        """Whether the conditions have come in blocks, as far as the first one shows."""
        return comes_in_blocks(self._scored.mask(self.conditions[:1]))

    def tests(self, comparison: Comparison) -> bool:
        """Say whether a comparison has an e-process. It has none with too few trials, or too many others."""
        return comparison in self._compared

    def of_comparison(self, comparison: Comparison) -> LabelEProcess:
        """Return the evidence for a difference, which is none while the sets are too small to bet on."""
        return self._compared.get(comparison, self._unopened)

    def trials_in(self, comparison: Comparison) -> tuple[np.ndarray, np.ndarray]:
        """Return masks of the scored trials that belong to the first set, and to either set."""
        first, second = map(self._scored.mask, members(comparison, self._seen))
        return first, first | second | comparison.on_or_off

    def add(self, trial: Trial) -> None:
        """Bet on a trial. The first ones wait until there are enough to measure the noise."""
        used = trial.used[self._signal]
        subtracted = trial.signals.get(SUBTRACTED) if self._signal == ERP else None
        taken = None if subtracted is None else np.asarray(subtracted)[0]
        self._unscored.append((trial.conditions, used))
        for scores in self.scorer.add(np.asarray(trial.signals[self._signal]), used, taken):
            self._bet(*self._unscored.popleft(), scores)

    def _bet(self, conditions: tuple[str, ...], used: np.ndarray, scores: np.ndarray) -> None:
        self._bet_on_label(conditions, used, scores)
        self._scored.append(conditions)
        is_new = any(self._seen[name] <= _FEWEST_BEFORE_BETTING for name in conditions)
        if is_new or (self._design.simultaneous and len(self._compared) < len(self._seen)):
            self._open_comparisons()
        self.to_any.n_trials = self.to_any.n_trials + used
        if self._design.by_contrast:
            self._judge_places()
        else:
            self._bet_on_sign(conditions[0], used, scores)
        self.courses[POOLED].append(self.log_evidence_of_any[None])
        for name in conditions:
            self.courses[name].append(self._log_evidence_of(name)[None])

    def _log_evidence_of(self, condition: str) -> np.ndarray:
        """Return a condition's own log e-values, which are 0 for the blank trials."""
        if not self._design.by_contrast:
            return self.of_condition[condition].log_evidence
        place = self._places.get(condition)
        return (self.of_comparison(place) if place else self._unopened).log_evidence

    def _bet_on_label(self, conditions: tuple[str, ...], used: np.ndarray, scores: np.ndarray) -> None:
        residuals = self._residuals.of(self.scorer.standardised(scores), used)
        for comparison, process in self._compared.items():
            if (side := comparison.side_of_trial(conditions)) is not None:
                process.add(residuals, used, side)
        for region, process in self.of_region.items():
            process.add(residuals, used, not region.isdisjoint(conditions))

    def _bet_on_sign(self, condition: str, used: np.ndarray, scores: np.ndarray) -> None:
        increment = LogIncrement.of(scores)
        pooled = self.of_condition[POOLED]
        pooled.add(increment, used)
        self.of_condition[condition].add(increment, used)
        each = [self.of_condition[name].log_evidence for name in self._seen]
        self.log_evidence_of_any = log_mixture(pooled.log_evidence, each, POOLED_SHARE)
        self.to_any.judge(self.log_evidence_of_any)

    def _judge_places(self) -> None:
        if self._places:
            whole = self.of_comparison(ALL_PLACES)
            each = [self.of_comparison(place) for place in self._places.values()]
            share = _ALL_PLACES_SHARE if next(iter(self._places.values())).against == NULL else 0
            log_any = log_mixture(whole.log_evidence, [place.log_evidence for place in each], share)
            if regions := list(self.of_region.values()):
                log_any = log_mixture(log_any, [own.log_evidence for own in regions], 1 - _REGIONS_SHARE)
            self.log_evidence_of_any = log_any
            # Some place or region must be confirmed itself, or a handful of trials could do.
            confirmed = np.any([own.confirmed_at for own in (whole, *each, *regions)], axis=0)
            self.to_any.judge(np.where(confirmed, log_any, -np.inf))

    def _open_comparisons(self) -> None:
        """Start on each comparison that has enough trials by now, and give up those that no longer apply."""
        wanted = comparisons(self._settings, self._seen)
        self._places = {each.condition: each for each in wanted if each.is_place(self._design)}
        if self._design.blank_among(self._seen):
            wanted.append(ALL_PLACES)
        if self._design.simultaneous and not self.of_region:
            regions = regions_of(known_sectors(self._settings, self._seen))
            self.of_region = {region: LabelEProcess(self._good, self._needed) for region in regions}
        still_wanted = set(wanted)
        self._compared = {each: process for each, process in self._compared.items() if each in still_wanted}
        room = _MOST_AGAINST_REST + len(own_pairs(self._settings))
        for comparison in wanted:
            if len(self._compared) >= room and not self._design.by_contrast:
                break
            if comparison not in self._compared and (sizes := self._enough_to_open(comparison)):
                self._compared[comparison] = LabelEProcess(self._good, self._needed, sizes)

    def _enough_to_open(self, comparison: Comparison) -> tuple[int, int] | None:
        """Return the sizes of both sets, unless one is too small."""
        if not comparison.by_pattern and 0 < self._seen[comparison.condition] < _FEWEST_BEFORE_BETTING:
            return None
        first, second = (sum(self._seen[name] for name in own) for own in members(comparison, self._seen))
        second = self._scored.n_trials - first if comparison.on_or_off else second
        return (first, second) if min(first, second) >= _FEWEST_BEFORE_BETTING else None
