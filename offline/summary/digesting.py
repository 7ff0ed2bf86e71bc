"""Makes the digest of an analysis, from the verdicts that its report and its tables give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from ...core.events import POOLED
from ...core.run.signals import ERP, GAMMA, SIGNAL_NAMES
from ...online.results.attention import n_kept_in_lapses
from ...online.results.brain.areas import contact_areas
from ...online.results.receptive_field import field_response, field_sectors
from ...online.results.responders import latencies_ms, responders
from ...online.results.selectivity import differences, stimulus_contrasts
from ...online.results.sentences.differences import claim
from ...online.results.sentences.findings import findings, gamma_alone, told_signals
from ...online.results.sentences.phrases import (
    IN_SIGNAL,
    channel_name,
    listed,
    rise_text,
    set_text,
    window_text,
)
from ...online.results.sentences.responses import first_to_have_risen, lead_channel
from ...online.results.sentences.tagged import clearest_condition, tagged_responders
from ...online.results.snapshot import Results
from ...online.results.warnings import find_warnings
from ..chapters.inputs import STAND_INS, pictures_shown
from .digest import Digest, Field, Rise, Verdicts
from .traces import traces

_Tagged = dict[tuple[str, float], dict[int, float]]
"""By signal and rate: the responding channels, with their log evidence."""


def make_digest(results: Results, recordings: Sequence[Path], dates: Sequence[date]) -> Digest:
    """Return an analysis in short."""
    settings = results.settings
    found = findings(results)
    tagged = _tagged(results)
    is_tested = bool(told_signals(results) or tagged)
    return Digest(
        participant=settings.participant,
        recordings=[path.name for path in recordings],
        dates=list(dates),
        simulated=results.simulated,
        stand_ins=pictures_shown(results) == STAND_INS,
        minutes=results.duration_s / 60,
        statuses={status: count for status, count in results.statuses.items() if count},
        timing=sorted({event.timing for event in results.events}),
        reference=settings.reference.kind,
        overlap=results.trials_overlap and bool(results.responses),
        conditions=[set_text(name) for name in results.erps if name not in (POOLED, results.blank)],
        outcome=" ".join(_outcome(results, tagged)) if is_tested else _untested(results, found[0].text),
        findings=[(each.question, each.text) for each in found],
        warnings=find_warnings(results),
        layout=results.layout,
        brain=settings.brain,
        areas=list(contact_areas(results.layout, settings.brain)),
        verdicts=list(_verdicts(results, tagged)) if is_tested else [],
        field_radius_deg=max((sector.outer_deg for sector in field_sectors(results)), default=0),
        traces=traces(results, found),
        n_lapsed=n_kept_in_lapses(results),
    )


def _untested(results: Results, first_finding: str) -> str:
    if not results.n_kept:
        return "No trial was kept, so nothing was tested."
    return "No channel was tested for a response." if results.components else first_finding


def _outcome(results: Results, tagged: _Tagged) -> Iterator[str]:
    of_all = f" of {results.layout.good.sum()}"
    at_rates = list(dict.fromkeys(signal for signal, _ in tagged))
    for signal in at_rates:
        counts = [
            f"{len(channels)}{of_all} at {rate_hz:g} Hz"
            for (own, rate_hz), channels in tagged.items()
            if own == signal
        ]
        yield f"{SIGNAL_NAMES[signal]}: " * (len(at_rates) > 1) + ", ".join(counts) + "."
    yield from _meaning_of_rates(results)
    signals = told_signals(results)
    counts = [
        f"{responders(results, (signal, POOLED)).sum()}"
        + of_all * (signal == signals[0])
        + f" {IN_SIGNAL[signal]}" * (len(signals) > 1)
        for signal in signals
    ]
    if signals:
        yield "Locked to the markers: " * bool(tagged) + f"{listed(counts)} {window_text(results)}."
    leads = {signal: lead_channel(results, (signal, POOLED)) for signal in signals}
    timed = [_earliest(results, signal, lead) for signal, lead in leads.items() if lead is not None]
    if any(responders(results, (signal, POOLED)).any() for signal in signals):
        yield timed[0] if timed else "No rise is known well enough for a latency."


def _meaning_of_rates(results: Results) -> Iterator[str]:
    stimulus = results.settings.stimulus
    odd = np.flatnonzero([event.condition == "tagging/odd" for event in results.events])
    if stimulus.paradigm == "tagging" and results.spectra and len(odd) > 1:
        rate_hz = 1e3 / (np.mean(stimulus.on_ms) + np.mean(stimulus.off_ms))
        odd_hz = rate_hz / np.median(np.diff(odd))
        yield f"Pictures came at {rate_hz:.3g} Hz, and those of {stimulus.odd_category} at {odd_hz:.3g} Hz."


def _earliest(results: Results, signal: str, lead: int) -> str:
    """The report's lead channel is the earliest that is well timed, so any that may be earlier is owned."""
    key = (signal, POOLED)
    rises = results.responses[key].rises
    sooner = first_to_have_risen(results, key)
    is_first = np.nanmin(latencies_ms(results, key)) >= rises.rise_ms[lead] and not (
        (sooner is not None and rises.high_ms[sooner] < rises.rise_ms[lead])
        or (rises.passed_over_ms[responders(results, key)] < rises.rise_ms[lead]).any()
    )
    all_timed = np.isfinite(latencies_ms(results, key))[responders(results, key)].all()
    which = "Earliest well timed" if not is_first else "Earliest" if all_timed else "Earliest timed"
    where = f" {IN_SIGNAL[signal]}" * (len(told_signals(results)) > 1 or signal != ERP)
    return f"{which}{where}: {channel_name(results, lead)}, {rise_text(rises, lead)}."


