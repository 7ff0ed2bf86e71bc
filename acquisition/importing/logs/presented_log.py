"""Aligns our presenter's log with a recording, by the code in its pulses or by its trigger codes."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....core.markers.presented import Presented
from ....core.presenter_streams import Detail
from ....core.settings.schema import Settings
from ....core.text.counting import counted
from ....methods.timing.code_alignment import UNREAD, Stretch, Train, find_stretches, surprise
from ....methods.timing.edges import SIGNS
from ....methods.timing.pulse_lengths import length_symbols, measured_pulses
from .code_trains import CodeTrain
from .pulse_channels import PulseChannel

_LATER_S = 0.004
_MOST_LISTED = 6
_LEAST_RIGHT = 0.75  # the dark gaps between the pulses carry half of the code


@dataclass(frozen=True)
class CodedFit:
    """Where the log's stimuli lie among one channel's pulses."""

    source: PulseChannel | CodeTrain
    sign: int
    """Of a photodiode's pulses, and 0 for trigger codes."""
    logged_s: np.ndarray
    pulses_s: np.ndarray
    stretches: list[Stretch]

    @property
    def n_paired(self) -> int:
        """The number of stimuli that have a pulse."""
        return sum(len(each.events) for each in self.stretches)

    @property
    def evidence(self) -> float:
        """The log of how much better the code fits than by chance."""
        return sum(float(each.evidence.sum()) for each in self.stretches)

    @property
    def share_right(self) -> float:
        """The share of the paired pulses that have their stimulus's symbol."""
        return sum(int((each.evidence > 0).sum()) for each in self.stretches) / max(1, self.n_paired)

    def recorded_s(self, stretch: Stretch, logged_s: np.ndarray) -> np.ndarray:
        """Return the recording's times for the log's. An event lies on its pulse, if that has its symbol."""
        sure = stretch.only(stretch.evidence > 0)
        own_s = self.logged_s[sure.events]
        return logged_s + np.interp(logged_s, own_s, self.pulses_s[sure.pulses] - own_s)

    def events(self) -> Iterator[tuple[int, float]]:
        """Yield each stimulus within a stretch, with or without a pulse, and its time in the recording."""
        for stretch in self.stretches:
            numbers = np.arange(stretch.events[0], stretch.events[-1] + 1)
            yield from zip(
                numbers.tolist(), self.recorded_s(stretch, self.logged_s[numbers]).tolist(), strict=True
            )


def fit_light(log: list[Presented], channels: Iterable[PulseChannel], settings: Settings) -> CodedFit | None:
    """Return the fit to the channel that holds the light, or None if none is certain."""
    logged_s = np.array([each.onset_s for each in log])
    fits = []
    for channel in channels:
        own = []
        for sign in SIGNS[settings.photodiode.polarity]:
            places, lengths_ms = measured_pulses(channel.edges, sign, channel.values, channel.rate_hz)
            logged, read = length_symbols(np.array([each.pulse_ms for each in log]), lengths_ms)
            pulses = Train(channel.times_of(places), read)
            stretches = find_stretches(Train(logged_s, logged), surprise(logged), pulses)
            own.append(CodedFit(channel, sign, logged_s, pulses.times_s, stretches))
        fits.append(max(own, key=lambda fit: fit.evidence))
    fits = [fit for fit in fits if fit.share_right >= _LEAST_RIGHT]
    most = max((fit.evidence for fit in fits), default=0)
    best = None
    for fit in (fit for fit in fits if fit.evidence > most / 2):
        # A trigger on a spare input has the same pulses, and the light comes after it.
        if best is None or _delay_s(best, fit) > _LATER_S:
            best = fit
    return best


