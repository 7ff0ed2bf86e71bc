"""The report's first screen: who responds, to what, how early, where, and how far to trust it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....core.events import KEPT, POOLED
from ....core.run.signals import SIGNAL_NAMES
from ....core.text.counting import counted
from ....core.text.statuses import counted_statuses
from ....methods.onset.confirmations import FALSE_DISCOVERY_RATE
from ...statistics.types.waves import AverageKey
from ..attention import lapse_sentence
from ..brain.by_area import area_rows
from ..display.scales import shortened
from ..receptive_field import field_response, place_text
from ..responders import clearest_first, responders, timed_condition
from ..selectivity import differences, selective, stimulus_contrasts
from ..snapshot import Results
from . import responses as said
from .components import component_findings
from .differences import claim, in_full
from .finding import Finding, Waveform
from .largest import largest_response
from .phrases import (
    IN_SIGNAL,
    channel_name,
    channel_names,
    comparison_name,
    listed,
    set_text,
    size_text,
    verb,
    window_text,
)
from .tagged import tagged_findings

WHO = "Who responds"
TO_WHAT = "To what"
HOW_EARLY = "How early"
SET_ASIDE = "Set aside"
WHERE = "Where"
TRUST = "How far to trust it"
_MOST_NAMES = 8
_MOST_CONDITIONS = 6
_MOST_DIFFERENCES = 2  # of a signal, that get a waveform of their own
_MOST_CLAIMS = 3  # of the further ones
_MOST_AREAS = 4


def findings(results: Results) -> list[Finding]:
    """Return the findings, from the verdicts that the window shows too."""
    asked_for = [*tagged_findings(results), *component_findings(results)]
    if ("erp", POOLED) not in results.responses:
        untested = "Responses are not tested, as onset.enabled is false."
        text = said.headline(results, ("erp", POOLED)) if results.settings.onset.enabled else untested
        return [*(asked_for or [Finding(WHO, text)]), Finding(TRUST, _trust(results, bool(asked_for)))]
    signals = told_signals(results)
    responding = [signal for signal in signals if responders(results, (signal, POOLED)).any()]
    in_detail = signals if responding == ["gamma"] else [signal for signal in signals if signal != "gamma"]
    found = list(asked_for)
    for answer in (_who, _to_what, _how_early, _set_aside):
        for signal in signals if answer is _who else in_detail:
            label = f"{SIGNAL_NAMES[signal]}: " if len(signals) > 1 else ""
            if results.spectra:  # or `no channel responds` would seem to deny the tagged responses
                label = f"{SIGNAL_NAMES[signal]}, locked to the markers: "
            found += [replace(each, text=label + each.text) for each in answer(results, (signal, POOLED))]
    if responding:
        found.append(Finding(WHERE, _where(results, responding[0])))
    return [*found, Finding(TRUST, _trust(results, True))]


def told_signals(results: Results) -> list[str]:
    """Return the signals that the findings speak of. A sharp ERP has gamma, so that must add a channel."""
    tested = [signal for signal in ("erp", "broadband") if (signal, POOLED) in results.responses]
    return tested + ["gamma"] * bool(gamma_alone(results).any())


def kept_trials(results: Results) -> str:
    """Return what became of the stimuli."""
    text = f"The analysis kept {results.n_kept} of {counted(len(results.events), 'stimulus')}"
    others = counted_statuses(
        Counter({status: n for status, n in results.statuses.items() if status != KEPT})
    )
    return f"{text} ({others})." if others else f"{text}."


def _who(results: Results, key: AverageKey) -> Iterator[Finding]:
    signal = key[0]
    found = responders(results, key)
    sentences = [said.who_responds(results, key, _MOST_NAMES)]
    channel = clearest_first(results, key, found if found.any() else results.layout.good)[0]
    waveform = Waveform(signal, channel, (POOLED,))
    if found.any():
        # Gamma is told for the sake of the channels that respond in it alone.
        shown = gamma_alone(results) if signal == "gamma" else found
        peak = largest_response(results, key, shown)
        if shown.sum() < found.sum():
            names = channel_names(results, clearest_first(results, key, shown), _MOST_NAMES)
            sentences.append(f"{names} {verb('respond', shown.sum())} in no other signal.")
        sentences.append(f"{'It reaches' if shown.sum() == 1 else 'Their largest wave is'} {peak.text}.")
        waveform = Waveform(signal, peak.channel, (peak.condition,), peak.time_ms)
    sentences += said.reservations(results, key, _MOST_NAMES)
    yield Finding(WHO, " ".join(sentences), waveform)


def gamma_alone(results: Results) -> np.ndarray:
    """Gamma's false discoveries would all be among these, so each must have enough evidence by itself."""
    others = responders(results, ("erp", POOLED)) | responders(results, ("broadband", POOLED))
    alone = responders(results, ("gamma", POOLED)) & ~others
    if not (others.any() and alone.any()):
        return alone
    log_needed = np.log(results.layout.good.sum() / FALSE_DISCOVERY_RATE)
    return alone & (results.responses["gamma", POOLED].log_evidence >= log_needed)


