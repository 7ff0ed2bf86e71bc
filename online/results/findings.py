"""What an average shows, in the sentences that the window, the terminal and the report share."""

import numpy as np

from ...core.events import POOLED
from ...core.text.counting import counted
from ...core.visual_field import null_condition
from ...methods.onset.betting import FIRST_FIT
from ...methods.onset.rise import Rises
from .display.scales import signal_unit
from .readiness import is_ready
from .selectivity import preference_sentences
from .snapshot import AverageKey, Results

RISE_AND_ONSET = (
    "The rise is when a response reaches a third of its size. The paper's onset is its first significant "
    "sample, which comes earlier as a response or the number of trials grows."
)
_FEWEST_TO_RULE_OUT = 20
_SHOWN_T = 5.0  # a wave this many standard errors large is confirmed about nine times in ten


def responders(results: Results, key: AverageKey) -> np.ndarray:
    """Return a mask of the good channels that respond. Every count and map rests on it."""
    responses = results.responses.get(key)
    return results.layout.good & (responses.responding if responses else False)


def by_reference(results: Results, key: AverageKey) -> np.ndarray:
    """Return a mask of the good channels that show only what the shared reference puts on them all."""
    responses = results.responses.get(key)
    return results.layout.good & (responses.by_reference if responses else False)


def earliest_first(results: Results, key: AverageKey) -> list[int]:
    """Return the responding channels that have a rise, in the order of the times by which they have risen.

    That is the late end of the interval, so a channel cannot come first by being uncertain.
    """
    if key not in results.responses:
        return []
    high_ms = results.responses[key].rises.high_ms
    timed = np.flatnonzero(responders(results, key) & np.isfinite(high_ms))
    return timed[np.argsort(high_ms[timed], kind="stable")].tolist()


def rise_text(rises: Rises, channel: int) -> str:
    """Return a channel's rise with its interval."""
    return f"{rises.rise_ms[channel]:.0f} ms ({rises.low_ms[channel]:.0f} to {rises.high_ms[channel]:.0f})"


def headline(results: Results, key: AverageKey) -> str:
    """Return who responds, how well they are timed, and which is the earliest."""
    responses = results.responses.get(key)
    if responses is None:
        average = results.averages.get(key[0], {}).get(key[1])
        if average and average.n_trials >= FIRST_FIT:
            return "The responses have not been tested yet."
        return f"{counted(average.n_trials if average else 0, 'trial')} cannot confirm a response."
    if results.of_places and key[1] == null_condition(results.erps):
        return "Blank trials hold only the overlap of the others, and each place is tested against them."
    found = responders(results, key)
    sentences = [_who_responds(results, key, found) if found.any() else _nobody_responds(results, key)]
    if order := earliest_first(results, key):
        name = results.layout.names[order[0]]
        lead = f"{name} rises" if len(order) == 1 else f"The earliest is {name}, which rises"
        sentences.append(f"{lead} at {rise_text(responses.rises, order[0])}.")
    sentences += preference_sentences(results, *key)
    if overlapped := int((found & responses.rises.overlapped).sum()):
        sentences.append(f"{overlapped} cannot be timed, as the previous response is still under way.")
    if mirrored := int(by_reference(results, key).sum()):
        verb = "shows" if mirrored == 1 else "show"
        sentences.append(f"{counted(mirrored, 'channel')} {verb} only what the reference puts on them all.")
    if results.trials_overlap:
        sentences.append("The trials overlap, so this may miss responses or mistime them.")
    return " ".join(sentences)


def correction(results: Results, condition: str) -> str:
    """Return what has been taken from a place's average, as the end of a caption."""
    if not results.of_places:
        return ""
    if null_condition(results.erps):
        return ", less the blank trials"
    return "" if condition == POOLED else ", less the other places"


def smallest_shown(results: Results, key: AverageKey, n_trials: int | None = None) -> str:
    """Return the size of a response that a typical channel would show by now, or with `n_trials`."""
    average = results.averages[key[0]][key[1]]
    units = [signal_unit(channel, key[0]) for channel in results.layout.channels]
    unit, gain = max(dict.fromkeys(units), key=units.count)
    alike = np.array([each == (unit, gain) for each in units])
    alike = alike & results.layout.good if (alike & results.layout.good).any() else alike
    error = float(np.median(average.standard_error[alike][:, results.times_ms > 0]))
    size = _SHOWN_T * error * gain * np.sqrt(average.n_trials / (n_trials or average.n_trials))
    return f"{float(f'{size:.2g}'):g} {unit}"


def _who_responds(results: Results, key: AverageKey, found: np.ndarray) -> str:
    target_ms = results.settings.onset.target_error_ms
    count = int(found.sum())
    ready = int((found & is_ready(results.responses[key].rises, target_ms)).sum())
    verb = "responds" if count == 1 else "respond"
    text = f"{count} of {counted(int(results.layout.good.sum()), 'channel')} {verb}"
    if results.of_places:
        text += " to some place" if key[1] == POOLED else " to this place"
        text += "" if null_condition(results.erps) else " otherwise than to the others"
    if not ready:
        return f"{text}."
    if ready == count:
        return f"{text}, timed to ±{target_ms:g} ms."
    return f"{text}, and {ready} {'is' if ready == 1 else 'are'} timed to ±{target_ms:g} ms."


def _nobody_responds(results: Results, key: AverageKey) -> str:
    n_trials = results.responses[key].n_trials
    if results.trials_overlap or results.of_places:
        return f"No response is confirmed in {n_trials} trials."
    if n_trials < _FEWEST_TO_RULE_OUT:
        return f"No response is confirmed, but {n_trials} trials are too few to rule one out."
    return (
        f"No channel responds in {n_trials} trials, which would show a wave of about "
        f"{smallest_shown(results, key)}."
    )
