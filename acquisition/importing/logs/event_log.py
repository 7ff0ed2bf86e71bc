"""Turns a log of events into a marker stream of the recording."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.markers.presented import KEYS, Presented, read_presented, read_presses
from ....core.presenter_streams import DETAILS_TYPE, presenter_headers
from ....core.settings.schema import Settings
from ....core.streams import Chunk
from ...xdf.reader import Record, XdfReader, survey
from ..imported import Annotation, marker_stream
from .aligned_log import ON_THEIR_PULSES, AlignedLog, timed_by_codes
from .code_trains import CodeTrain
from .foreign_log import place_table
from .presented_log import fit_codes, fit_light, how_well, presenter_details
from .pulse_sources import PulseSources

LOG_STREAM = "aligned log"


def align_log(xdf: Path, settings: Settings, warnings: list[str]) -> AlignedLog:
    """Align `events.log` with a recording, or raise InputError if that cannot be done with certainty."""
    sources = PulseSources(xdf, settings)
    presented = read_presented(Path(settings.events.log))
    if presented is None:
        return place_table(sources, settings, warnings)
    return _by_code(presented, sources, settings, warnings)


def with_log(xdf: Path, log: AlignedLog, warnings: list[str]) -> Iterator[Record]:
    """Yield the recording with the log as its markers and details."""
    headers = survey(xdf).headers
    markers = log.markers + log.timing_markers
    yield from marker_stream(max(headers) + 1, LOG_STREAM, markers, coded_pulses=log.coded)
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
    log: list[Presented], sources: PulseSources, settings: Settings, warnings: list[str]
) -> AlignedLog:
    path = Path(settings.events.log)
    if not log:
        raise InputError(f"{path} lists no trial. Give the log of a run that showed some.")
    fit = fit_light(log, sources.light(), settings)
    if not fit and not sources.light_is_named:
        fit = fit_codes(log, sources.codes())
    if not fit:
        raise InputError(
            f"No stretch of {sources.xdf.name} is certain to hold the pulses of {path}. Check that the log "
            "is of a run in this recording, and that about 20 of its trials were recorded (60 of a "
            "dartboard). If so, name the channel with --set photodiode.channel=NAME, or without a photodiode "
            "with --set trigger.channel=NAME."
        )
    warnings += how_well(log, path.name, fit)
    presses = read_presses(path)
    if presses is None and settings.events.press_ms:
        warnings.append(f"{KEYS} is not beside the log, so no trial is left out for a key press.")

    markers = [
        Annotation(time_s, log[at].duration_s, log[at].label, {"item": log[at].item})
        for at, time_s in fit.events()
    ]
    if isinstance(fit.source, CodeTrain):
        aligned = timed_by_codes(markers, fit.source, sources, warnings)
    else:
        light = {
            "photodiode.channel": fit.source.name,
            "photodiode.polarity": "rising" if fit.sign > 0 else "falling",
        }
        aligned = AlignedLog(markers, ON_THEIR_PULSES | light)
    rows = [at for at, _ in fit.events()]
    return replace(aligned, details=presenter_details(log, presses, fit), coded=True, rows=rows)
