"""The columns and rows of events.tsv, onsets.tsv, contrasts.tsv, itc.tsv and sources.tsv."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from ....core.text.result_tables import Cell
from ....methods.phase.coherence import chance_level, coherence_peaks
from ..display.scales import signal_unit
from ..readiness import readiness
from ..selectivity import ordered_contrasts
from ..snapshot import AverageKey, Results
from ..source_waves import SOURCE_COLUMNS, source_waves

EVENT_COLUMNS = (
    "onset",
    "duration",
    "trial_type",
    "sample",
    "timing",
    "lag_ms",
    "status",
    "detail",
    "run",
    "trial",
    "item",
    "dropped_frames",
    "rejected_channels",
)
ONSET_COLUMNS = (
    "condition",
    "channel",
    "reference",
    "signal",
    "n_trials",
    "onset_ms",
    "error_ms",
    "confirmed_at_trial",
    "t_low",
    "t_high",
    "baseline",
    "channel_status",
    "responds",
    "rise_ms",
    "rise_low_ms",
    "rise_high_ms",
    "foot_ms",
    "advice",
    "caution",
    "log10_evidence",
    "timed_in",
)
CONTRAST_COLUMNS = (
    *(
        "condition",
        "against",
        "channel",
        "signal",
        "confirmed_at_trial",
        "rise_ms",
        "difference",
        "effect_size",
    ),
    *("differs", "rise_low_ms", "rise_high_ms", "peak_ms", "unit", "larger", "n_trials", "n_against"),
    *("caution", "log10_evidence"),
)
ITC_COLUMNS = ("condition", "channel", "n_trials", "peak_itc", "peak_ms", "onset_ms", "chance_itc")


def result_tables(
    results: Results, others: Sequence[Results]
) -> dict[str, tuple[Sequence[str], Iterable[Sequence[Cell]]]]:
    """Return each table's columns and rows, by its name."""
    tables: dict[str, tuple[Sequence[str], Iterable[Sequence[Cell]]]] = {
        "events": (EVENT_COLUMNS, event_rows(results)),
        "onsets": (ONSET_COLUMNS, chain(*map(onset_rows, (results, *others)))),
        "contrasts": (CONTRAST_COLUMNS, contrast_rows(results)),
        "itc": (ITC_COLUMNS, itc_rows(results)),
    }
    if waves := source_waves(results):
        tables["sources"] = (SOURCE_COLUMNS, waves.rows())
    return tables


def event_rows(results: Results) -> Iterator[tuple[Cell, ...]]:
    """Yield a row for each stimulus."""
    for event in results.events:
        onset_s = None if event.position is None else event.position / results.layout.rate_hz
        sample = None if event.position is None else round(event.position)
        shown = results.runs[event.run - 1].presentation.shown_at(event)
        duration_s = shown.duration_s if shown else None
        timed = (sample, event.timing, event.lag_ms, event.status, event.detail, event.run)
        presented = (shown.number, shown.item, shown.dropped_frames) if shown else (None, None, None)
        yield onset_s, duration_s, event.condition, *timed, *presented, ", ".join(event.rejected_channels)


def onset_rows(results: Results) -> Iterator[tuple[Cell, ...]]:
    """Yield a row for each signal, condition and channel."""
    for signal, averages in results.averages.items():
        for condition in averages:
            yield from _rows_of_average(results, (signal, condition))


def _rows_of_average(results: Results, key: AverageKey) -> Iterator[tuple[Cell, ...]]:
    signal, condition = key
    counts = results.averages[signal][condition].counts.tolist()
    onsets = results.onsets.get(key)
    responses = results.responses.get(key)
    responds = responses.responds if responses else []
    stages = readiness(responses, results.settings.onset.target_error_ms).stages.tolist() if responses else []
    for index, channel in enumerate(results.layout.channels):
        row: dict[str, Cell] = {
            "condition": condition,
            "channel": channel.name,
            "reference": "recorded" if channel.kind in ("mag", "grad") else results.settings.reference.kind,
            "signal": signal,
            "n_trials": counts[index],
            "channel_status": channel.status,
        }
        if onsets:
            row["onset_ms"] = onsets.onset_ms[index]
            row["error_ms"] = onsets.error_ms[index]
            row["t_low"] = round(float(onsets.thresholds.low[index]), 3)
            row["t_high"] = round(float(onsets.thresholds.high[index]), 3)
            row["baseline"] = "uneven" if onsets.uneven_baseline[index] else "flat"
        if responses:
            row["confirmed_at_trial"] = int(responses.confirmed_at[index]) or None
            row["responds"] = responds[index]
            row["rise_ms"] = round(float(responses.rises.rise_ms[index]), 1)
            row["rise_low_ms"] = round(float(responses.rises.low_ms[index]), 1)
            row["rise_high_ms"] = round(float(responses.rises.high_ms[index]), 1)
            row["foot_ms"] = round(float(responses.rises.foot_ms[index]), 1)
            row["advice"] = stages[index]
            row["caution"] = responses.cautions[index] or None
            row["log10_evidence"] = _log10(responses.log_evidence[index])
            row["timed_in"] = responses.timed_in[index] or None
        yield tuple(map(row.get, ONSET_COLUMNS))


def contrast_rows(results: Results) -> Iterator[tuple[Cell, ...]]:
    """Yield a row for each signal, comparison and channel."""
    for (signal, comparison), found in ordered_contrasts(results):
        differing = found.differing
        rises = differing.rises
        rise_ms, low_ms, high_ms = np.round([rises.rise_ms, rises.low_ms, rises.high_ms], 1).tolist()
        for at, (channel, differs) in enumerate(
            zip(results.layout.channels, differing.responds, strict=True)
        ):
            unit, gain = signal_unit(channel, signal)
            larger = {1: comparison.condition, -1: comparison.against}.get(int(found.larger[at]))
            yield (
                *(comparison.condition, comparison.against, channel.name, signal),
                *(int(differing.confirmed_at[at]) or None, rise_ms[at]),
                *(float(f"{found.difference[at] * gain:.4g}"), round(float(found.effect_size[at]), 3)),
                *(differs, low_ms[at], high_ms[at], float(found.peak_ms[at]), unit),
                *(larger, found.n_first, found.n_second),
                *(differing.cautions[at] or None, _log10(differing.log_evidence[at])),
            )


def _log10(log_evidence: float) -> float:
    return round(float(log_evidence) / math.log(10), 2)


def itc_rows(results: Results) -> Iterator[tuple[Cell, ...]]:
    """Yield a row for each condition and channel."""
    for condition, itc in results.itcs.items():
        peaks = coherence_peaks(itc.mean_phasors, results.itc_times_ms, itc.counts)
        for index, (name, count) in enumerate(zip(results.layout.names, itc.counts.tolist(), strict=True)):
            found = (peaks.peak[index], peaks.peak_ms[index], peaks.onset_ms[index])
            yield condition, name, count, *found, chance_level(count)
