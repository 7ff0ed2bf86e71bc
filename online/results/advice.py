"""Whether to go on: what is known, what more trials would buy, and how long they would take."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.events import POOLED
from ...core.text.counting import clock_text, counted
from ..statistics.types.readiness import Readiness, readiness, rounded
from ..statistics.types.waves import AverageKey
from .emerging import still_emerging
from .responders import responders
from .sentences.responses import headline_sentences, smallest_shown
from .sentences.tagged import nearest_spectrum, tagged_responders, tagged_sentences
from .snapshot import Results

_LEAST_HORIZON = 60  # trials; further ones are worth naming up to this many, or as many again, or the plan's


@dataclass(frozen=True)
class Advice:
    """The advice on a run, with the findings of one average."""

    channels: Readiness
    verdict: str
    """`Go on`, `Enough to stop`, `Stopped` before the plan's end, or `Finished`."""
    findings: tuple[str, ...]
    """What to list beneath the verdict, the most important first."""
    text: str
    """All of it as one paragraph, but for who responds at the tagged rates."""
    enough: bool
    """Whether the run may stop, or could have. It is the same in every condition."""


def advise(results: Results, key: AverageKey) -> Advice | None:
    """Return the advice with one average's findings, or None before it or a tagged rate has been tested."""
    is_tested = key in results.responses
    tagged = tagged_sentences(results, key) if nearest_spectrum(results, key) else []
    if not (is_tested or tagged):
        return None
    known = headline_sentences(results, key) if is_tested else []
    channels = _readiness(results, key)
    emerging = still_emerging(results)
    enough = not emerging and _has_its_answer(results, (key[0], POOLED))
    if results.ended:
        verdict = "Stopped" if results.runs[-1].presentation.state == "stopped" else "Finished"
        return Advice(channels, verdict, (*tagged, *known), " ".join(known), enough)

    verdict = "Enough to stop" if enough else "Go on"
    gains = _gains(results, key, channels) if is_tested and key[1] != results.blank else []
    outlook = list(filter(None, [emerging, *gains]))
    plan = _plan(results)
    who, details = (tagged, known) if tagged else (known[:1], known[1:])
    findings = (*who, *outlook[:1], *details, *outlook[1:], *plan)
    return Advice(channels, verdict, findings, " ".join([f"{verdict}.", *known, *outlook, *plan]), enough)


def _readiness(results: Results, key: AverageKey) -> Readiness:
    if responses := results.responses.get(key):
        return readiness(responses, results.settings.onset.target_error_ms)
    n_channels = len(results.layout.channels)
    return Readiness(np.full(n_channels, "none"), np.full(n_channels, np.nan))


def _has_its_answer(results: Results, pooled: AverageKey) -> bool:
    """Say whether something responds, and where rises are the aim, whether those within reach are timed."""
    settings = results.settings
    if settings.tagging.rates_hz:
        key = nearest_spectrum(results, pooled)
        if key is None or settings.tagging.within != "runs":  # other flickers may be still to come
            return False
        return any(tagged_responders(results, key, rate_hz) for rate_hz in results.spectra[key].rates)
    if settings.stimulus.paradigm == "reversal":
        return bool(responders(results, pooled).any())
    if settings.components or results.trials_overlap or pooled not in results.responses:
        return False  # components may be meant for conditions that are still to come, such as the other eye
    channels = _readiness(results, pooled)
    any_ready = (results.layout.good & (channels.stages == "ready")).any()
    return bool(any_ready and not (_to_time(results, channels) <= _horizon(results, pooled)).any())


def _to_time(results: Results, channels: Readiness) -> np.ndarray:
    """Return the further trials that the untimed responders need, in order."""
    untimed = results.layout.good & (channels.stages == "confirmed") & np.isfinite(channels.more_trials)
    return np.sort(channels.more_trials[untimed])


def _horizon(results: Results, key: AverageKey) -> int:
    left = round(_stimuli_left(results) * _share(results, key))
    return max(_LEAST_HORIZON, results.responses[key].n_trials, left)


def _gains(results: Results, key: AverageKey, channels: Readiness) -> list[str]:
    """Say what further trials would buy."""
    n_trials = results.responses[key].n_trials
    stages = np.where(results.layout.good, channels.stages, "none")
    to_time = _to_time(results, channels)
    to_confirm = channels.more_trials[stages == "possible"]
    trials = partial(_trials_and_time, results, key)
    if results.trials_overlap or (results.design.by_contrast and not (stages != "none").any()):
        gains = [f"About {trials(n_trials)} would take 30% off the averages' noise."]
    elif len(to_time):
        gains = [_timing_gain(to_time, _horizon(results, key), trials, any_ready="ready" in stages)]
    elif len(to_confirm) or results.design.by_contrast or (stages[results.layout.good] == "ready").all():
        gains = []
    else:
        smaller = smallest_shown(results, key, 2 * n_trials)
        where = " on the others" if (stages != "none").any() else ""
        gains = [f"About {trials(n_trials)} would show a wave of {smaller}{where}."]
    if len(to_confirm):
        needed = trials(rounded(float(np.median(to_confirm))))
        gains.append(
            f"{counted(len(to_confirm), 'further channel')} may respond, which about {needed} would tell."
        )
    return gains


def _timing_gain(needed: np.ndarray, horizon: int, trials: Callable[[int], str], *, any_ready: bool) -> str:
    """Say what further trials would time. `needed` holds the counts of the untimed channels, in order."""
    within = needed[needed <= horizon]
    if not len(within):
        which = "Another channel" if any_ready else "No channel is ready yet. The first"
        return f"{which} would be ready after about {trials(rounded(needed[0]))}."
    count = rounded(within[len(within) // 2])
    another = "another " * any_ready
    text = f"About {trials(count)} would make {another}{int((needed <= count).sum())} ready"
    most = rounded(within[-1])
    if most >= 2 * count:
        text += f", and {trials(most)} would make {another}{int((needed <= most).sum())}"
    return f"{text}."


def _stimuli_left(results: Results) -> int:
    """Return the planned stimuli less those shown, as the window counts them, or 0 without a plan."""
    shown = results.runs[-1].presentation
    if shown.planned:
        return max(0, shown.planned - shown.done)
    return max(0, results.settings.onset.planned_trials - len(results.events))


def _plan(results: Results) -> list[str]:
    """Say what the plan has left. Only the presenter knows how long that takes, with its rests."""
    if not (left := _stimuli_left(results)):
        return []
    shown = results.runs[-1].presentation
    time = f" ({clock_text(shown.remaining_s)})" if shown.planned and shown.remaining_s is not None else ""
    return [f"The plan has {counted(left, 'more trial')}{time}."]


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
