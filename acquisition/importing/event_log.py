"""Turns a log of events on another clock into a marker stream, by aligning it with the photodiode."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.settings.file import changed
from ...core.settings.schema import NONE, Settings
from ...methods.timing.alignment import Alignment, align, pulse_families
from ...methods.timing.edges import Edge, EdgeDetector
from ..lsl.replay import synchronised_chunks
from ..stream_choice import choose_wiring
from ..xdf.reader import Record, XdfReader, survey
from .event_tables import read_log
from .imported import marker_stream

LOG_STREAM = "aligned log"
_SIGNS = {"auto": (1, -1), "rising": (1,), "falling": (-1,)}
_FAMILIES = 30


def with_log(xdf: Path, settings: Settings, warnings: list[str]) -> Iterator[Record]:
    """Yield the recording with one more stream.

    A logged event lies on its pulse, or between its neighbours'.
    """
    log = Path(settings.events.log)
    contents = survey(xdf)
    candidates = read_log(log)
    empty = [stream for stream in contents.headers if not contents.counts[stream]]
    wiring = choose_wiring(
        list(contents.headers.values()), changed(settings, {"streams.markers": NONE}), empty
    )
    if not wiring or not wiring.light:
        raise InputError(
            "events.log is aligned with the photodiode. Name its channel with --set photodiode.channel=NAME."
        )
    edges, times = _edges(xdf, wiring.light.id, wiring.light_column, wiring.light.rate_hz)

    logged = {name: np.array([event.onset_s for event in events]) for name, events in candidates.items()}
    polarity = settings.photodiode.polarity
    fits = {name: found for name in logged if (found := _fit(logged[name], edges, times, polarity))}
    if not fits:
        raise InputError(
            f"The intervals in {log} fit no train of pulses on the photodiode. Check that it is this "
            "recording's log, that its times are seconds, and photodiode.channel."
        )
    # Components that start a fixed time apart fit equally well, and then the likelier name decides.
    least_s = min(fit.error_s for fit, _ in fits.values())
    column = next(name for name, (fit, _) in fits.items() if fit.error_s <= 1.5 * least_s + 0.002)
    if len(candidates) > 1:
        warnings.append(f"The times in {log.name} are taken from its column {column}.")
    events = candidates[column]
    logged_s = logged[column]
    fit, pulses_s = fits[column]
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
    aligned = [replace(event, onset_s=time) for event, time in zip(events, aligned_s.tolist(), strict=True)]
    yield from marker_stream(stream, LOG_STREAM, aligned)
    with XdfReader(xdf) as reader:
        yield from reader.read()
    warnings += [f"{xdf.name} is damaged. {damage}" for damage in reader.damage]


def _fit(
    logged_s: np.ndarray, edges: list[Edge], times: tuple[np.ndarray, np.ndarray], polarity: str
) -> tuple[Alignment, np.ndarray] | None:
    """Return how the log fits a train of pulses, with their times. None if it fits none."""
    fits: list[tuple[Alignment, np.ndarray]] = []
    for sign in _SIGNS[polarity]:
        families = pulse_families([edge for edge in edges if edge.sign == sign], math.ceil(len(logged_s) / 2))
        for pulses in islice(families, _FAMILIES):  # artefacts may be taller, and alike too
            pulses_s = np.interp([pulse.position for pulse in pulses], *times)
            if (fit := align(logged_s, pulses_s)).n_matched >= 0.8 * len(logged_s):
                fits.append((fit, pulses_s))
                break
    return fits[len(fits) == 2 and _mostly_up(fits[0][1], fits[1][1])] if fits else None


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
