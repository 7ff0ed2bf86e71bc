"""The inter-trial coherence of some channels and conditions."""

import numpy as np
from matplotlib.figure import Figure

from ...core.errors import InputError
from ...core.events import POOLED
from ...core.run.signals import ERP
from ...online.results.snapshot import Results
from ..chapters.phase.figures import courses
from ..chapters.phase.trial_sets import FEWEST_TRIALS, Coherence, coherence_of, most_coherent, task_trials
from .choice import Choice, conditions_of


def coherence_figure(results: Results, choice: Choice) -> Figure:
    """Draw the channels' ITC over all the chosen trials, beside its mean over them in each condition."""
    if choice.signal != ERP:
        raise InputError("Coherence is that of the potential's phase. Leave `signal` out.")
    if not (results.itcs and results.settings.analysis.needs_phases):
        raise InputError(
            "This analysis kept no phases. Analyse with `phase` in analysis.methods, and phase.enabled=true."
        )
    shown = choice.window(results.itc_times_ms)
    if choice.conditions:
        trials = {name: _trials(results, name) for name in choice.conditions}
        everything = sorted({number for own in trials.values() for number in own})
    else:
        trials = {name: own for name, own in task_trials(results).items() if len(own) >= FEWEST_TRIALS}
        trials = trials if len(trials) == 2 else {}
        everything = list(range(results.n_kept))
    sets = [_coherence(results, *each) for each in trials.items()]
    pooled = sets[0] if len(sets) == 1 else _coherence(results, POOLED, everything)
    top = np.array(choice.channels) if choice.channels else most_coherent(results, pooled)
    return courses(results, pooled, sets or [pooled], top, choice.channels, shown)


def _trials(results: Results, name: str) -> list[int]:
    wanted = set(conditions_of(results, name))
    kept = enumerate(results.store.kept)
    return [at for at, trial in kept if name == POOLED or wanted.intersection(trial.conditions)]


def _coherence(results: Results, name: str, numbers: list[int]) -> Coherence:
    if len(numbers) < FEWEST_TRIALS:
        raise InputError(
            f"Coherence takes {FEWEST_TRIALS} trials, and {name!r} has {len(numbers)}. Choose a larger set."
        )
    return coherence_of(results, name, numbers)
