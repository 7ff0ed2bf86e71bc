"""Who responds to one condition, and who to any, against the baseline."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....core.events import POOLED
from ....methods.onset.batches import TrialBatches
from ....methods.onset.rise import Rises, measure_rises
from ...results.averages import RunningErp
from ...results.snapshot import AverageKey, Responses, Results
from .attribution import Tested
from .bets import Bets
from .running_rises import RunningRises
from .schedule import FEWEST_TRIALS
from .verdicts import moving_eyes, picked, verdicts, with_evidence_of_any

_BLURRED = 1.25  # times the pooled trials' mean score; a condition with more may be timed better alone
_SHARPER = 0.8  # times the pooled interval; and it is, if its own is shorter than this


def to_one_condition(
    results: Results, key: AverageKey, bets: Bets, rises: RunningRises, named: np.ndarray | None = None
) -> Responses:
    """Return who responds in one average, of those that its own bets have named, or of the `named`."""
    signal, condition = key
    average = results.averages[signal][condition]
    evidence = bets.evidence[condition]
    eye_waves = moving_eyes(bets.eyes and bets.eyes.evidence[condition], lambda: results.eog[condition].mean)
    subtracted = results.subtracted.get(condition) if signal == "erp" else None
    tested = Tested(signal, average, average.counts, subtracted, eye_waves)

    def measure(channels: np.ndarray, common: np.ndarray | None) -> Rises:
        return rises_of(results, average, channels, common)[0]

    timing = rises.timing(measure, average.n_trials, final=results.runs[-1].ended)
    found = verdicts(results, tested, evidence, bets.scorer, timing, named)
    return replace(found, faded=found.responding & evidence.faded)


def to_any_condition(
    results: Results, signal: str, bets: Bets, rises_in: Callable[[str], RunningRises]
) -> Responses:
    """Return who responds to any condition. A channel is timed in its clearest one, if pooling blurs it."""
    named = bets.to_any.named
    names = [name for name in bets.conditions if results.averages[signal][name].n_trials >= FEWEST_TRIALS]
    clearest, blurred, alone = _clearest_conditions(bets, names)
    each = [to_one_condition(results, (signal, POOLED), bets, rises_in(POOLED), named & ~alone)]
    timed_in = [""]
    which = np.zeros(len(named), int)
    for number in np.unique(clearest[named & blurred]).tolist():
        wanted = named & blurred & (clearest == number)
        own = to_one_condition(results, (signal, names[number]), bets, rises_in(names[number]), wanted)
        which[wanted & (alone | _is_better(own, each[0]))] = len(each)
        each.append(own)
        timed_in.append(names[number])

    return with_evidence_of_any(picked(each, timed_in, which), bets)


def _clearest_conditions(bets: Bets, names: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each channel's clearest condition, as its place among the `names`, and two masks.

    They mark the channels that pooling blurs, and those whose pooled trials show nothing by themselves.
    """
    pooled = bets.evidence[POOLED]
    channels = np.arange(len(pooled.n_trials))
    if not names or len(bets.conditions) < 2:
        return np.zeros(len(channels), int), channels < 0, channels < 0
    pooled_scores = pooled.mean_scores
    clarities = []
    larger = []
    for evidence in (bets.evidence[name] for name in names):
        scores = evidence.mean_scores
        best = (channels, np.abs(scores).argmax(axis=1))
        clarities.append(np.abs(scores[best]) * np.sqrt(evidence.n_trials))
        larger.append(np.abs(scores[best]) >= _BLURRED * np.abs(pooled_scores[best]))
    clearest = np.argmax(clarities, axis=0)
    confirmed = np.array([bets.evidence[name].confirmed_at > 0 for name in names])[clearest, channels]
    blurred = confirmed & np.array(larger)[clearest, channels]
    return clearest, blurred, blurred & (pooled.log_evidence < pooled.log_confirming)


def _is_better(own: Responses, pooled: Responses) -> np.ndarray:
    """Return a mask of the channels that one condition shows to respond, sooner, or with a sharper rise."""
    sooner = own.rises.high_ms < pooled.rises.low_ms
    sharper = own.rises.margin_ms < _SHARPER * pooled.rises.margin_ms
    return (own.responding & ~pooled.responding) | (own.trusted & (sooner | sharper))


def rises_of(
    results: Results,
    average: RunningErp,
    channels: np.ndarray,
    common: np.ndarray | None,
    n_trials: int | None = None,
) -> tuple[Rises, np.ndarray]:
    """Return some channels' timing in the first `n_trials` of an average, or in all, with its resamples."""
    epochs = average.epochs[:n_trials]
    batches = TrialBatches(epochs, average.used[: len(epochs)], channels, results.times_ms)
    if common is not None:
        batches.subtract(common[channels])
    return measure_rises(batches, np.random.default_rng([results.settings.seed, 6, len(epochs)]))
