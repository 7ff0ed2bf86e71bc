"""Who responds to one condition, and who to any, against the baseline."""

from dataclasses import replace
from functools import partial

import numpy as np

from ....core.events import POOLED
from ....core.run.signals import EOG, ERP
from ....methods.onset.batches import MOST_BATCHES
from ....methods.onset.rise import Rises, measure_rises
from ..averages import Averages
from ..evidence import Evidence
from ..running.rises import RunningRises, Timing
from ..running.turns import Extent
from ..shape import Inputs, Precision
from ..types.responses import FEWEST_TRIALS, Responses, rise_draws
from ..types.waves import AverageKey, Wave
from .attribution import Tested, attribute
from .naming import moving_eyes, name_responders, picked, with_evidence_of_any
from .signal_evidence import SignalEvidence

_BLURRED = 1.25  # times the pooled trials' mean score; a condition with more may be timed better alone
_SHARPER = 0.8  # times the pooled interval; and it is, if its own is shorter than this


class AgainstBaseline:
    """The responses under a design in which each trial's baseline is its control."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._averages = inputs.earlier(Averages)
        self._evidence = inputs.earlier(Evidence)
        self._rises: dict[AverageKey, RunningRises] = {}

    def tests(self, key: AverageKey) -> bool:
        """Say whether an average has enough trials."""
        return self._averages.of[key[0]].n_trials(key[1]) >= FEWEST_TRIALS

    def responses(self, key: AverageKey, precision: Precision) -> Responses:
        """Return who responds in one condition, or for the pooled trials, in any."""
        signal, condition = self._averages.standing_for(key)
        return self._to_any(signal, precision) if condition == POOLED else self._to_one(key, precision)

    def _to_one(self, key: AverageKey, precision: Precision, named: np.ndarray | None = None) -> Responses:
        """Return who responds in one average, of those that its own e-values name, or of the `named`."""
        signal, condition = key
        evidence = self._evidence.of[signal]
        process = evidence.of_condition[condition]
        eyes = self._evidence.of.get(EOG) if signal == ERP else None

        def wave_in(name: str) -> tuple[Wave, np.ndarray]:
            average = self._averages.of[name][condition]
            return average, average.counts

        tested = Tested(signal, wave_in, moving_eyes(eyes and eyes.of_condition[condition]))
        n_trials = self._averages.of[signal].n_trials(condition)
        attribution = partial(attribute, self._inputs.setup, tested, evidence.scorer, process.log_confirming)
        untimed = name_responders(signal, n_trials, process, attribution, named)
        found = untimed.timed(self._timing(key, precision))
        return replace(found, faded=found.responding & process.faded)

    def _to_any(self, signal: str, precision: Precision) -> Responses:
        """A channel is timed in its clearest condition, if pooling blurs it."""
        evidence = self._evidence.of[signal]
        named = evidence.to_any.named
        names = [name for name in evidence.conditions if self.tests((signal, name))]
        clearest, blurred, alone = _clearest_conditions(evidence, names)
        each = [self._to_one((signal, POOLED), precision, named & ~alone)]
        timed_in = [""]
        which = np.zeros(len(named), int)
        for number in np.unique(clearest[named & blurred]).tolist():
            wanted = named & blurred & (clearest == number)
            own = self._to_one((signal, names[number]), precision, wanted)
            which[wanted & (alone | _is_better(own, each[0]))] = len(each)
            each.append(own)
            timed_in.append(names[number])
        found = with_evidence_of_any(picked(each, timed_in, which), evidence)
        # Where a block of another condition has begun, a weaker response is no sign of fading.
        return replace(found, faded=found.faded & (not evidence.in_blocks))

    def _timing(self, key: AverageKey, precision: Precision) -> Timing:
        signal, condition = key
        inputs = self._inputs
        n_kept = self._averages.of[signal].n_trials(POOLED)
        trials = inputs.store.select(signal, [condition], n_kept)
        name = None if precision is Precision.FINAL else (signal, (condition,))

        def measure(channels: np.ndarray, common: np.ndarray | None) -> Rises:
            batches = inputs.batches.of(trials, channels, min(len(trials), MOST_BATCHES), name)
            if common is not None:
                batches.subtract(common)
            return measure_rises(batches, rise_draws(inputs.setup.settings.seed, len(trials)))[0]

        if key not in self._rises:
            self._rises[key] = RunningRises(len(inputs.setup.layout.channels))
        now = Extent(len(trials), inputs.store.kept[n_kept - 1].time_s)
        return self._rises[key].timing(measure, now, self._evidence.of[signal].scorer.n_fits, precision)


def _clearest_conditions(
    evidence: SignalEvidence, names: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each channel's clearest condition, as its place among the `names`, and two masks.

    They mark the channels that pooling blurs, and those whose pooled trials show nothing by themselves.
    """
    pooled = evidence.of_condition[POOLED]
    channels = np.arange(len(pooled.n_trials))
    if not names or len(evidence.conditions) < 2:
        return np.zeros(len(channels), int), channels < 0, channels < 0
    pooled_scores = pooled.mean_scores
    clarities = []
    larger = []
    processes = [evidence.of_condition[name] for name in names]
    for process in processes:
        scores = process.mean_scores
        best = (channels, np.abs(scores).argmax(axis=1))
        clarities.append(np.abs(scores[best]) * np.sqrt(process.n_trials))
        larger.append(np.abs(scores[best]) >= _BLURRED * np.abs(pooled_scores[best]))
    clearest = np.argmax(clarities, axis=0)
    confirmed = np.array([process.confirmed_at > 0 for process in processes])[clearest, channels]
    blurred = confirmed & np.array(larger)[clearest, channels]
    return clearest, blurred, blurred & (pooled.log_evidence < pooled.log_confirming)


def _is_better(own: Responses, pooled: Responses) -> np.ndarray:
    """Return a mask of the channels that one condition shows to respond, sooner, or with a sharper rise."""
    sooner = own.rises.high_ms < pooled.rises.low_ms
    sharper = own.rises.margin_ms < _SHARPER * pooled.rises.margin_ms
    return (own.responding & ~pooled.responding) | (own.trusted & (sooner | sharper))