def _to_what(results: Results, key: AverageKey) -> Iterator[Finding]:
    signal = key[0]
    if results.design.by_place and signal == "erp":
        yield from _to_places(results)
    contrasts = stimulus_contrasts(results, signal)
    found = differences(results, signal, contrasts)
    for number, each in enumerate(found[:_MOST_DIFFERENCES], 1):
        text = in_full(results, each, _MOST_NAMES)
        if number == _MOST_DIFFERENCES and (further := found[number:]):
            claims = [claim(results, other, _MOST_NAMES // 2) for other in further[:_MOST_CLAIMS]]
            text += f" Further, {'; '.join(claims)}." + " contrasts.tsv has more." * (
                len(further) > _MOST_CLAIMS
            )
        channel = each.channels[0]
        peak_ms = float(results.contrasts[each.key].peak_ms[channel])
        yield Finding(TO_WHAT, text, Waveform(signal, channel, each.key[1], peak_ms))
    in_blocks = any(each.in_blocks for each in contrasts.values())
    if contrasts and not found and not (in_blocks and results.component_differences):
        yield _no_difference(results, key)
    if not results.design.by_place:
        yield from _by_condition(results, key)


def _no_difference(results: Results, key: AverageKey) -> Finding:
    contrasts = stimulus_contrasts(results, key[0])
    good = results.layout.good
    evidence = np.array([np.where(good, each.differing.log_evidence, -np.inf) for each in contrasts.values()])
    number, channel = map(int, np.unravel_index(evidence.argmax(), evidence.shape))
    named = [comparison_name(each) for each in contrasts if each.by_pattern]
    what = f"for {listed(named)}" if 0 < len(named) <= 2 else "between conditions"
    cautioned = any((good & each.differing.responding).any() for each in contrasts.values())
    verdict = "can be taken for the brain's" if cautioned else "is confirmed"
    text = f"No difference {what} {window_text(results)} {verdict}."
    if any(each.in_blocks for each in contrasts.values()):
        text += " But they came in blocks, in which the test can miss even a large one."
    return Finding(TO_WHAT, text, Waveform(key[0], channel, list(contrasts)[number]))


def _by_condition(results: Results, key: AverageKey) -> Iterator[Finding]:
    """Say which of the responders are confirmed in each condition alone, if one has at most half as many."""
    signal = key[0]
    found = responders(results, key)
    names = [
        name
        for name in results.averages[signal]
        if name not in (POOLED, results.blank) and (signal, name) in results.responses
    ]
    own = {name: found & responders(results, (signal, name)) for name in names}
    counts = [each.sum() for each in own.values()]
    if not 1 < len(names) <= _MOST_CONDITIONS or not found.any() or 2 * min(counts) > max(counts):
        return
    sentences = [_in_one_condition(results, (signal, name), own[name], found.sum()) for name in names]
    fewest = min((name for name in names if own[name].any()), key=lambda name: own[name].sum(), default="")
    channel = largest_response(results, (signal, fewest) if fewest else key, own.get(fewest, found)).channel
    yield Finding(TO_WHAT, " ".join(sentences), Waveform(signal, channel, tuple(names)))


def _in_one_condition(results: Results, key: AverageKey, channels: np.ndarray, n_responders: int) -> str:
    signal, condition = key
    order = clearest_first(results, key, channels)
    if not order:
        n_trials = results.averages[signal][condition].n_trials
        too_few = ", which are too few to rule one out" * (n_trials < said.FEWEST_TO_RULE_OUT)
        extent = f"{window_text(results)} in {n_trials} trials{too_few}"
        return f"No response to {set_text(condition)} is confirmed {extent}."
    everyone = len(order) == n_responders > 3
    who = f"All {len(order)}" if everyone else channel_names(results, order, _MOST_NAMES // 2)
    peak = largest_response(results, key, channels)
    return f"{who} {verb('respond', len(order))} to {set_text(condition)}, with up to {peak.text}."


def _to_places(results: Results) -> Iterator[Finding]:
    key = ("erp", POOLED)
    field = field_response(results, "erp")
    order = clearest_first(results, key, responders(results, key))
    if not field or not order:
        return
    centres_deg = field.centres_deg
    right, up = centres_deg[order].T
    text = (
        f"Of {counted(len(order), 'receptive field')}, {(right >= 0).sum()} lie right of fixation and "
        f"{(right < 0).sum()} left of it, {(up >= 0).sum()} above it and {(up < 0).sum()} below. "
        f"Their median distance from it is {np.median(np.hypot(right, up)):.1f}°. "
        f"That of {channel_name(results, order[0])} is the clearest, at {place_text(centres_deg[order[0]])}."
    )
    yield Finding(TO_WHAT, text, Waveform("erp", order[0], (timed_condition(results, key, order[0]),)))


def _how_early(results: Results, key: AverageKey) -> Iterator[Finding]:
    signal = key[0]
    if not responders(results, key).any():
        return
    rises = results.responses[key].rises
    lead = said.lead_channel(results, key)
    channel = lead if lead is not None else said.first_to_have_risen(results, key)
    if channel is None:
        return
    conditions = (timed_condition(results, key, channel),)
    if lead is None:
        waveform = Waveform(signal, channel, conditions, float(rises.high_ms[channel]))
        yield Finding(HOW_EARLY, said.none_is_timed(results, key), waveform)
        return
    hidden = size_text(results, signal, channel, rises.hidden[channel])
    sentences = [
        said.how_many_ready(results, key),
        said.the_earliest(results, key),
        f"Noise could hide an earlier wave at {channel_name(results, channel)} of up to {hidden}.",
    ]
    rise_ms = (float(rises.rise_ms[channel]), float(rises.low_ms[channel]), float(rises.high_ms[channel]))
    waveform = Waveform(signal, channel, conditions, rise_ms=rise_ms)
    yield Finding(HOW_EARLY, " ".join(filter(None, sentences)), waveform)


def _set_aside(results: Results, key: AverageKey) -> Iterator[Finding]:
    signal = key[0]
    responses = results.responses[key]
    for text, channel in said.set_aside(results, responses, _MOST_NAMES):
        yield Finding(SET_ASIDE, text, Waveform(signal, channel, (timed_condition(results, key, channel),)))

    # A difference is listed only for channels that are not yet, and that tell no conditions apart otherwise.
    contrasts = stimulus_contrasts(results, signal)
    told = np.any(
        [responses.cautions != "", *(selective(results, each) for each in contrasts.values())], axis=0
    )
    for comparison, contrast in contrasts.items():
        untold = replace(contrast.differing, cautions=np.where(told, "", contrast.differing.cautions))
        for text, channel in said.set_aside(
            results, untold, _MOST_NAMES, f" for {comparison_name(comparison)}"
        ):
            yield Finding(SET_ASIDE, text, Waveform(signal, channel, comparison))
        told = told | (untold.cautions != "")


def _where(results: Results, signal: str) -> str:
    texts = [
        f"{shortened(row.area, 30)}, {row.n_responding} of {row.n_contacts}"
        + (f" at a median of {row.median_rise_ms:.0f} ms" if row.median_rise_ms else "")
        for row in area_rows(results)
        if row.signal == signal and row.n_responding
    ]
    if texts:
        further = len(texts) - _MOST_AREAS
        others = f", and {counted(further, 'further area')}" if further > 0 else ""
        return f"Responding contacts {IN_SIGNAL[signal]}: {'; '.join(texts[:_MOST_AREAS])}{others}."
    key = (signal, POOLED)
    found = responders(results, key)
    leads = [group for group in results.layout.groups if group.kind in ("grid", "strip", "depth")]
    texts = [
        f"{found[g.members].sum()} of {len(g.members)} on {g.name}" for g in leads if found[g.members].any()
    ]
    if 1 < len(texts) <= _MOST_NAMES:
        return f"Responding contacts {IN_SIGNAL[signal]}: {listed(texts)}."
    lasting = found & ~results.responses[key].faded
    clearest = clearest_first(results, key, lasting if lasting.any() else found)
    names = [channel_name(results, each) for each in clearest[:_MOST_AREAS]]
    return f"The response {IN_SIGNAL[signal]} is clearest at {listed(names)}."


def _trust(results: Results, is_tested: bool) -> str:
    if not is_tested:
        return f"{kept_trials(results)} {lapse_sentence(results)}".strip()
    sources = " and ".join(sorted({event.timing for event in results.events}))
    sentences = [
        kept_trials(results),
        f"They are timed by {sources}, under the {results.settings.reference.kind} reference.",
        lapse_sentence(results),
        f"In each list of channels, at most {FALSE_DISCOVERY_RATE:.0%} are expected to be false.",
        said.OVERLAP * (results.trials_overlap and bool(results.responses)),
    ]
    return " ".join(filter(None, sentences))
