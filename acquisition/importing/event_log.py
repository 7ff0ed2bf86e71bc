"""Turns a log of events on another clock into a marker stream, by aligning it with the photodiode."""

import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.files import read_text
from ...core.settings.file import changed
from ...core.settings.schema import NONE, Settings
from ...core.streams import ChannelHeader, Chunk, make_header
from ...core.text.typed_tables import find_rows, is_missing, parse_number
from ...methods.timing.alignment import Alignment, align, pulse_families
from ...methods.timing.edges import Edge, EdgeDetector
from ..lsl.replay import synchronised_chunks
from ..stream_choice import choose_wiring
from ..xdf.reader import Record, XdfReader, survey

LOG_STREAM = "aligned log"
_TIME_COLUMNS = ("onset", "time", "timestamp", "timestamps", "event")
_LABEL_COLUMNS = ("trial_type", "condition", "label", "marker", "value", "event")
_SIGNS = {"auto": (1, -1), "rising": (1,), "falling": (-1,)}
_FEWEST = 5
_FAMILIES = 30


def with_log(xdf: Path, settings: Settings, warnings: list[str]) -> Iterator[Record]:
    """Yield the recording with one more stream.

    A logged event lies on its pulse, or between its neighbours'.
    """
    log = Path(settings.events.log)
    contents = survey(xdf)
    logged_s, labels = read_log(log)
    empty = [stream for stream in contents.headers if not contents.counts[stream]]
    wiring = choose_wiring(
        list(contents.headers.values()), changed(settings, {"streams.markers": NONE}), empty
    )
    if not wiring or not wiring.light:
        raise InputError(
            "events.log is aligned with the photodiode. Name its channel with --set photodiode.channel=NAME."
        )
    edges, times = _edges(xdf, wiring.light.id, wiring.light_column, wiring.light.rate_hz)

    fits: list[tuple[Alignment, np.ndarray]] = []
    for sign in _SIGNS[settings.photodiode.polarity]:
        families = pulse_families([edge for edge in edges if edge.sign == sign], math.ceil(len(logged_s) / 2))
        for pulses in islice(families, _FAMILIES):  # artefacts may be taller, and alike too
            pulses_s = np.interp([pulse.position for pulse in pulses], *times)
            if (fit := align(logged_s, pulses_s)).n_matched >= 0.8 * len(logged_s):
                fits.append((fit, pulses_s))
                break
    if not fits:
        raise InputError(
            f"The intervals in {log} fit no train of pulses on the photodiode. Check that it is this "
            "recording's log, that its times are seconds, and photodiode.channel."
        )
    fit, pulses_s = fits[len(fits) == 2 and _mostly_up(fits[0][1], fits[1][1])]
    matched = fit.pulses >= 0
    aligned_s = logged_s + np.interp(
        logged_s, logged_s[matched], pulses_s[fit.pulses[matched]] - logged_s[matched]
    )
    warnings.append(
        f"{fit.n_matched} of the {len(logged_s)} events in {log.name} were aligned with pulses, whose "
        "intervals differ "
        f"from the log's by {fit.error_s * 1e3:.1f} ms RMS. Lags are counted from the aligned times, and so "
        "are near 0."
    )
    if fit.rival_shift_s:
        warnings.append(
            f"The log fits nearly as well {abs(fit.rival_shift_s):.1f} s "
            f"{'later' if fit.rival_shift_s > 0 else 'earlier'}, because its intervals repeat. Check in "
            "events.tsv that the first event is on the right pulse."
        )

    stream = max(contents.headers) + 1
    yield make_header(stream, LOG_STREAM, "Markers", 0, "string", [ChannelHeader("marker")])
    yield Chunk(stream, aligned_s, np.array(labels, object)[:, None])
    with XdfReader(xdf) as reader:
        yield from reader.read()
    warnings += [f"{xdf.name} is damaged. {damage}" for damage in reader.damage]


def read_log(path: Path) -> tuple[np.ndarray, list[str]]:
    """Return the events' times and labels, in order of time."""
    lines = read_text(path).split("\n")
    for column in _TIME_COLUMNS:
        if (rows := find_rows(path, lines, [column])) is not None:
            break
    else:
        raise InputError(
            f"{path} has no header row with a column of times. Call that column `onset` or `time`."
        )
    naming = [name for name in _LABEL_COLUMNS if name != column]
    events = sorted(
        (
            parse_number(row[column], row.place),
            next((row[name] for name in naming if not is_missing(row[name])), "event"),
        )
        for row in rows
        if not is_missing(row[column])
    )
    if len(events) < _FEWEST:
        raise InputError(
            f"{path} lists {len(events)} event(s), too few to align. It takes {_FEWEST} or more."
        )
    return np.array([time for time, _ in events]), [label for _, label in events]


def _edges(
    xdf: Path, stream: int, column: int, rate_hz: float
) -> tuple[list[Edge], tuple[np.ndarray, np.ndarray]]:
    """Return the edges, and some sample numbers with their times."""
    detector = EdgeDetector(rate_hz)
    step = max(2, round(rate_hz / 10))
    edges = []
    anchors = []
    count = 0
    for chunk in synchronised_chunks(xdf, stream):
        for start in range(0, len(chunk.times), step):
            times = chunk.times[start : start + step]
            edges += detector.push(chunk.values[start : start + step, column].astype(np.float64))
            anchors.append((count + (len(times) - 1) / 2, times.mean()))
            count += len(times)
    samples, times = np.array(anchors).T
    return edges + detector.finish(), (samples, times)


def _mostly_up(rises_s: np.ndarray, falls_s: np.ndarray) -> bool:
    """The lit state is the shorter one."""

    def wait_s(starts: np.ndarray, ends: np.ndarray) -> float:
        return float(np.median(np.r_[ends, np.inf][np.searchsorted(ends, starts)] - starts))

    return wait_s(rises_s, falls_s) > wait_s(falls_s, rises_s)
