"""Which channels respond, when, and to what, as a function of the trials so far and the seed."""

import numpy as np

from ....core.events import POOLED
from ....methods.onset.divergence import Divergences
from ....methods.onset.scoring import fits_after
from ...results.comparisons import Comparison, comparisons
from ...results.snapshot import AverageKey, Contrast, ContrastKey, Responses, Results
from .bets import ALL_PLACES, Bets
from .conditions import to_any_condition, to_one_condition
from .contrasts import contrast
from .places import nobody, to_any_place, to_one_place
from .running_rises import STALE, RunningRises
from .schedule import FEWEST_TRIALS, outdated_averages, same_averages

Task = AverageKey | ContrastKey


class ResponseTracker:
    """Keeps one engine's responses and contrasts. It stands apart so that the ERPs need not wait for it.

    For places in the visual field, a response is a contrast with the blank trials or the other places.
    """

    def __init__(self) -> None:
        self.responses: dict[AverageKey, Responses] = {}
        self.contrasts: dict[ContrastKey, Contrast] = {}
        self.watched: AverageKey = ("erp", POOLED)
        """The average that is on show."""
        self._bets: dict[str, Bets] = {}
        self._done_at: dict[Task, int] = {}  # the signal's trials at each task's last update
        self._rises: dict[Task, dict[str, RunningRises]] = {}  # by the condition that they are timed in
        self._discovered: dict[ContrastKey, list[int]] = {}  # at each contrast's last update

    def outdated(self, results: Results) -> list[Task]:
        """Return the averages and comparisons that have gained trials, the most pressing first."""
        if not results.settings.onset.enabled:
            return []
        due = self._outdated_contrasts(results)
        if not results.design.by_contrast:
            tasks = [*self._outdated_averages(results), *due]
            return sorted(tasks, key=lambda task: self._done_at.get(task, 0))  # the longest wait first
        pooled = [
            (signal, POOLED)
            for signal, averages in results.averages.items()
            if averages and self._is_behind(results, (signal, POOLED))
        ]
        # It sums up the places, so it comes after them, but must not wait for ever behind a hundred of them.
        stale = [
            key
            for key in pooled
            if results.averages[key[0]][POOLED].n_trials > STALE * self._done_at.get(key, 0)
        ]
        return [*stale, *due, *(key for key in pooled if key not in stale)]

    def is_watched(self, results: Results, key: Task) -> bool:
        """Say whether a task gives the responses of the average that is on show."""
        signal, subject = key
        if isinstance(subject, Comparison):
            return _is_place(results, subject) and (signal, subject.condition) == self.watched
        return key == self.watched

    def settle_watched(self, results: Results) -> None:
        """Bet on the new trials of the signal on show, whichever conditions they are of."""
        if bets := self._bets.get(self.watched[0]):
            bets.catch_up(results)

    def contrasts_with_news(self, results: Results) -> list[ContrastKey]:
        """Return the contrasts on show in which the bets so far have found or lost a channel."""
        signal = self.watched[0]
        if signal not in self._bets:
            return []
        compared = comparisons(results.settings, results.averages[signal])
        keys = [(signal, each) for each in compared if not _is_place(results, each)]
        news = [key for key in keys if self._differing_by_now(key) != self._discovered.get(key, [])]
        return sorted(news, key=lambda key: self._done_at.get(key, 0))

    def update(self, results: Results, key: Task, workers: int = 1) -> None:
        """Bring one average or comparison up to date. One worker is enough for that."""
        signal, subject = key
        if signal not in self._bets:
            self._bets[signal] = Bets(results, signal)
        bets = self._bets[signal]
        bets.catch_up(results)
        total = results.averages[signal][POOLED].n_trials
        # New dicts, since another thread may be reading.
        if isinstance(subject, Comparison):
            self._update_contrast(results, (signal, subject), bets)
        elif results.design.by_contrast:
            self._update_places(results, signal, bets)
        else:
            self._update_average(results, (signal, subject), bets)
        self._done_at[key] = total

    def _differing_by_now(self, key: ContrastKey) -> list[int]:
        evidence = self._bets[key[0]].on(key[1])
        return np.flatnonzero(evidence.discoveries(evidence.log_evidence)[0]).tolist()

    def _is_behind(self, results: Results, key: Task) -> bool:
        """Say whether the signal has gained trials since a task's last update, or it owes rises."""
        total = results.averages[key[0]][POOLED].n_trials
        return total > self._done_at.get(key, FEWEST_TRIALS - 1) or self._owes_rises(results, key)

    def _owes_rises(self, results: Results, key: Task) -> bool:
        rises = self._rises.get(key, {}).values()
        if results.runs[-1].ended:
            return any(each.lagging for each in rises)
        incomplete = any(each.incomplete for each in rises)
        return incomplete and isinstance(key[1], Comparison) and self.is_watched(results, key)

    def _outdated_contrasts(self, results: Results) -> list[ContrastKey]:
        """Return the comparisons that have gained trials, the longest wait first."""
        keys = [
            (signal, comparison)
            for signal, averages in results.averages.items()
            for comparison in comparisons(results.settings, averages)
        ]
        due = [key for key in keys if self._is_behind(results, key) and not self._may_wait(results, key)]
        return sorted(due, key=lambda key: self._done_at.get(key, 0))

    def _may_wait(self, results: Results, key: ContrastKey) -> bool:
        """During a run, a single place that is not on show waits for a new trial of its own."""
        signal, comparison = key
        if not _is_place(results, comparison) or results.runs[-1].ended or self.is_watched(results, key):
            return False
        n_own = results.averages[signal][comparison.condition].n_trials
        return key in self.contrasts and self.contrasts[key].n_first == n_own

    def _outdated_averages(self, results: Results) -> list[AverageKey]:
        """Return the averages that have gained trials, or whose noise has been measured anew."""
        done: dict[AverageKey, float] = {}
        for key, responses in self.responses.items():
            refitted = fits_after(results.averages[key[0]][POOLED].n_trials) > fits_after(self._done_at[key])
            done[key] = responses.n_trials - (0.5 if refitted or self._owes_rises(results, key) else 0)
        return outdated_averages(results, done)

    def _running_rises(self, results: Results, key: Task) -> RunningRises:
        """Return those of a comparison, or of the places as a whole."""
        if key not in self._rises:
            self._rises[key] = {POOLED: RunningRises(len(results.layout.channels), Divergences)}
        return self._rises[key][POOLED]

    def _update_average(self, results: Results, key: AverageKey, bets: Bets) -> None:
        signal, condition = key
        earlier = self._rises.get(key, {})
        in_use = self._rises[key] = {}

        def rises_in(name: str) -> RunningRises:
            return in_use.setdefault(name, earlier.get(name) or RunningRises(len(results.layout.channels)))

        if condition == POOLED:
            found = to_any_condition(results, signal, bets, rises_in)
        else:
            found = to_one_condition(results, key, bets, rises_in(condition))
        keys = same_averages(results, key)
        self.responses = self.responses | dict.fromkeys(keys, found)
        self._done_at |= dict.fromkeys(keys, results.averages[key[0]][POOLED].n_trials)

    def _update_contrast(self, results: Results, key: ContrastKey, bets: Bets) -> None:
        signal, comparison = key
        rises = self._running_rises(results, key)
        seen = not _is_place(results, comparison) or self.is_watched(results, key)
        rises.wanted[:] = True if seen else self._may_be_clearest(key, bets)
        found = contrast(results, key, bets, rises)
        current = set(comparisons(results.settings, results.averages[signal]))
        kept = {each: old for each, old in self.contrasts.items() if each[0] != signal or each[1] in current}
        self.contrasts = kept | {key: found}
        if _is_place(results, comparison):
            own = to_one_place(found, comparison, bets)
            self.responses = self.responses | {(signal, comparison.condition): own}
            if self._done_at.get((signal, POOLED)) == results.averages[signal][POOLED].n_trials:
                self._done_at[signal, POOLED] -= 1  # it was summed up without this place's news
        else:
            self._discovered[key] = self._differing_by_now(key)

    def _may_be_clearest(self, key: ContrastKey, bets: Bets) -> np.ndarray:
        """Return a mask of the channels that could take their rise from this test of the places."""
        signal, comparison = key
        any_place = self.responses.get((signal, POOLED))
        return bets.on(comparison).log_evidence >= (any_place.log_evidence if any_place else -np.inf)

    def _update_places(self, results: Results, signal: str, bets: Bets) -> None:
        averages = results.averages[signal]
        wanted = [each for each in comparisons(results.settings, averages) if not each.by_pattern]
        tested = [each for each in wanted if (signal, each) in self.contrasts]
        places = {each: self.contrasts[signal, each].differing for each in tested}
        untested = averages.keys() - {each.condition for each in wanted}
        rises = self._running_rises(results, (signal, POOLED))
        rises.wanted[:] = self._may_be_clearest((signal, ALL_PLACES), bets)
        self.responses = (
            self.responses
            | {(signal, name): nobody(results, averages[name].n_trials) for name in sorted(untested)}
            | {(signal, POOLED): to_any_place(results, signal, places, bets, rises)}
        )


def _is_place(results: Results, comparison: Comparison) -> bool:
    return results.design.by_contrast and not comparison.by_pattern
