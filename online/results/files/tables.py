"""The columns and rows of events.tsv, onsets.tsv, itc.tsv and sources.tsv."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ....core.text.result_tables import Cell
from ....methods.phase.coherence import chance_level, coherence_peaks
from ..snapshot import Results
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
)
ITC_COLUMNS = ("condition", "channel", "n_trials", "peak_itc", "peak_ms", "onset_ms", "chance_itc")


def result_tables(
    results: Results, others: Sequence[Results]
) -> dict[str, tuple[Sequence[str], Iterable[Sequence[Cell]]]]:
    """Return each table's columns and rows, by its name."""
    tables: dict[str, tuple[Sequence[str], Iterable[Sequence[Cell]]]] = {
        "events": (EVENT_COLUMNS, event_rows(results)),
        "onsets": (ONSET_COLUMNS, chain(*map(onset_rows, (results, *others)))),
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
        yield onset_s, duration_s, event.condition, *timed, *presented


def onset_rows(results: Results) -> Iterator[tuple[Cell, ...]]:
    """Yield a row for each signal, condition and channel."""
    averages = [
        (signal, *item) for signal, by_condition in results.averages.items() for item in by_condition.items()
    ]
    for signal, condition, erp in averages:
        onsets = results.onsets.get((signal, condition))
        for index, channel in enumerate(results.layout.channels):
            found: tuple[Cell, ...] = (erp.n_trials, *[None] * 6)
            if onsets:
                found = (
                    onsets.n_trials,
                    onsets.onset_ms[index],
                    onsets.error_ms[index],
                    int(onsets.confirmed_at[index]) or None,
                    round(float(onsets.thresholds.low[index]), 3),
                    round(float(onsets.thresholds.high[index]), 3),
                    "uneven" if onsets.uneven_baseline[index] else "flat",
                )
            reference = results.settings.reference.kind if channel.kind not in ("mag", "grad") else "recorded"
            yield condition, channel.name, reference, signal, *found, channel.status


def itc_rows(results: Results) -> Iterator[tuple[Cell, ...]]:
    """Yield a row for each condition and channel."""
    for condition, itc in results.itcs.items():
        peaks = coherence_peaks(itc.coherence, results.itc_times_ms, itc.n_trials)
        for row in zip(results.layout.names, peaks.peak, peaks.peak_ms, peaks.onset_ms, strict=True):
            yield condition, row[0], itc.n_trials, *row[1:], chance_level(itc.n_trials)