def _tagged(results: Results) -> _Tagged:
    found: _Tagged = {}
    for signal in (signal for signal, condition in results.spectra if condition == POOLED):
        for rate_hz in results.spectra[signal, POOLED].rates:
            key = clearest_condition(results, signal, rate_hz)
            evidence = results.spectra[key].rates[rate_hz].log_evidence
            found[signal, rate_hz] = {
                at: float(evidence[at]) for at in tagged_responders(results, key, rate_hz)
            }
    return found


def _verdicts(results: Results, tagged: _Tagged) -> Iterator[Verdicts]:
    responding = {signal: responders(results, (signal, POOLED)) for signal in told_signals(results)}
    if GAMMA in responding:
        responding[GAMMA] = gamma_alone(results)
    alone = {
        (signal, name): found & responders(results, (signal, name))
        for signal, found in responding.items()
        for name in results.averages[signal]
        if name not in (POOLED, results.blank) and not results.design.by_place
    }
    rises = {signal: results.responses[signal, POOLED].rises for signal in responding}
    timed = {signal: np.isfinite(latencies_ms(results, (signal, POOLED))) for signal in responding}
    claims = list(_claims(results, [signal for signal in responding if signal != GAMMA]))
    fields = _fields(results)
    for at in range(len(results.layout.channels)):
        signals = [signal for signal, found in responding.items() if found[at]]
        at_rates = {key: channels[at] for key, channels in tagged.items() if at in channels}
        cautions = _cautions(results, list(responding), at, bool(at_rates))
        if signals == [GAMMA] and "spread" in cautions and not at_rates:
            signals = []  # neither the ERP nor broadband bears it out, and one shows the reference there
        evidence = [float(results.responses[signal, POOLED].log_evidence[at]) for signal in signals]
        own = list(dict.fromkeys((prefers, text) for channel, prefers, text in claims if channel == at))
        yield Verdicts(
            signals=signals,
            conditions=sorted({set_text(key[1]) for key, found in alone.items() if found[at]}),
            preferences=[text.removeprefix("prefers ") for prefers, text in own if prefers],
            differences=[text for prefers, text in own if not prefers],
            rates_hz=sorted({rate_hz for _, rate_hz in at_rates}),
            field=fields.get(at),
            rises=[
                Rise(signal, float(each.rise_ms[at]), float(each.low_ms[at]), float(each.high_ms[at]))
                for signal, each in rises.items()
                if signal in signals and timed[signal][at]
            ],
            cautions=cautions,
            log_evidence=float(np.nan_to_num(max([*evidence, *at_rates.values()], default=0))),
        )


def _claims(results: Results, signals: list[str]) -> Iterator[tuple[int, bool, str]]:
    """Yield each selective channel, whether it has a preference, and the report's words for it."""
    for signal in signals:
        for each in differences(results, signal, stimulus_contrasts(results, signal)):
            in_blocks = " (in blocks)" * results.contrasts[each.key].in_blocks
            for at in each.channels:
                text = claim(results, replace(each, channels=[at]), 1)
                text = text.removeprefix(f"{channel_name(results, at)} ")
                yield at, each.kind == "prefers", text + in_blocks


def _fields(results: Results) -> dict[int, Field]:
    found = responders(results, (ERP, POOLED))
    if not found.any() or (field := field_response(results, ERP)) is None:
        return {}
    measures = np.column_stack([field.centres_deg, field.sizes_deg]).round(2)
    known = found & np.isfinite(measures).all(axis=1)
    return {at: Field(*measures[at].tolist()) for at in np.flatnonzero(known).tolist()}


def _cautions(results: Results, signals: list[str], channel: int, is_tagged: bool) -> list[str]:
    cautions = ["spread"] * bool(is_tagged and results.mirrored_by_reference[channel])
    responds = any(responders(results, (signal, POOLED))[channel] for signal in signals)
    if responds and not responders(results, (ERP, POOLED))[channel]:
        by_reference = (results.responses[signal, POOLED].by_reference[channel] for signal in signals)
        cautions.append("spread" * any(by_reference))
    for signal in signals if results.layout.good[channel] else ():
        responses = results.responses[signal, POOLED]
        cautions.append(str(responses.cautions[channel]))
        cautions.append("reference" * bool(responses.by_reference[channel] and not responds))
        cautions.append("shared" * bool(responses.trusted[channel] and responses.shared[channel]))
        cautions.append("faded" * bool(responses.trusted[channel] and responses.faded[channel]))
    return list(dict.fromkeys(filter(None, cautions)))