def fit_codes(log: list[Presented], trains: Iterable[CodeTrain]) -> CodedFit | None:
    """Return the best fit to some trigger codes: by their lengths, or if those do not vary, their values."""
    logged_s = np.array([each.onset_s for each in log])
    sent = np.array([each.code for each in log])
    fits = []
    for train in trains:
        logged, read = length_symbols(np.array([each.pulse_ms for each in log]), train.lengths_ms)
        if _varies(read):  # another run may have the same codes, but never the same lengths
            stretches = find_stretches(Train(logged_s, logged), surprise(logged), Train(train.times_s, read))
        else:
            worth = surprise(sent) / 2  # conditions come in shuffled blocks, so they are easier to guess
            stretches = find_stretches(Train(logged_s, sent), worth, Train(train.times_s, train.codes))
        fits.append(CodedFit(train, 0, logged_s, train.times_s, stretches))
    return max(
        (fit for fit in fits if fit.share_right >= _LEAST_RIGHT), key=lambda fit: fit.evidence, default=None
    )


def _varies(read: np.ndarray) -> bool:
    """Say whether the pulses have several of the log's lengths, and not one that the box has set."""
    shares = np.bincount(read[read != UNREAD]) / max(1, len(read))
    return bool(shares.sum() >= _LEAST_RIGHT and shares.max() < _LEAST_RIGHT)


def presenter_details(
    log: list[Presented], presses: list[tuple[float, int]] | None, fit: CodedFit
) -> list[tuple[float, str]]:
    """Return what the presenter would have said on its details stream, with the recording's times."""
    said: list[tuple[float, Detail]] = []
    for number, time_s in fit.events():
        shown = log[number]
        facts = {"trial": shown.trial, "item": shown.item, "duration_s": shown.duration_s}
        facts |= {"dropped_frames": shown.dropped_frames, "since_onset_s": 0, "remaining_s": 0}
        said.append((time_s, {"event": "trial", **facts}))
    # An experiment with a window of its own logs neither durations nor keys.
    if said and presses is not None and any(shown.duration_s for shown in log):
        said.append((said[0][0], {"event": "keyboard"}))
    for stretch in fit.stretches:
        first = log[stretch.events[0]]
        last = log[stretch.events[-1]]
        near_s = [
            time_s
            for time_s, run in presses or ()
            if first.run <= run <= last.run and first.onset_s - 5 < time_s < last.onset_s + 5
        ]
        said += [(time_s, {"event": "key"}) for time_s in fit.recorded_s(stretch, np.array(near_s)).tolist()]
    return [(time_s, json.dumps(detail)) for time_s, detail in sorted(said, key=lambda each: each[0])]


def how_well(log: list[Presented], log_name: str, fit: CodedFit) -> Iterator[str]:
    """Yield the sentences on a fit."""
    n_inside = sum(1 for _ in fit.events())
    what = "the photodiode's pulses" if fit.sign else "the trigger codes"
    yield (
        f"{log_name} was aligned with {what} on {fit.source.name}. Of its {counted(len(log), 'trial')}, "
        f"{n_inside} were found in the recording, and {fit.n_paired} of those have a pulse. The code is "
        f"right in {fit.share_right:.1%} of them. Lags are counted from the aligned times, and so are near 0."
    )
    for stretch in fit.stretches[:_MOST_LISTED]:
        logged_s = fit.logged_s[stretch.events]
        pulses_s = fit.pulses_s[stretch.pulses]
        line = np.polynomial.Polynomial.fit(logged_s, pulses_s - logged_s, 1)
        error_ms = 1e3 * np.std(pulses_s - logged_s - line(logged_s))
        yield (
            f"Rows {stretch.events[0] + 1} to {stretch.events[-1] + 1} of the log lie from {pulses_s[0]:.1f} "
            f"to {pulses_s[-1]:.1f} s, with a drift of {1e6 * line.deriv()(0):+.0f} ppm and a scatter of "
            f"{error_ms:.1f} ms."
        )
    if len(fit.stretches) > _MOST_LISTED:
        yield f"There are {len(fit.stretches)} such stretches in all."
    if any(log[one.events[-1]].run == log[other.events[0]].run for one, other in pairwise(fit.stretches)):
        yield "The recording was paused between two stretches, so the epoch at an end may span the join."


def _delay_s(first: CodedFit, second: CodedFit) -> float:
    times_s = dict(first.events())
    return float(np.median([time_s - times_s[at] for at, time_s in second.events() if at in times_s] or [0]))
