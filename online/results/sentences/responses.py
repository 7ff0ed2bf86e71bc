"""Who responds in one average, how early, and what is set aside."""

import numpy as np

from ....core.events import POOLED
from ....core.run.signals import signal_unit
from ....core.text.counting import counted
from ....methods.onset.rise import WIDEST_INTERVAL_MS
from ....methods.onset.scoring import FIRST_FIT
from ...statistics.types.readiness import ready_channels
from ...statistics.types.responses import Responses
from ...statistics.types.waves import AverageKey
from ..responders import by_reference, clearest_first, earliest_first, latencies_ms, responders
from ..snapshot import Results
from .differences import difference_sentences
from .phrases import channel_name, channel_names, rise_text, set_text, size_text, verb, window_text

CAUTIONS = {
    "too-early": "too early for vision, as crosstalk or the screen would be",
    "eyes": "the EOG shows the same wave, so it may come from the eyes",
    "previous": "it is under way before the stimulus, as the response to the previous one may be",
}
OVERLAP = "The trials overlap, so this may miss responses or mistime them."
_NAMES_IN_HEADLINE = 4
FEWEST_TO_RULE_OUT = 20
_SHOWN_T = 5.0  # a wave this many standard errors large is confirmed about nine times in ten


def headline(results: Results, key: AverageKey) -> str:
    """Return who responds, how well they are timed, which is the earliest, and to what."""
    return " ".join(headline_sentences(results, key))


def headline_sentences(results: Results, key: AverageKey) -> list[str]:
    """Return the headline, one finding at a time."""
    responses = results.responses.get(key)
    if responses is None:
        average = results.averages.get(key[0], {}).get(key[1])
        if average and average.n_trials >= FIRST_FIT:
            return ["The responses have not been tested yet."]
        return [f"{counted(average.n_trials if average else 0, 'trial')} cannot confirm a response."]
    if key[1] == results.blank:
        return [f"Nothing is shown in blank trials, and each {results.design.noun} is tested against them."]
    most = _NAMES_IN_HEADLINE
    any_responds = responders(results, key).any()
    sentences = [
        who_responds(results, key, most),
        how_many_ready(results, key),
        the_earliest(results, key) or (none_is_timed(results, key) if any_responds else ""),
        *difference_sentences(results, *key, most_names=most),
        *reservations(results, key, most),
        *(text for text, _ in set_aside(results, responses, most)),
        OVERLAP * results.trials_overlap,
    ]
    return list(filter(None, sentences))


def who_responds(results: Results, key: AverageKey, most_names: int) -> str:
    """Return how many channels respond and which, or what size of response that rules out."""
    found = responders(results, key)
    count = int(found.sum())
    if not count:
        return _none_responds(results, key)
    text = f"{count} of {counted(int(results.layout.good.sum()), 'channel')} {verb('respond', count)}"
    if results.design.by_contrast:
        text += f" to {'some' if key[1] == POOLED else 'this'} {results.design.noun}"
        text += "" if results.blank or results.design.simultaneous else " otherwise than to the others"
    text += f" {window_text(results)}"

    clearest = clearest_first(results, key, found)
    names = channel_names(results, clearest, most_names)
    silent = np.flatnonzero(results.layout.good & ~found).tolist()
    if not names.endswith(" more") or len(silent) > most_names:
        return f"{text}: {names}."
    if silent:
        return f"{text}: all but {channel_names(results, silent, most_names)}."
    return f"{text}, most clearly {channel_names(results, clearest[:3], 3)}."


def how_many_ready(results: Results, key: AverageKey) -> str:
    """Return how many of the responders are ready, or nothing if none is."""
    target_ms = results.settings.onset.target_error_ms
    found = responders(results, key)
    ready = int((found & ready_channels(results.responses[key], target_ms)).sum())
    if not ready:
        return ""
    who = f"{ready} of the {found.sum()}" if ready < found.sum() else "It" if ready == 1 else f"All {ready}"
    return f"{who} {verb('are', ready)} timed to ±{target_ms:g} ms."


def lead_channel(results: Results, key: AverageKey) -> int | None:
    """Return the earliest of the channels that are ready, or if none is, of those that have a latency."""
    ready = ready_channels(results.responses[key], results.settings.onset.target_error_ms)
    order = earliest_first(results, key)
    return next((channel for channel in order if ready[channel]), order[0] if order else None)


