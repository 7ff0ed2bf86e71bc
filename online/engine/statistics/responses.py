"""Which channels respond, when, and to what, as a function of the trials so far and the seed."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ....core.events import POOLED
from ....methods.onset.betting import fits_after
from ....methods.onset.rise import Rises, TrialBatches, measure_rises
from ...results.averages import RunningErp
from ...results.comparisons import Comparison, comparisons, usual_against
from ...results.snapshot import AverageKey, Contrast, ContrastKey, Responses, Results
from .bets import Bets
from .contrasts import contrast, nobody, to_any_place, to_one_place
from .schedule import FEWEST_TRIALS, outdated_averages, same_averages
from .verdicts import Tested, Timing, verdicts

Task = AverageKey | ContrastKey

_STALE = 1.05  # times the trials of its last update, by which a task that may wait can wait no longer


class _Timed(NamedTuple):
    """The rises of some channels in an average's first trials."""

    n_trials: int
    channels: np.ndarray
    rises: Rises


class ResponseTracker:
    """Keeps one engine's responses and contrasts. It stands apart so that the ERPs need not wait for it.

    For places in the visual field, a response is a contrast with the blank trials or the other places.
    """

    def __init__(self) -> None:
        self.responses: dict[AverageKey, Responses] = {}
        self.contrasts: dict[ContrastKey, Contrast] = {}
        self._bets: dict[str, Bets] = {}
        self._done_at: dict[Task, int] = {}  # the signal's trials at each task's last update
        self._timed: dict[AverageKey, _Timed] = {}

    def outdated(self, results: Results) -> list[Task]:
        """Return the averages and comparisons that have gained trials, the most pressing first."""
        if not results.settings.onset.enabled:
            return []
        gains = {}
        for signal, averages in results.averages.items():
            total = averages[POOLED].n_trials if averages else 0
            for comparison in comparisons(results.settings, averages) if total >= FEWEST_TRIALS else ():
                gains[signal, comparison] = total / self._done_at.get((signal, comparison), 1)
        due = sorted((key for key in gains if gains[key] > 1), key=lambda key: -gains[key])
        if not results.of_places:
            tasks = [*self._outdated_averages(results), *due]
            return sorted(tasks, key=lambda task: self._done_at.get(task, 0))  # the longest wait first
        pooled = [
            (signal, POOLED)
            for signal, averages in results.averages.items()
            if averages and averages[POOLED].n_trials > self._done_at.get((signal, POOLED), FEWEST_TRIALS - 1)
        ]
        # It sums up the places, so it comes after them, but must not wait for ever behind a hundred of them.
        stale = [
            key
            for key in pooled
            if results.averages[key[0]][POOLED].n_trials > _STALE * self._done_at.get(key, 0)
        ]
        return [*stale, *due, *(key for key in pooled if key not in stale)]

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
        elif results.of_places:
            self._update_places(results, signal, bets)
        else:
            keys = same_averages(results, (signal, subject))
            found = _responses(
                results, (signal, subject), bets, partial(self._rises, results, (signal, subject))
            )
            self.responses = self.responses | dict.fromkeys(keys, found)
            self._done_at |= dict.fromkeys(keys, total)
        self._done_at[key] = total

    def _outdated_averages(self, results: Results) -> list[AverageKey]:
        """Return the averages that have gained trials, or whose noise has been measured anew."""
        done: dict[AverageKey, float] = {}
        for key, responses in self.responses.items():
            refitted = fits_after(results.averages[key[0]][POOLED].n_trials) > fits_after(self._done_at[key])
            untimed = (
                results.runs[-1].ended
                and key in self._timed
                and self._timed[key].n_trials < responses.n_trials
            )
            done[key] = responses.n_trials - (0.5 if refitted or untimed else 0)
        return outdated_averages(results, done)

    def _rises(
        self, results: Results, key: AverageKey, channels: np.ndarray, common: np.ndarray | None
    ) -> Rises:
        """Return some channels' rises. During a run, those of nearly as many trials will do."""
        average = results.averages[key[0]][key[1]]
        last = self._timed.get(key)
        if last is None or results.runs[-1].ended or average.n_trials >= _STALE * last.n_trials:
            last = _Timed(average.n_trials, channels, rises_of(results, average, channels, common)[0])
        elif len(new := np.setdiff1d(channels, last.channels)):
            rises = last.rises.followed_by(rises_of(results, average, new, common)[0])
            last = _Timed(last.n_trials, np.r_[last.channels, new], rises)
        self._timed[key] = last
        order = np.argsort(last.channels)
        return last.rises.at(order[np.isin(last.channels[order], channels)])

    def _update_contrast(self, results: Results, key: ContrastKey, bets: Bets) -> None:
        signal, comparison = key
        found = contrast(results, key, bets)
        current = set(comparisons(results.settings, results.averages[signal]))
        kept = {each: old for each, old in self.contrasts.items() if each[0] != signal or each[1] in current}
        self.contrasts = kept | {key: found}
        if results.of_places and not comparison.by_pattern:
            own = to_one_place(found, comparison, bets)
            self.responses = self.responses | {(signal, comparison.condition): own}
            if self._done_at.get((signal, POOLED)) == results.averages[signal][POOLED].n_trials:
                self._done_at[signal, POOLED] -= 1  # it was summed up without this place's news

    def _update_places(self, results: Results, signal: str, bets: Bets) -> None:
        averages = results.averages[signal]
        against = usual_against(averages)
        wanted = [each for each in comparisons(results.settings, averages) if not each.by_pattern]
        places = {each: self.contrasts[signal, each] for each in wanted if (signal, each) in self.contrasts}
        untested = [name for name in averages if Comparison(name, against) not in wanted]
        self.responses = (
            self.responses
            | {(signal, name): nobody(results, averages[name].n_trials) for name in untested}
            | {(signal, POOLED): to_any_place(results, signal, places, bets)}
        )


def _responses(results: Results, key: AverageKey, bets: Bets, timing: Timing) -> Responses:
    signal, condition = key
    average = results.averages[signal][condition]
    evidence = bets.evidence[condition]
    tested = Tested(
        signal,
        average,
        results.subtracted.get(condition),
        average.n_trials,
        average.counts,
        evidence.log_evidence,
        evidence.log_needed,
        evidence.confirmed_at,
    )
    return verdicts(results, tested, bets.scorer, timing)


def rises_of(
    results: Results,
    average: RunningErp,
    channels: np.ndarray,
    common: np.ndarray | None,
    n_trials: int | None = None,
) -> tuple[Rises, np.ndarray]:
    """Return some channels' timing in the first `n_trials` of an average, or in all, with its resamples."""
    epochs = average.epochs[:n_trials] if len(channels) else average.epochs[:2]
    batches = TrialBatches(epochs, average.used[: len(epochs)], channels, results.times_ms)
    if common is not None:
        batches.subtract(common[channels])
    return measure_rises(batches, np.random.default_rng([results.settings.seed, 6, len(epochs)]))
