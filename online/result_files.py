"""The result files, the same for the monitor and for `analyze`."""

import json
import platform
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.files import make_folder, read_text, write_text
from ..core.settings_file import save_settings
from ..core.tables import Cell, write_table
from ..methods.coherence import chance_level, coherence_peaks
from .evoked_files import write_evoked_files
from .results import Results
from .source_waves import SOURCE_COLUMNS, source_waves
from .warnings import find_warnings

RESULTS_VERSION = 1

EVENT_COLUMNS = ("onset", "duration", "trial_type", "sample", "timing", "lag_ms", "status", "detail", "run")
EVENT_COLUMNS += ("trial", "item", "dropped_frames")
ONSET_COLUMNS = ("condition", "channel", "reference", "signal", "n_trials", "onset_ms", "error_ms")
ONSET_COLUMNS += ("confirmed_at_trial", "t_low", "t_high", "baseline", "channel_status")
ITC_COLUMNS = ("condition", "channel", "n_trials", "peak_itc", "peak_ms", "onset_ms", "chance_itc")


def claim_folder(folder: Path) -> None:
    """Results may replace results, and nothing else."""
    visible = folder.is_dir() and any(not path.name.startswith(".") for path in folder.iterdir())
    if visible and not (folder / "summary.json").is_file():
        raise InputError(f"{folder} holds files that are not vepscope results. Choose a new or empty --out.")
    make_folder(folder)


def write_results(
    results: Results,
    folder: Path,
    recordings: Sequence[Path],
    *,
    complete: bool,
    others: Sequence[Results] = (),
) -> None:
    """Each file is replaced whole. `complete` says that the recording had ended and was read to its end.

    `others` holds the same trials under other references, whose onsets are listed too.
    """
    summary = summarise(results) | {"complete": complete, "recordings": [path.name for path in recordings]}
    write_text(folder / "summary.json", json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
    save_settings(results.settings, folder / "settings.toml", with_results=True)
    tables = result_tables(results, others)
    for name, (columns, rows) in tables.items():
        write_table(folder / f"{name}.tsv", columns, rows)
    if "sources" not in tables:
        (folder / "sources.tsv").unlink(missing_ok=True)
    write_evoked_files(results, folder)


def result_tables(
    results: Results, others: Sequence[Results]
) -> dict[str, tuple[Sequence[str], Iterable[Sequence[Cell]]]]:
    """Each table's columns and rows, by name."""
    tables: dict[str, tuple[Sequence[str], Iterable[Sequence[Cell]]]] = {
        "events": (EVENT_COLUMNS, event_rows(results)),
        "onsets": (ONSET_COLUMNS, chain(*map(onset_rows, (results, *others)))),
        "itc": (ITC_COLUMNS, itc_rows(results)),
    }
    if waves := source_waves(results):
        tables["sources"] = (SOURCE_COLUMNS, waves.rows())
    return tables


def event_rows(results: Results) -> Iterator[tuple[Cell, ...]]:
    for event in results.events:
        placed = event.position
        onset, sample = (None, None) if placed is None else (placed / results.layout.rate_hz, round(placed))
        shown = results.runs[event.run - 1].presentation.shown_at(event)
        duration_s, *details = (
            (shown.duration_s, shown.number, shown.item, shown.dropped_frames) if shown else [None] * 4
        )
        timed = (sample, event.timing, event.lag_ms, event.status, event.detail, event.run)
        yield onset, duration_s, event.condition, *timed, *details


def onset_rows(results: Results) -> Iterator[tuple[Cell, ...]]:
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
    for condition, itc in results.itcs.items():
        peaks = coherence_peaks(itc.coherence, results.itc_times_ms, itc.n_trials)
        for row in zip(results.layout.names, peaks.peak, peaks.peak_ms, peaks.onset_ms, strict=True):
            yield condition, row[0], itc.n_trials, *row[1:], chance_level(itc.n_trials)


_version = cache(version)


def provenance(seed: int) -> dict[str, Any]:
    versions = {name: _version(name) for name in ("vepscope", "numpy", "scipy", "mne")}
    return {
        "format_version": RESULTS_VERSION,
        "versions": versions | {"python": platform.python_version()},
        "seed": seed,
    }


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads(read_text(folder / "summary.json"))
        later = summary["format_version"] > RESULTS_VERSION
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder / 'summary.json'} is damaged. Analyse the recording again.") from None
    if later:
        raise InputError(f"The results in {folder} come from a later version. Upgrade vepscope to read them.")
    return summary


def summarise(results: Results) -> dict[str, Any]:
    lags = results.lags_ms
    return provenance(results.settings.seed) | {
        "participant": results.settings.participant or None,
        "simulated": results.simulated,
        "counts": {
            "channels": len(results.layout.channels),
            "events": len(results.events),
            "kept": results.n_kept,
            "status": Counter(event.status for event in results.events),
            "conditions": {condition: erp.n_trials for condition, erp in results.erps.items()},
            "ignored_markers": sum(run.timing.ignored_markers.total() for run in results.runs),
        },
        "timing": {
            "sources": Counter(event.timing for event in results.events),
            "median_lag_ms": round(float(np.median(lags)), 3) if len(lags) else None,
            "jitter_ms": round(float(lags.std()), 3) if len(lags) else None,
            "missed": results.rejections["no_light"] + results.rejections["no_trigger"],
            "stray_pulses": sum(run.timing.stray_pulses for run in results.runs),
            "dropped_frames": sum(run.presentation.dropped_frames for run in results.runs),
        },
        "runs": [
            {
                "amplifier": run.wiring.amplifier.name,
                "samples": run.n_samples,
                "nominal_rate_hz": run.wiring.amplifier.rate_hz,
                "true_rate_hz": round(run.clock.true_rate_hz, 4),
                "timestamp_jitter_ms": round(run.clock.jitter_ms, 3),
                "gaps": [{"sample": sample, "missing_s": round(jump, 6)} for sample, jump in run.clock.gaps],
            }
            for run in results.runs
        ],
        "warnings": find_warnings(results),
    }
