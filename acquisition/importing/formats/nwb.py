"""Neurodata Without Borders, through PyNWB."""

import importlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from ....core.streams import ChannelHeader
from ....core.text.counting import some
from ..event_tables import LABEL_COLUMNS
from ..imported import Annotation, Imported, Signals, electrodes_first, plain_text
from ..timeline import Samples, Timeline, without_jitter

_NAME_COLUMNS = ("label", "channel_name", "name", "channel_label", "electrode_name")
_NO_CONDITIONS = ("start_time", "stop_time", "timeseries", "tags", "timestamp", "duration")
_ONSET_COLUMNS = (
    "stim_onset",
    "stimulus_onset",
    "stim_on_time",
    "stimulus_onset_time",
    "stim_onset_time",
    "stim_start",
)
_SLOWEST_HZ = 20


def read_nwb(path: Path, stack: ExitStack, warnings: list[str]) -> Imported:
    """Open a file, which stays open for as long as `stack` does."""
    nwb: Any = importlib.import_module("pynwb")
    with catch_warnings(action="ignore"):
        file = stack.enter_context(nwb.NWBHDF5IO(path, "r")).read()
    series = sorted(
        (each for each in file.objects.values() if isinstance(each, nwb.TimeSeries)), key=lambda s: s.name
    )
    electrical = [
        each for each in series if isinstance(each, nwb.ecephys.ElectricalSeries) and _is_sampled(each)
    ]
    if not electrical:
        raise ValueError("it holds no continuous ElectricalSeries")
    inputs = [*file.acquisition.values(), *file.stimulus.values()]
    others = [each for each in series if each in inputs and each not in electrical and _is_sampled(each)]
    electrical.sort(key=lambda each: each not in inputs)  # what was recorded, before what was made of it
    signals = [*electrodes_first([_signals(each) for each in electrical]), *map(_signals, others)]

    annotations = _stimuli(file, warnings) or [
        Annotation(float(time), 0, plain_text(label))
        for each in series
        if isinstance(each, nwb.misc.AnnotationSeries)
        for time, label in zip(each.timestamps[:], each.data[:], strict=True)
    ]
    if (invalid := file.invalid_times) is not None:
        spans = zip(invalid["start_time"][:], invalid["stop_time"][:], strict=True)
        annotations += [Annotation(float(start), float(stop - start), "BAD_invalid") for start, stop in spans]
    return Imported(signals, annotations)


def _is_sampled(series: Any) -> bool:
    numeric = len(series.data.shape) in (1, 2) and series.data.dtype.kind in "biuf"
    return numeric and len(series.data) > 10 and _rate_hz(series) >= _SLOWEST_HZ


def _rate_hz(series: Any) -> float:
    if series.rate:
        return float(series.rate)
    steps = np.diff(series.timestamps[:10_000])
    unbroken = steps[steps < 2 * np.median(steps)]
    return float(f"{1 / unbroken.mean():.7g}") if len(unbroken) and unbroken.mean() > 0 else 0.0


def _signals(series: Any) -> Signals:
    width = series.data.shape[1] if len(series.data.shape) == 2 else 1
    if hasattr(series, "electrodes"):
        channels = [ChannelHeader(name, "V", "ieeg") for name in _electrode_names(series.electrodes)[:width]]
    else:
        names = [series.name] if width == 1 else [f"{series.name} {n}" for n in range(1, width + 1)]
        channels = [ChannelHeader(name, str(series.unit), "misc") for name in names]
    exact = series.timestamps is None or without_jitter(series.timestamps[:10_000], _rate_hz(series))
    return Signals(_rate_hz(series), channels, _chunks(series, width), exact)


def _electrode_names(region: Any) -> list[str]:
    table = region.table
    column = next((name for name in _NAME_COLUMNS if name in table.colnames), None)
    names = table[column][:] if column else table.id[:]
    return [plain_text(names[row]) for row in region.data[:]]


def _chunks(series: Any, width: int) -> Iterator[Samples]:
    own_gains = getattr(series, "channel_conversion", None)
    gains = series.conversion * (1.0 if own_gains is None else np.asarray(own_gains[:], float))

    def read(start: int, stop: int) -> np.ndarray:
        return np.asarray(series.data[start:stop], float).reshape(-1, width) * gains + series.offset

    done = 0
    for times, values in Timeline.paused_at(_rate_hz(series), len(series.data), []).chunks(width, read):
        if series.timestamps is None:
            yield times + series.starting_time, values
        else:
            yield np.asarray(series.timestamps[done : done + len(values)], float), values
        done += len(values)


def _stimuli(file: Any, warnings: list[str]) -> list[Annotation]:
    """Return the rows of the trials or another table of intervals, or else those of the tables of events."""
    others = [table for name, table in file.intervals.items() if name not in ("epochs", "invalid_times")]
    trials = file.trials if file.trials is not None else max(others, key=len, default=None)
    tables = [each for each in file.objects.values() if getattr(each, "neurodata_type", "") == "EventsTable"]
    tables.sort(key=lambda table: table.name)
    names = some(table.name for table in tables)
    # Trials that say nothing but when they start and stop know less of the stimuli than the events do.
    if trials is not None and (not tables or set(trials.colnames) - set(_NO_CONDITIONS)):
        onset = next((name for name in trials.colnames if name.lower() in _ONSET_COLUMNS), "start_time")
        unused = f" The events in {names} are not used." if tables else ""
        warnings.append(f"The stimuli are the rows of the table {trials.name}, each at its {onset}.{unused}")
        return [replace(row, label=row.label or "event") for row in _rows(trials, onset)]
    if len(tables) == 1:
        warnings.append(f"The stimuli are the rows of the table {names}.")
        return [replace(row, label=row.label or names) for row in _rows(tables[0], "timestamp")]
    if tables:
        warnings.append(
            f"The markers are the rows of the tables {names}, each with its table's name as its first tag. "
            "events.include chooses among them."
        )
    return [
        replace(row, label=f"{table.name}/{row.label}".removesuffix("/"))
        for table in tables
        for row in _rows(table, "timestamp")
    ]


def _rows(table: Any, onset: str) -> Iterator[Annotation]:
    columns = {name: table[name][:] for name in table.colnames if name not in (*_NO_CONDITIONS, onset)}
    columns = {name: values for name, values in columns.items() if isinstance(values, np.ndarray)}
    for at, onset_s in enumerate(table[onset][:]):
        cells = {name: plain_text(values[at]) for name, values in columns.items()}
        label = next((cells[name] for name in (*LABEL_COLUMNS, "annotation") if cells.get(name)), "")
        if np.isfinite(onset_s):
            yield Annotation(float(onset_s), 0, label, cells)
