"""The subsampled coherence of a set of trials, such as one task's."""

from dataclasses import dataclass

import numpy as np

from ....core.events import selected
from ....core.run.signals import ERP, PHASE
from ....methods.discovery_rate import discoveries
from ....methods.phase import coherence
from ....methods.phase.generalized import unit_phasors
from ....online.results.snapshot import Results
from ....online.store.trial_store import TrialSet

FEWEST_TRIALS = 20
TOP_SHARE = 0.2


@dataclass(frozen=True)
class Coherence:
    """Of one set of trials. Arrays are (channels, times)."""

    name: str
    numbers: list[int]
    """Its places among the kept trials."""
    phases: TrialSet
    used: np.ndarray
    """(trials, channels): which channels have each trial."""
    raw: np.ndarray
    """The median over the draws."""
    itc: np.ndarray
    """The same, less its baseline."""
    significant: np.ndarray
    onset_ms: np.ndarray
    offset_ms: float | None
    """When the stimulus went, if that was always at one time within the window."""

    def of_channel(self, index: int, trials: np.ndarray | None = None) -> np.ndarray:
        """Return one channel's phase in the masked trials, or else in its own, as (trials, times)."""
        return self.phases[:, index][self.used[:, index] if trials is None else trials]


def response_window(times_ms: np.ndarray, found: Coherence) -> np.ndarray:
    """Return a mask of the times that belong to the response to the onset."""
    return (times_ms > 0) & (times_ms <= min(coherence.ONSET_LIMIT_MS, max(found.offset_ms or np.inf, 300)))


def draws_for(results: Results, n_trials: int) -> np.ndarray:
    """Return the seeded draws from this many trials."""
    wanted = results.settings.analysis
    rng = np.random.default_rng([results.settings.seed, 4, n_trials])
    return coherence.trial_draws(n_trials, wanted.itc_trials, wanted.itc_draws, rng)


def task_trials(results: Results) -> dict[str, list[int]]:
    """Return the kept trials of each of two tasks, or nothing if there are not two."""
    conditions = [trial.condition for trial in results.store.kept]
    names = results.settings.analysis.tasks or sorted({name.partition("/")[0] for name in conditions})
    names = sorted(set(conditions)) if len(names) == 1 else names
    if len(names) != 2:
        return {}
    return {name: [at for at, own in enumerate(conditions) if selected(own, [name])] for name in names}


def coherence_of(results: Results, name: str, numbers: list[int]) -> Coherence:
    """Return the coherence of some of the kept trials."""
    trials = [results.store.kept[number] for number in numbers]
    times_ms = results.itc_times_ms
    phases = results.trials(PHASE).part(np.array(numbers))
    used = results.trials(ERP).used[numbers]
    counts = used.sum(axis=0)
    draws = {count: draws_for(results, count) for count in set(counts.tolist()) if count}
    raw = np.zeros((len(counts), len(times_ms)))
    whole = np.zeros(raw.shape, complex)
    for index in np.flatnonzero(counts).tolist():
        phasors = unit_phasors(phases[:, index][used[:, index]])
        raw[index] = coherence.subsampled_itc(phasors, draws[len(phasors)])
        whole[index] = phasors.mean(axis=0)
    locking = coherence.locking(whole, times_ms)
    p = np.where(times_ms > 0, coherence.rayleigh_p(locking, counts[:, None]), np.nan)
    itc = coherence.less_baseline_level(raw, times_ms)
    significant = discoveries(p, results.settings.analysis.fdr_q) & (itc > 0)
    responding = significant[:, times_ms <= coherence.ONSET_LIMIT_MS].any(axis=1)
    onset_ms = np.where(responding, coherence.coherence_onsets(raw, times_ms), np.nan)

    events = [results.events[trial.event] for trial in trials]
    shown = [each for event in events if (each := results.runs[event.run - 1].presentation.shown_at(event))]
    planned = results.settings.stimulus.on_ms if results.settings.stimulus.paradigm else ()
    durations_ms = [each.duration_s * 1e3 for each in shown] or planned
    low, offset_ms, high = (
        np.quantile(durations_ms, (0.05, 0.5, 0.95)).tolist() if durations_ms else (0, 0, 0)
    )
    fixed = high - low < 40 and 300 <= offset_ms <= times_ms[-1] - 100
    return Coherence(
        name, numbers, phases, used, raw, itc, significant, onset_ms, offset_ms if fixed else None
    )


def peak_itc(results: Results, found: Coherence) -> np.ndarray:
    """Return each channel's largest ITC after the onset, less its baseline."""
    return found.itc[:, response_window(results.itc_times_ms, found)].max(axis=1)


def most_coherent(results: Results, found: Coherence) -> np.ndarray:
    """Return the top share of the good channels by their peak ITC, the largest first."""
    good = results.layout.good
    peaks = np.where(good, peak_itc(results, found), -np.inf)
    return np.argsort(-peaks, kind="stable")[: max(1, round(TOP_SHARE * good.sum()))]
