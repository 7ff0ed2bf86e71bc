"""The last seconds of one page of channels, of the EOG and of the light, and every channel's quality."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ....core.events import Event
from ....methods.signal.quality import Quality, channel_quality
from ...results.display.scales import thinned
from .frame import Detail, Subject

_POINTS = 450
_QUALITY_S = 2.0
_QUALITY_EVERY_S = 1.0
_LATEST_EVENTS = 200


class Placed(NamedTuple):
    """An event, with the times of its marker and of its time zero in this run."""

    event: Event
    marker_s: float
    zero_s: float


@dataclass(frozen=True)
class Traces:
    """Samples that are thinned to what a screen can show."""

    now_s: float
    shown_s: float
    page: np.ndarray
    """The recorded channels that are shown."""
    times_s: np.ndarray
    samples: np.ndarray
    """(channels, points), less the mains."""
    eog: tuple[np.ndarray, np.ndarray]
    """Its times, and its (channels, points) as recorded. It may have no channel."""
    light: tuple[np.ndarray, np.ndarray] | None
    """Its times and values."""
    events: list[Placed]
    waiting_s: list[float]
    """The markers that have no time zero yet."""
    quality: Quality


@dataclass(frozen=True)
class SignalsDetail(Detail[Traces | None]):
    """The page that begins with one channel."""

    scrolls: ClassVar[bool] = True
    first: int
    n_rows: int
    shown_s: float
    """The time base."""

    def work_out(self, subject: Subject) -> Traces | None:
        """Return None before there are samples to draw."""
        results = subject.results
        recent = subject.recent
        if recent.clean.stop < 8:
            return None
        rate_hz = results.recorded.rate_hz
        n_channels = len(results.recorded.channels)
        now_s = recent.raw.stop / rate_hz
        page = np.arange(n_channels)[min(self.first, max(0, n_channels - self.n_rows)) :][: self.n_rows]
        samples = recent.clean.last(round(self.shown_s * rate_hz), slice(page[0], page[-1] + 1))
        times_s = np.arange(recent.clean.stop - len(samples), recent.clean.stop) / rate_hz
        light = None
        if recent.light is not None:
            values = np.nan_to_num(recent.light[-round(self.shown_s * recent.light_hz) :])
            light = thinned(now_s + np.arange(-len(values), 0) / recent.light_hz, values, 2 * _POINTS)
        events = [
            Placed(event, zero_s - (event.lag_ms or 0) / 1e3, zero_s)
            for event in results.events[-_LATEST_EVENTS:]
            if event.run == len(results.runs)
            and (zero_s := results.onset_s(event))
            and zero_s > now_s - self.shown_s
        ]
        times_s, samples = thinned(times_s, np.nan_to_num(samples.T, posinf=0, neginf=0), _POINTS)
        waiting_s = [position / rate_hz for position in recent.waiting]
        eog = _eog(subject, self.shown_s)
        quality = _quality(subject, now_s)
        return Traces(now_s, self.shown_s, page, times_s, samples, eog, light, events, waiting_s, quality)


def _eog(subject: Subject, shown_s: float) -> tuple[np.ndarray, np.ndarray]:
    layout = subject.results.recorded
    eyes = subject.recent.eyes
    samples = eyes.last(round(shown_s * layout.rate_hz))[:, layout.eog]
    times_s = np.arange(eyes.stop - len(samples), eyes.stop) / layout.rate_hz
    if not layout.eog:
        return times_s[:2], np.empty((0, 2))
    return thinned(times_s, np.nan_to_num(samples.T, posinf=0, neginf=0), _POINTS)


def _quality(subject: Subject, now_s: float) -> Quality:
    layout = subject.results.recorded
    if Quality not in subject.memory or abs(now_s - subject.memory[Quality][0]) >= _QUALITY_EVERY_S:
        samples = subject.recent.raw.last(round(_QUALITY_S * layout.rate_hz))
        mains_hz = subject.results.settings.line.hz or (50, 60)
        kinds = [channel.kind for channel in layout.channels]
        subject.memory[Quality] = (now_s, channel_quality(samples, layout.rate_hz, mains_hz, kinds))
    return subject.memory[Quality][1]
