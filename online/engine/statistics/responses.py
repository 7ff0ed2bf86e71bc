"""Which channels respond, and when, as a function of the trials so far and the seed."""

from collections import defaultdict
from functools import partial

import numpy as np

from ....core.events import KEPT, POOLED
from ....methods.discovery_rate import log_evidence_needed
from ....methods.onset.betting import Evidence, TrialScorer, fits_after, log_evidence_of
from ....methods.onset.common_part import TValues, common_part
from ....methods.onset.rise import Rises, TrialBatches, measure_rises
from ...results.averages import RunningErp
from ...results.snapshot import AverageKey, Responses, Results
from .schedule import outdated_averages, same_averages

FALSE_DISCOVERY_RATE = 0.05
_EXPLAINED_SHARE = 0.25  # of a channel's best score; the reference explains no response of which it is less


class ResponseTracker:
    """Keeps one engine's confirmations and rises. It stands apart so that the ERPs need not wait for it."""

    def __init__(self) -> None:
        self.responses: dict[AverageKey, Responses] = {}
        self._bets: dict[str, _Bets] = {}
        self._noise_fits: dict[AverageKey, int] = {}

    def outdated(self, results: Results) -> list[AverageKey]:
        """Return the averages that have gained trials, or whose noise has been measured anew."""
        done: dict[AverageKey, float] = {}
        for key, responses in self.responses.items():
            fits = fits_after(results.averages[key[0]][POOLED].n_trials)
            done[key] = responses.n_trials - (0.5 if fits > self._noise_fits[key] else 0)
        return outdated_averages(results, done)

    def update(self, results: Results, key: AverageKey, workers: int = 1) -> None:
        """Bring one average's responses up to date. One worker is enough for that."""
        signal, condition = key
        if signal not in self._bets:
            self._bets[signal] = _Bets(results, signal)
        bets = self._bets[signal]
        bets.catch_up(results)
        responses = _responses(results, key, bets.evidence[condition], bets.scorer)
        keys = same_averages(results, key)
        self._noise_fits |= dict.fromkeys(keys, bets.scorer.n_fits)
        # A new dict, since another thread may be reading.
        self.responses = self.responses | dict.fromkeys(keys, responses)


class _Bets:
    """One signal's evidence in every condition. Each trial is scored once, against the noise of them all."""

    def __init__(self, results: Results, signal: str) -> None:
        good = results.layout.good
        needed = (good.sum() if results.settings.onset.familywise else 1) / results.settings.onset.alpha
        self.scorer = TrialScorer(results.times_ms, power=signal != "erp")
        self.evidence: dict[str, Evidence] = defaultdict(lambda: Evidence(len(good), needed))
        self._signal = signal
        self._n_taken = 0
        self._n_scored = 0

    def catch_up(self, results: Results) -> None:
        pooled = results.averages[self._signal][POOLED]
        conditions = [event.condition for event in results.events if event.status == KEPT]
        for number in range(self._n_taken, pooled.n_trials):
            for scores in self.scorer.add(pooled.epochs[number], pooled.used[number]):
                for name in (POOLED, conditions[self._n_scored]):
                    self.evidence[name].add(scores, pooled.used[self._n_scored])
                self._n_scored += 1
        self._n_taken = pooled.n_trials


def _responses(results: Results, key: AverageKey, evidence: Evidence, scorer: TrialScorer) -> Responses:
    average = results.averages[key[0]][key[1]]
    good = results.layout.good & (average.counts > 0)
    log_needed = log_evidence_needed(evidence.log_evidence[good], FALSE_DISCOVERY_RATE)
    discovered = (evidence.confirmed_at > 0) & (evidence.log_evidence >= log_needed)

    t_values = partial(scorer.t_values, n_trials=average.counts)
    common = _common(results, key, t_values) if discovered.any() else None
    by_reference = np.zeros(len(good), bool)
    if common is not None:
        by_reference = discovered & _explained(average, common, good, t_values, evidence.log_needed)
    responding = discovered & ~by_reference

    channels = np.flatnonzero(responding)
    rises, _ = rises_of(results, average, channels, common)
    return Responses(
        n_trials=average.n_trials,
        log_evidence=evidence.log_evidence,
        log_needed=max(log_needed, evidence.log_needed),
        confirmed_at=evidence.confirmed_at,
        responding=responding,
        by_reference=by_reference,
        common=common,
        rises=rises.spread_over(channels, len(good)),
    )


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


def _common(results: Results, key: AverageKey, t_values: TValues) -> np.ndarray | None:
    """Return what the shared reference puts on each channel, as (channels, times), if that can be told."""
    if results.settings.reference.kind not in ("recorded", "average"):
        return None
    layout = results.layout
    average = results.averages[key[0]][key[1]]
    sharing = layout.voltage
    for group in layout.groups:
        if group.kind == "scalp":  # where every electrode sees every source, and none is silent
            sharing[group.members] = False
    electrodes = sharing & layout.good & (average.counts >= average.n_trials / 2)

    if not electrodes.any():
        return None
    subtracted = results.subtracted.get(key[1])
    if subtracted is None:
        wave = common_part(average.mean, electrodes, t_values)
    elif key[0] == "erp":
        own_error = np.median(average.standard_error[electrodes])
        noise_ratio = (
            float(np.hypot(1, np.median(subtracted.standard_error) / own_error)) if own_error else 1.0
        )
        wave = common_part(average.mean, electrodes, t_values, subtracted.mean[0], noise_ratio)
    else:
        # The average of K unrelated bursts has 1 / K of their mean power, and adds that to every electrode.
        added = average.mean[electrodes].mean(axis=0) / electrodes.sum()
        wave = common_part(average.mean, electrodes, t_values, -added)
    if wave is None:
        return None
    return np.broadcast_to(wave, average.mean.shape) if sharing.all() else sharing[:, None] * wave


def _explained(
    average: RunningErp, common: np.ndarray, good: np.ndarray, t_values: TValues, log_confirming: float
) -> np.ndarray:
    """Return a mask of the channels whose response goes with the common part, and is gone without it."""
    whole = t_values(average.mean)
    own = t_values(average.mean - common)
    best = (np.arange(len(whole)), np.abs(whole).argmax(axis=1))
    goes_with_it = (whole - own)[best] * np.sign(whole[best]) >= _EXPLAINED_SHARE * np.abs(whole[best])

    log_evidence = log_evidence_of(own, average.counts)
    log_needed = max(log_confirming, log_evidence_needed(log_evidence[good], FALSE_DISCOVERY_RATE))
    return goes_with_it & (log_evidence < log_needed)
