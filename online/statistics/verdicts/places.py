"""Who responds to places in the visual field, or against blank trials, where the baseline is no null."""

from dataclasses import replace

import numpy as np

from ....core.events import MAX_CONDITIONS, POOLED
from ..averages import Averages
from ..contrasts import Contrasts
from ..evidence import Evidence
from ..running.turns import Extent, Turns
from ..shape import Inputs, Precision
from ..types.comparisons import ALL_PLACES, NULL, Comparison
from ..types.responses import Responses
from ..types.waves import AverageKey
from .naming import picked, with_evidence_of_any
from .regions import Region, Regions

_Test = Comparison | Region


class AgainstOtherTrials:
    """The responses under a design in which a response is a contrast with the blanks or the other places."""

    def __init__(self, inputs: Inputs) -> None:
        self._setup = inputs.setup
        self._averages = inputs.earlier(Averages)
        self._evidence = inputs.earlier(Evidence)
        self._contrasts = inputs.earlier(Contrasts)
        self._regions = Regions(inputs)
        self._store = inputs.store
        self._turns = {signal: Turns(2 * MAX_CONDITIONS + 1) for signal in inputs.setup.signals}
        self._numbers: dict[_Test, int] = {}  # each place is tested against the rest until a blank comes

    def tests(self, key: AverageKey) -> bool:
        """Say whether an average has enough trials. A rare place has, as the others give its noise."""
        return True

    def responses(self, key: AverageKey, precision: Precision) -> Responses:
        """Return who responds to one place, or for the pooled trials, to some."""
        signal, condition = key
        compared = self._contrasts.compared(signal)
        places = {each.condition: each for each in compared if each.is_place(self._setup.design)}
        if condition == POOLED and places:
            return self._to_any(signal, list(places.values()), precision)
        if condition in places:
            return self._to_one(signal, places[condition], precision)
        return self._empty(key)  # the blanks, or an only place

    def _empty(self, key: AverageKey) -> Responses:
        n_trials = self._averages.of[key[0]].n_trials(key[1])
        log_needed = -np.log(self._setup.settings.onset.alpha)
        return Responses.empty(len(self._setup.layout.channels), n_trials, log_needed)

    def _to_one(self, signal: str, place: Comparison, precision: Precision) -> Responses:
        """Return a place's contrast as its responses, which count the place's own trials."""
        key = (signal, place)
        found = self._contrasts.differing(key).timed(self._contrasts.timing(key, precision))
        in_first, compared = self._evidence.of[signal].trials_in(place)
        own_by_then = np.r_[0, np.cumsum(in_first[compared]).clip(1)]
        return replace(found, n_trials=int(in_first.sum()), confirmed_at=own_by_then[found.confirmed_at])

    def _to_any(self, signal: str, places: list[Comparison], precision: Precision) -> Responses:
        """Each channel is timed in its clearest place, or in all against the blanks."""
        evidence = self._evidence.of[signal]
        named = evidence.to_any.named
        tests = [*places, *([ALL_PLACES] if places[0].against == NULL else [])]
        all_tests = [*tests, *evidence.of_region]
        due = self._due(signal, all_tests) if precision is Precision.PROMPT else set(all_tests)
        self._regions.forget(signal, evidence.of_region.keys() & due)
        untimed = [self._contrasts.differing((signal, test), afresh=test in due) for test in tests]
        own = np.array([each.responses.responding for each in untimed])
        clearest = np.where(own, [each.responses.log_evidence for each in untimed], -np.inf).argmax(axis=0)
        has_place = named & own.any(axis=0)

        each = [self._empty((signal, POOLED))]
        timed_in = [""]
        which = np.zeros(len(named), int)
        for number in np.unique(clearest[has_place]).tolist():
            test = tests[number]
            wanted = has_place & (clearest == number)
            which[wanted] = len(each)
            each.append(untimed[number].timed(self._contrasts.timing((signal, test), precision), wanted))
            timed_in.append("" if test == ALL_PLACES else test.condition)
        has_region, by_eyes = self._regions.responding(signal, named & ~has_place)
        # Under the average, a response that no place shows to be the channel's own may be the reference's.
        by_reference = named & ~has_place & ~has_region & self._setup.mirrored_by_reference
        found = replace(
            picked(each, timed_in, which), responding=named & ~by_reference, by_reference=by_reference
        )
        found.cautions[by_eyes] = "eyes"
        return with_evidence_of_any(found, evidence)

    def _due(self, signal: str, tests: list[_Test]) -> set[_Test]:
        """What explains a wave is slow to work out and slow to change, so places and regions take turns."""
        numbers = [self._numbers.setdefault(test, len(self._numbers)) for test in tests]
        n_kept = self._averages.of[signal].n_trials(POOLED)
        due = self._turns[signal].due(np.array(numbers), Extent(n_kept, self._store.kept[n_kept - 1].time_s))
        return {test for test, number in zip(tests, numbers, strict=True) if number in due}
