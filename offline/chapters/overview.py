"""The report's first screen: who responds, to what, how early, where, and how far to trust it."""

import numpy as np

from ...core.events import POOLED
from ...core.text.counting import counted, some
from ...online.engine.statistics.verdicts import FALSE_DISCOVERY_RATE
from ...online.results.brain.backdrop import backdrop
from ...online.results.brain.colouring import colouring
from ...online.results.display.scales import SIGNAL_NAMES, shortened
from ...online.results.findings import earliest_first, headline, responders, rise_text
from ...online.results.readiness import is_ready
from ...online.results.receptive_field import field_response
from ...online.results.selectivity import preference_sentences, stimulus_contrasts
from ...online.results.snapshot import Results
from ...online.results.warnings import find_warnings
from ..report.brain_drawing import brain_figure
from ..report.chapter import Plot
from .anatomy import area_rows, main_signal
from .latency.measures import latency_maps, pooled_measures

_IN = {"erp": "in the ERP", "gamma": "in gamma", "broadband": "in broadband"}


def answers(results: Results) -> list[tuple[str, str]]:
    """Return each question with its answer, from the verdicts that the window shows too."""
    signals = [signal for signal in results.averages if (signal, POOLED) in results.responses]
    trust = ("How far to trust it", _trust(results, bool(signals)))
    if not signals:
        return [("Who responds", headline(results, ("erp", POOLED))), trust]
    counts = [f"{responders(results, (signal, POOLED)).sum()} {_IN[signal]}" for signal in signals]
    who = f"Of {counted(int(results.layout.good.sum()), 'good channel')}: {', '.join(counts)}."
    responding = [signal for signal in signals if responders(results, (signal, POOLED)).any()]
    if not responding:
        return [("Who responds", headline(results, ("erp", POOLED))), ("To what", _to_what(results)), trust]
    return [
        ("Who responds", who),
        ("To what", _to_what(results)),
        ("How early", _how_early(results, responding)),
        ("Where", _where(results, responding[0])),
        trust,
    ]


def first_picture(results: Results) -> Plot | None:
    """Return the responders' rises: on the brain or the head if it can be drawn, and else on a flat map."""
    key = ("erp", POOLED) if earliest_first(results, ("erp", POOLED)) else (main_signal(results), POOLED)
    if not earliest_first(results, key):
        return None
    caption = f"{SIGNAL_NAMES[key[0]]}: the rise of each channel that responds."
    drawn_on = backdrop(results.layout, results.settings.brain)
    colours = colouring(results, key, "rise", np.inf)
    if drawn_on.panels:
        return Plot("overview", caption, lambda: brain_figure([("", drawn_on, colours)], 5.2, 1.3))
    measures = [each for each in pooled_measures(results, ()) if each.key == key]
    margins_ms = [measures[0].responses.rises.margin_ms]
    return Plot(
        "overview", caption, lambda: latency_maps(measures, [colours.values], margins_ms, "Rise (ms)", 5.2)
    )


def _to_what(results: Results) -> str:
    if field := field_response(results, "erp"):
        right, up = field.centres_deg[responders(results, ("erp", POOLED))].T
        if not len(right):
            return "No place in the visual field is confirmed."
        return (
            f"Of {counted(len(right), 'receptive field')}, {(right >= 0).sum()} lie right of fixation and "
            f"{(up < 0).sum()} below it. Their median distance from it is "
            f"{np.median(np.hypot(right, up)):.1f}°."
        )
    if not stimulus_contrasts(results, "erp"):
        return "No two conditions could be compared." if len(results.erps) > 2 else "There was one condition."
    texts = [
        f"{SIGNAL_NAMES[signal]}: {' '.join(sentences)}"
        for signal in ("broadband", "erp", "gamma")
        if (sentences := preference_sentences(results, signal, most=2))
    ]
    if texts:
        return " ".join(texts[:2])
    return "Under the session's reference, no channel is confirmed to prefer one condition to the others."


def _how_early(results: Results, signals: list[str]) -> str:
    texts = []
    for signal in signals:
        if order := earliest_first(results, (signal, POOLED)):
            name = shortened(results.layout.names[order[0]], 20)
            texts.append(
                f"{name} at {rise_text(results.responses[signal, POOLED].rises, order[0])} {_IN[signal]}"
            )
    if not texts:
        return "No response can be timed, as the previous one is still under way."
    return f"The first to rise, with 95% intervals: {'; '.join(texts)}."


def _where(results: Results, signal: str) -> str:
    texts = [
        f"{shortened(str(area), 30)}, {responding} of {contacts}"
        + (f" at a median of {median_ms:.0f} ms" if median_ms else "")
        for area, own, contacts, responding, _, median_ms, _ in area_rows(results)
        if own == signal and responding
    ]
    if texts:
        others = f", and {counted(len(texts) - 4, 'further area')}" if len(texts) > 4 else ""
        return f"{_IN[signal][0].upper()}{_IN[signal][1:]}: {'; '.join(texts[:4])}{others}."
    found = responders(results, (signal, POOLED))
    leads = [group for group in results.layout.groups if group.kind in ("grid", "strip", "depth")]
    if texts := [f"{found[g.members].sum()} on {g.name}" for g in leads if found[g.members].any()]:
        return f"Responding contacts {_IN[signal]}: {some(texts, 6)}."
    order = np.argsort(-results.responses[signal, POOLED].log_evidence, kind="stable")
    names = [shortened(results.layout.names[at], 16) for at in order[found[order]].tolist()]
    return f"With the clearest first: {some(names, 8)}."


def _trust(results: Results, tested: bool) -> str:
    sources = " and ".join(sorted({event.timing for event in results.events})) or "nothing"
    judged = counted(results.n_kept + results.rejections.total(), "trial")
    text = f"{results.n_kept} of {judged} kept, timed by {sources}."
    if tested:
        key = ("erp", POOLED)
        target_ms = results.settings.onset.target_error_ms
        found = responders(results, key)
        ready = found & is_ready(results.responses[key].rises, target_ms)
        text += f" In each list of channels, at most {FALSE_DISCOVERY_RATE:.0%} are expected to be false."
        if found.any():
            text += f" Rises of the ERP that are known to ±{target_ms:g} ms: {ready.sum()} of {found.sum()}."
    count = len(find_warnings(results))
    if not count:
        return f"{text} There is no warning."
    return f"{text} Read the {'warning' if count == 1 else f'{count} warnings'} below."
