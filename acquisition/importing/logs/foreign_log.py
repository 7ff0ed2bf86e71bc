"""Puts another program's table of events on a recording's clock, by its intervals if it has another."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.settings.schema import Settings
from ....methods.timing.alignment import Alignment, align, pulse_families
from ....methods.timing.edges import SIGNS
from ..event_tables import read_log
from ..imported import Annotation
from .aligned_log import AlignedLog, timed_by_codes
from .code_trains import CodeTrain
from .pulse_channels import PulseChannel
from .pulse_sources import PulseSources

_FAMILIES = 30
_LARGEST_RESPONSE = 40  # times a channel's usual change in 20 ms
_FEWEST_MATCHED = 0.8  # of the logged events


@dataclass(frozen=True)
class _Fit:
    """How one column of times fits a train of pulses."""

    alignment: Alignment
    pulses_s: np.ndarray
    height: float = math.inf
    """That of the pulses."""


def place_table(sources: PulseSources, settings: Settings, warnings: list[str]) -> AlignedLog:
    """Align a table with the light or the codes. Without any, take it to be on the recording's clock."""
    log = Path(settings.events.log)
    candidates = read_log(log)
    logged = {name: np.array([event.onset_s for event in events]) for name, events in candidates.items()}
    for source in _trains(sources):
        if fits := {name: fit for name in logged if (fit := _fit(logged[name], source, sources, settings))}:
            break
    else:
        if sources.wiring.light:
            raise InputError(
                f"The intervals in {log} fit no train of pulses on the photodiode. Check that it is this "
                "recording's log, that its times are seconds, and photodiode.channel."
            )
        return _on_own_clock(log, candidates, sources, warnings)

    # Components that start a fixed time apart fit equally well, and then the likelier name decides.
    least_s = min(fit.alignment.error_s for fit in fits.values())
    column = next(name for name, fit in fits.items() if fit.alignment.error_s <= 1.5 * least_s + 0.002)
    if len(candidates) > 1:
        warnings.append(f"The times in {log.name} are taken from its column {column}.")
    warnings += _how_well(log.name, source, fits[column].alignment)
    markers = _on_pulses(candidates[column], fits[column])
    if isinstance(source, CodeTrain):
        return timed_by_codes(markers, source, sources, warnings)
    return AlignedLog(markers, {"photodiode.channel": source.name})


def _trains(sources: PulseSources) -> Iterator[PulseChannel | CodeTrain]:
    yield from sources.light()
    if not sources.light_is_named:
        yield from sources.codes()


def _on_own_clock(
    log: Path, candidates: dict[str, list[Annotation]], sources: PulseSources, warnings: list[str]
) -> AlignedLog:
    column, events = next(iter(candidates.items()))
    if column.endswith(".started"):
        raise InputError(
            f"The intervals in {log} fit no train of pulses or codes, and PsychoPy counts {column} on its "
            "own clock. Name the photodiode in photodiode.channel. If the times are truly seconds from the "
            "recording's start, call that column `onset`."
        )
    times_s = np.array([event.onset_s for event in events])
    first_s, last_s = sources.span_s()
    for zero_s in (0.0, first_s):
        inside = (times_s + zero_s >= first_s) & (times_s + zero_s <= last_s)
        if inside.mean() >= 0.9:
            warnings.append(
                f"No pulses fit {log.name}, so its times are taken as seconds on the recording's own clock. "
                "If another clock kept them, every latency is wrong."
            )
            return AlignedLog([replace(event, onset_s=event.onset_s + zero_s) for event in events], {})
    raise InputError(
        f"The intervals in {log} fit no train of pulses or codes, and its times ({times_s[0]:g} to "
        f"{times_s[-1]:g}) are not seconds within the recording's {last_s - first_s:.0f} s. Check that it is "
        "this recording's log and that its times are seconds, or name the photodiode in photodiode.channel."
    )


def _on_pulses(events: list[Annotation], fit: _Fit) -> list[Annotation]:
    """A logged event lies on its pulse, or between its neighbours'."""
    logged_s = np.array([event.onset_s for event in events])
    matched = fit.alignment.pulses >= 0
    offsets_s = fit.pulses_s[fit.alignment.pulses[matched]] - logged_s[matched]
    aligned_s = logged_s + np.interp(logged_s, logged_s[matched], offsets_s)
    return [replace(event, onset_s=time) for event, time in zip(events, aligned_s.tolist(), strict=True)]


def _how_well(log_name: str, source: PulseChannel | CodeTrain, fit: Alignment) -> Iterator[str]:
    yield (
        f"{fit.n_matched} of the {len(fit.pulses)} events in {log_name} were aligned with pulses on "
        f"{source.name}, whose intervals differ from the log's by {fit.error_s * 1e3:.1f} ms RMS. Lags are "
        "counted from the aligned times, and so are near 0."
    )
    if fit.rival_shift_s:
        yield (
            f"The log fits nearly as well {abs(fit.rival_shift_s):.1f} s "
            f"{'later' if fit.rival_shift_s > 0 else 'earlier'}, because its intervals repeat. Check in "
            "events.tsv that the first event is on the right pulse."
        )


def _fit(
    logged_s: np.ndarray, source: PulseChannel | CodeTrain, sources: PulseSources, settings: Settings
) -> _Fit | None:
    """Return how the log fits the pulses of a channel, or some codes. None if it does not."""
    if isinstance(source, CodeTrain):
        return _fit_times(logged_s, source.times_s)
    fits: list[_Fit] = []
    for sign in SIGNS[settings.photodiode.polarity]:
        own = [edge for edge in source.edges if edge.sign == sign]
        # Artefacts may be taller, and alike too.
        for pulses in islice(pulse_families(own, math.ceil(len(logged_s) / 2)), _FAMILIES):
            if fit := _fit_times(logged_s, source.times_of(np.array([pulse.position for pulse in pulses]))):
                fits.append(replace(fit, height=float(np.median([pulse.height for pulse in pulses]))))
                break
    if not fits:
        return None
    fit = fits[len(fits) == 2 and _mostly_up(fits[0].pulses_s, fits[1].pulses_s)]
    return fit if sources.wiring.light or not _may_be_a_response(logged_s, fit, source) else None


def _fit_times(logged_s: np.ndarray, pulses_s: np.ndarray) -> _Fit | None:
    if len(pulses_s) < max(2, _FEWEST_MATCHED * len(logged_s)):
        return None
    found = align(logged_s, pulses_s)
    return _Fit(found, pulses_s) if found.n_matched >= _FEWEST_MATCHED * len(logged_s) else None


def _may_be_a_response(logged_s: np.ndarray, fit: _Fit, channel: PulseChannel) -> bool:
    """Say whether the steps are no larger than a contact's, and come just after the times as they stand."""
    matched = fit.alignment.pulses >= 0
    delay_s = np.median(fit.pulses_s[fit.alignment.pulses[matched]] - logged_s[matched])
    usual = np.nanmedian(
        np.abs(np.diff(channel.values[:: max(1, round(channel.rate_hz / 50))].astype(float)))
    )
    follows = 0 < delay_s < 1 or 0 < delay_s - channel.times_s[0] < 1
    return bool(follows and fit.height < _LARGEST_RESPONSE * usual)


def _mostly_up(rises_s: np.ndarray, falls_s: np.ndarray) -> bool:
    """The lit state is the shorter one."""

    def wait_s(starts: np.ndarray, ends: np.ndarray) -> float:
        return float(np.median(np.r_[ends, np.inf][np.searchsorted(ends, starts)] - starts))

    return wait_s(rises_s, falls_s) > wait_s(falls_s, rises_s)
