"""Turns a log of events on another clock into a marker stream, by aligning it with the recording's pulses."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.markers.presented import KEYS, Presented, read_presented, read_presses
from ...core.presenter_streams import DETAILS_TYPE, presenter_headers
from ...core.settings.file import changed
from ...core.settings.schema import NONE, Settings
from ...core.streams import Chunk, StreamHeader
from ...core.wiring import Wiring
from ...methods.timing.alignment import Alignment, align, pulse_families
from ..stream_choice import choose_wiring, other_rates
from ..xdf.reader import Record, XdfReader, survey
from .event_tables import read_log
from .imported import Annotation, marker_stream
from .presented_log import SIGNS, fit_codes, fit_light, how_well, presenter_details
from .pulse_channels import PulseChannel, light_channels, trigger_channels

LOG_STREAM = "aligned log"
_FAMILIES = 30
_LAG_MS = 30  # either way; the aligned times lie on their pulses, so no other lag is in question


@dataclass(frozen=True)
class AlignedLog:
    """A log's events on the recording's clock."""

    markers: list[Annotation]
    changes: dict[str, object]
    """The settings under which the engine pairs them with their pulses."""
    details: list[tuple[float, str]] = field(default_factory=list)
    coded: bool = False
    rows: list[int] = field(default_factory=list)
    """Each marker's place in our presenter's log."""


def align_log(xdf: Path, settings: Settings, warnings: list[str]) -> AlignedLog:
    """Align `events.log` with a recording, or raise InputError if that cannot be done with certainty."""
    contents = survey(xdf)
    headers = list(contents.headers.values())
    empty = [stream for stream in contents.headers if not contents.counts[stream]]
    wiring = choose_wiring(headers, changed(settings, {"streams.markers": NONE}), empty)
    if not wiring:
        raise InputError(f"{xdf.name} has no amplifier's samples to align events.log with. Check the file.")
    streams = [wiring.amplifier, *other_rates(headers, wiring.amplifier)]
    presented = read_presented(Path(settings.events.log))
    if presented is None:
        return _by_intervals(light_channels(xdf, wiring, streams, settings), settings, warnings)
    return _by_code(xdf, presented, wiring, streams, settings, warnings)


def with_log(xdf: Path, log: AlignedLog, warnings: list[str]) -> Iterator[Record]:
    """Yield the recording with the log as its markers and details."""
    headers = survey(xdf).headers
    yield from marker_stream(max(headers) + 1, LOG_STREAM, log.markers, coded_pulses=log.coded)
    with XdfReader(xdf) as reader:
        yield from reader.read()
    warnings += [f"{xdf.name} is damaged. {damage}" for damage in reader.damage]

    # A file's bad spans are details too, and the engine reads only one such stream.
    ours = replace(presenter_headers()[1], id=max(headers) + 2)
    details = next((header for header in headers.values() if header.type == DETAILS_TYPE), ours)
    if log.details and (details is ours or details.name != ours.name):
        times_s, texts = zip(*log.details, strict=True)
        yield from [ours] * (details is ours)
        yield Chunk(details.id, np.array(times_s), np.array(texts, object)[:, None])


def _by_code(
    xdf: Path,
    log: list[Presented],
    wiring: Wiring,
    streams: list[StreamHeader],
    settings: Settings,
    warnings: list[str],
) -> AlignedLog:
    path = Path(settings.events.log)
    if not log:
        raise InputError(f"{path} lists no trial. Give the log of a run that showed some.")
    fit = fit_light(log, light_channels(xdf, wiring, streams, settings), settings)
    if not fit and settings.photodiode.channel in ("", NONE):
        fit = fit_codes(log, trigger_channels(xdf, wiring, streams, settings), settings)
    if not fit:
        raise InputError(
            f"No stretch of {xdf.name} is certain to hold the pulses of {path}. Check that the log is of a "
            "run in this recording, and that about 20 of its trials were recorded (60 of a dartboard). If "
            "so, name the channel with --set photodiode.channel=NAME, or without a photodiode with --set "
            "trigger.channel=NAME."
        )
    warnings += how_well(log, path.name, fit)
    presses = read_presses(path)
    if presses is None and settings.events.press_ms:
        warnings.append(f"{KEYS} is not beside the log, so no trial is left out for a key press.")

    changes: dict[str, object] = {"photodiode.min_lag_ms": -_LAG_MS, "photodiode.max_lag_ms": _LAG_MS}
    if fit.sign:
        changes["photodiode.channel"] = fit.channel.name
        changes["photodiode.polarity"] = "rising" if fit.sign > 0 else "falling"
    else:
        changes |= {"photodiode.channel": NONE, "trigger.channel": fit.channel.name}
        warnings.append("No photodiode times the trials, so latencies include the screen's delay.")
    markers = [
        Annotation(time_s, log[at].duration_s, log[at].label, {"item": log[at].item})
        for at, time_s in fit.events()
    ]
    rows = [at for at, _ in fit.events()]
    return AlignedLog(markers, changes, presenter_details(log, presses or [], fit), coded=True, rows=rows)


def _by_intervals(channels: Iterable[PulseChannel], settings: Settings, warnings: list[str]) -> AlignedLog:
    """Align another program's log. A logged event lies on its pulse, or between its neighbours'."""
    log = Path(settings.events.log)
    candidates = read_log(log)
    logged = {name: np.array([event.onset_s for event in events]) for name, events in candidates.items()}
    polarity = settings.photodiode.polarity
    for channel in channels:
        if fits := {name: found for name in logged if (found := _fit(logged[name], channel, polarity))}:
            break
    else:
        raise InputError(
            f"The intervals in {log} fit no train of pulses on the photodiode. Check that it is this "
            "recording's log, that its times are seconds, and photodiode.channel."
        )
    # Components that start a fixed time apart fit equally well, and then the likelier name decides.
    least_s = min(fit.error_s for fit, _ in fits.values())
    column = next(name for name, (fit, _) in fits.items() if fit.error_s <= 1.5 * least_s + 0.002)
    if len(candidates) > 1:
        warnings.append(f"The times in {log.name} are taken from its column {column}.")
    logged_s = logged[column]
    fit, pulses_s = fits[column]
    matched = fit.pulses >= 0
    offsets_s = pulses_s[fit.pulses[matched]] - logged_s[matched]
    aligned_s = logged_s + np.interp(logged_s, logged_s[matched], offsets_s)
    warnings.append(
        f"{fit.n_matched} of the {len(logged_s)} events in {log.name} were aligned with pulses on "
        f"{channel.name}, whose intervals differ from the log's by {fit.error_s * 1e3:.1f} ms RMS. Lags are "
        "counted from the aligned times, and so are near 0."
    )
    if fit.rival_shift_s:
        warnings.append(
            f"The log fits nearly as well {abs(fit.rival_shift_s):.1f} s "
            f"{'later' if fit.rival_shift_s > 0 else 'earlier'}, because its intervals repeat. Check in "
            "events.tsv that the first event is on the right pulse."
        )
    timed = zip(candidates[column], aligned_s.tolist(), strict=True)
    markers = [replace(event, onset_s=time) for event, time in timed]
    return AlignedLog(markers, {"photodiode.channel": channel.name})


def _fit(logged_s: np.ndarray, channel: PulseChannel, polarity: str) -> tuple[Alignment, np.ndarray] | None:
    """Return how the log fits a train of pulses, with their times. None if it fits none."""
    fits: list[tuple[Alignment, np.ndarray]] = []
    for sign in SIGNS[polarity]:
        families = pulse_families(
            [edge for edge in channel.edges if edge.sign == sign], math.ceil(len(logged_s) / 2)
        )
        for pulses in islice(families, _FAMILIES):  # artefacts may be taller, and alike too
            pulses_s = channel.times_of(np.array([pulse.position for pulse in pulses]))
            if (fit := align(logged_s, pulses_s)).n_matched >= 0.8 * len(logged_s):
                fits.append((fit, pulses_s))
                break
    return fits[len(fits) == 2 and _mostly_up(fits[0][1], fits[1][1])] if fits else None


def _mostly_up(rises_s: np.ndarray, falls_s: np.ndarray) -> bool:
    """The lit state is the shorter one."""

    def wait_s(starts: np.ndarray, ends: np.ndarray) -> float:
        return float(np.median(np.r_[ends, np.inf][np.searchsorted(ends, starts)] - starts))

    return wait_s(rises_s, falls_s) > wait_s(falls_s, rises_s)