def the_earliest(results: Results, key: AverageKey) -> str:
    """Return the first to rise, with any that may be earlier but are less certain, or nothing."""
    lead = lead_channel(results, key)
    if lead is None:
        return ""
    responses = results.responses[key]
    rise_ms = responses.rises.rise_ms
    order = earliest_first(results, key)
    name = channel_name(results, lead)
    if len(order) == 1:
        subject = name
    elif lead != order[0]:
        subject = f"The earliest of those is {name}, which"
    elif len(order) < responders(results, key).sum():
        subject = f"The earliest of the {len(order)} with a latency is {name}, which"
    else:
        subject = f"The earliest is {name}, which"
    sentences = [f"{subject} rises at {_rise_and_condition(responses, lead)}."]

    sooner = first_to_have_risen(results, key)
    if sooner is not None and responses.rises.high_ms[sooner] < rise_ms[lead]:
        sentences.append(
            f"But {channel_name(results, sooner)} has risen by {responses.rises.high_ms[sooner]:.0f} ms."
        )
    passed_ms = np.where(responders(results, key), responses.rises.passed_over_ms, np.nan)
    if (passed_ms < rise_ms[lead]).any():
        channel = int(np.nanargmin(passed_ms))
        sentences.append(
            f"But {channel_name(results, channel)} has a clear wave at {passed_ms[channel]:.0f} ms, which is "
            "not timed since it is under a tenth of its largest."
        )
    if lead != order[0]:
        rough = rise_text(responses.rises, order[0])
        widths_ms = responses.rises.high_ms - responses.rises.low_ms
        doubt = "less certain" if widths_ms[order[0]] > widths_ms[lead] else "its first wave is less clear"
        sentences.append(f"{channel_name(results, order[0])} is earlier but {doubt}, at {rough}.")
    own = next((channel for channel in order if not responses.shared[channel]), None)
    if responses.shared[lead] and own is not None:
        rise = _rise_and_condition(responses, own)
        sentences.append(
            f"Of those with a response of their own, {channel_name(results, own)} leads at {rise}."
        )
    return " ".join(sentences)


def none_is_timed(results: Results, key: AverageKey) -> str:
    """Return what can be said of the responders when none has a latency."""
    what = "none" if results.components else "no latency"  # a component's peak has one
    text = f"No response's rise is known to within {WIDEST_INTERVAL_MS:g} ms, so {what} is given."
    if (first := first_to_have_risen(results, key)) is not None:
        high_ms = results.responses[key].rises.high_ms[first]
        text += f" {channel_name(results, first)} has risen by {high_ms:.0f} ms at the latest."
    return text


def first_to_have_risen(results: Results, key: AverageKey) -> int | None:
    """Return the responder without a latency whose interval ends first."""
    high_ms = results.responses[key].rises.high_ms
    untimed = responders(results, key) & np.isnan(latencies_ms(results, key)) & np.isfinite(high_ms)
    return int(np.where(untimed, high_ms, np.inf).argmin()) if untimed.any() else None


def reservations(results: Results, key: AverageKey, most_names: int) -> list[str]:
    """Return a sentence each on responses that are shared, that have faded, and that are the reference's."""
    responses = results.responses[key]
    found = responders(results, key)
    sentences = []
    if shared := clearest_first(results, key, found & responses.shared):
        sentences.append(
            f"{channel_names(results, shared, most_names)} {verb('respond', len(shared))} alike with most "
            "others: either one wide source reaches them all, or the reference electrode responds."
        )
    for doubted, ending in ((False, "in the latest trials"), (True, "since it was confirmed, or was false")):
        own = found & responses.faded & ((responses.log_evidence < 0) == doubted)
        if names := channel_names(results, clearest_first(results, key, own), most_names):
            sentences.append(f"The response of {names} has faded {ending}.")
    if mirrored := clearest_first(results, key, by_reference(results, key)):
        sentences.append(
            f"{channel_names(results, mirrored, most_names)} {verb('show', len(mirrored))} no more than the "
            "average reference explains."
        )
    return sentences


def set_aside(results: Results, responses: Responses, most_names: int, of: str = "") -> list[tuple[str, int]]:
    """Return a sentence for each kind of caution, with the clearest channel that has it."""
    order = np.argsort(-responses.log_evidence, kind="stable")
    sentences = []
    for caution, reason in CAUTIONS.items():
        if channels := order[(results.layout.good & (responses.cautions == caution))[order]].tolist():
            names = channel_names(results, channels, most_names)
            sentences.append((f"Set aside{of} on {names}: {reason}.", channels[0]))
    return sentences


def smallest_shown(results: Results, key: AverageKey, n_trials: int | None = None) -> str:
    """Return the size of a response that a typical channel would show by now, or with `n_trials`."""
    average = results.averages[key[0]][key[1]]
    units = [signal_unit(channel, key[0]) for channel in results.layout.channels]
    usual = max(dict.fromkeys(units), key=units.count)
    alike = np.array([each == usual for each in units])
    alike = alike & results.layout.good if (alike & results.layout.good).any() else alike
    error = float(np.median(average.standard_error[alike][:, results.times_ms > 0]))
    size = _SHOWN_T * error * np.sqrt(average.n_trials / (n_trials or average.n_trials))
    return size_text(results, key[0], units.index(usual), size)


def _rise_and_condition(responses: Responses, channel: int) -> str:
    condition = responses.timed_in[channel]
    return rise_text(responses.rises, channel) + (f" in {set_text(condition)}" if condition else "")


def _none_responds(results: Results, key: AverageKey) -> str:
    responses = results.responses[key]
    extent = f"{window_text(results)} in {responses.n_trials} trials"
    if (results.layout.good & responses.responding).any():
        return f"No response {window_text(results)} can be taken for the brain's."
    if results.trials_overlap or results.design.by_contrast:
        return f"No response is confirmed {extent}."
    if responses.n_trials < FEWEST_TO_RULE_OUT:
        return f"No response is confirmed {extent}, but those are too few to rule one out."
    return f"No channel responds {extent}, which would show a wave of about {smallest_shown(results, key)}."
