"""Whether to go on: what is known, what more trials would buy, and how long they would take."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.text.counting import counted
from ..statistics.types.readiness import Readiness, readiness, rounded
from ..statistics.types.waves import AverageKey
from .sentences.responses import headline, smallest_shown
from .snapshot import Results

_LEAST_HORIZON = 60  # trials; further ones are worth naming up to this many, or as many again, or the plan's


@dataclass(frozen=True)
class Advice:
    """The advice on one average."""

    channels: Readiness
    text: str
    enough: bool
    """Whether the run may stop, or could have."""


def advise(results: Results, key: AverageKey) -> Advice | None:
    """Return the advice on one average, or None before it has been tested."""
    responses = results.responses.get(key)
    if responses is None:
        return None
    channels = readiness(responses, results.settings.onset.target_error_ms)
    stages = np.where(results.layout.good, channels.stages, "none")
    to_time = np.sort(channels.more_trials[(stages == "confirmed") & np.isfinite(channels.more_trials)])
    to_confirm = channels.more_trials[stages == "possible"]
    left = _left_in_plan(results, key)
    horizon = max(_LEAST_HORIZON, responses.n_trials, left)
    enough = bool((stages == "ready").any() and not (to_time <= horizon).any() and not results.trials_overlap)
    if results.settings.components or results.settings.tagging.rates_hz:
        enough = False  # it would speak for the rises alone, and perhaps for one eye

    known = headline(results, key)
    if results.ended or key[1] == results.blank:
        return Advice(channels, known, enough)
    trials = partial(_trials_and_time, results, key)
    if results.trials_overlap or (results.design.by_contrast and not (stages != "none").any()):
        gain = f"About {trials(responses.n_trials)} would take 30% off the averages' noise."
    elif len(to_time):
        gain = _timing_gain(to_time, horizon, trials)
    elif len(to_confirm) or results.design.by_contrast or (stages[results.layout.good] == "ready").all():
        gain = ""
    else:
        smaller = smallest_shown(results, key, 2 * responses.n_trials)
        where = " on the others" if (stages != "none").any() else ""
        gain = f"About {trials(responses.n_trials)} would show a wave of {smaller}{where}."
    if len(to_confirm):
        needed = trials(rounded(float(np.median(to_confirm))))
        gain += (
            f" {counted(len(to_confirm), 'further channel')} may respond, which about {needed} would tell."
        )
    plan = f"The plan has {trials(left)}." if left else ""
    sentences = ("Enough to stop." if enough else "Go on.", known, gain.strip(), plan)
    return Advice(channels, " ".join(filter(None, sentences)), enough)


def _timing_gain(needed: np.ndarray, horizon: int, trials: Callable[[int], str]) -> str:
    """Say what further trials would time. `needed` holds the counts of the untimed channels, in order."""
    within = needed[needed <= horizon]
    if not len(within):
        return f"Timing one more would take about {trials(rounded(needed[0]))}."
    count = rounded(within[len(within) // 2])
    text = f"About {trials(count)} would time another {int((needed <= count).sum())}"
    most = rounded(within[-1])
    if most >= 2 * count:
        text += f", and {trials(most)} another {int((needed <= most).sum())}"
    return f"{text}."


def _left_in_plan(results: Results, key: AverageKey) -> int:
    """Return about how many more trials of this average the plan will give, or 0 if that is not known."""
    shown = results.runs[-1].presentation
    planned = results.settings.onset.planned_trials
    stimuli_left = planned - len(results.events) if planned else shown.planned - shown.done
    return max(0, round(stimuli_left * _share(results, key)))


def _trials_and_time(results: Results, key: AverageKey, n_trials: int) -> str:
    """Return a count of further trials of this average, with the time that they take at the pace so far."""
    if not results.interval_s:
        return counted(n_trials, "more trial")
    seconds = n_trials * results.interval_s / _share(results, key)
    if seconds < 90:
        duration = f"{rounded(seconds)} s"
    elif seconds < 7200:
        duration = f"{seconds / 60:.0f} min"
    else:
        duration = f"{seconds / 3600:.0f} h"
    return f"{counted(n_trials, 'more trial')} ({duration})"


def _share(results: Results, key: AverageKey) -> float:
    """Return the share of the stimuli that end up in this average."""
    return results.erps[key[1]].n_trials / len(results.events)
