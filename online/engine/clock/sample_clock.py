"""The relation between time and sample number, fitted to jittery timestamps segment by segment."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from ....core.buffer import Buffer
from ....core.run.summary import ClockQuality
from .gaps import Block

LOOK_AHEAD_S = 0.15  # with a block and a half, no longer than the usual epoch
_FIT_BLOCKS = 1800  # 3 minutes: long enough to average out jitter, short enough to follow a warming crystal
_RATE_PRIOR = 1e-3  # how far a true rate is expected to lie from the nominal one
_BLOCKS_PER_ERROR = 3  # neighbouring blocks share their delivery delay


@dataclass
class Segment:
    """Samples with none missing between them."""

    start: int
    stop: int
    jump_s: float
    closed: bool = False
    anchors: Buffer = field(default_factory=lambda: Buffer((3,)))
    """For each block: its mean sample number, its mean time, and the latest such time so far."""

    @property
    def latest_time(self) -> float:
        """The latest time that any of its blocks has had."""
        return float(self.anchors[self.anchors.stop - 1 : self.anchors.stop][0, 2])


@dataclass(frozen=True)
class Place:
    """Where a time lies among the samples."""

    position: float
    """In samples, with its fraction. Where no sample is, an extrapolation from the nearest segment."""
    problem: str | None
    """`gap` or `outside_recording`, where no sample is."""


class SampleClock:
    """Converts between the recorder's time and a stream's sample numbers."""

    def __init__(self, rate_hz: float) -> None:
        self.segments: list[Segment] = []
        self._period = 1 / rate_hz
        self._quality = ClockQuality(rate_hz, 0.0, ())
        self._quality_of = (0, 0)
        self._within_blocks = 0.0  # summed squares of timestamps around their block's own line

    def add(self, block: Block) -> None:
        """Learn from a block's timestamps."""
        if block.jump_s is not None:
            self.finish()
            self.segments.append(Segment(block.start, block.start, block.jump_s))
        segment = self.segments[-1]
        count = len(block.times)
        time = float(block.times.mean())
        latest = max(time, segment.latest_time) if segment.anchors.stop else time
        segment.anchors.append(np.array([[block.start + (count - 1) / 2, time, latest]]))
        segment.stop += count
        scatter = block.times - time - (np.arange(count) - (count - 1) / 2) * self._period
        self._within_blocks += float(scatter @ scatter)

    def finish(self) -> None:
        """Close the last segment."""
        if self.segments:
            self.segments[-1].closed = True

    def segment_of(self, sample: int) -> Segment:
        """Return the segment that holds a sample."""
        return self.segments[max(0, bisect_right(self.segments, sample, key=lambda s: s.start) - 1)]

    def place(self, time: float) -> Place | None:
        """Place a time, or return None while the timestamps up to LOOK_AHEAD_S after it have not come."""
        for segment in self.segments:
            last = segment is self.segments[-1]
            if not last and time > segment.latest_time + 1:
                continue
            anchors = segment.anchors[0 : segment.anchors.stop]
            stop = int(np.searchsorted(anchors[:, 2], time + LOOK_AHEAD_S)) + 1
            if stop > len(anchors) and not segment.closed:
                return None
            sample, at, period = self._fit(anchors[:stop][-_FIT_BLOCKS:])
            position = sample + (time - at) / period
            if position >= segment.stop - 0.5 and not segment.closed:
                return None
            if position < segment.stop - 0.5 or last:
                if position < segment.start - 0.5:
                    return Place(position, "gap" if segment.start else "outside_recording")
                return Place(position, None if position < segment.stop - 0.5 else "outside_recording")
        return None

    def time_of(self, position: float, *, hindsight: bool = False) -> float:
        """Return a sample's time, from the timestamps up to it or, with `hindsight`, on both sides."""
        segment = self.segment_of(round(position))
        anchors = segment.anchors[0 : segment.anchors.stop]
        here = max(1, int(np.searchsorted(anchors[:, 0], position)))
        sample, at, period = self._fit(anchors[max(0, here - _FIT_BLOCKS) : here + hindsight * _FIT_BLOCKS])
        return at + (position - sample) * period

    def quality(self) -> ClockQuality:
        """Return the true rate, the jitter and the gaps.

        While samples arrive it is renewed with each 1% more, since it takes them all.
        """
        if self.segments:
            last = self.segments[-1]
            (segments, samples) = self._quality_of
            if len(self.segments) > segments or last.stop > samples * (1 if last.closed else 1.01):
                self._quality = self._measure()
                self._quality_of = (len(self.segments), last.stop)
        return self._quality

    def _measure(self) -> ClockQuality:
        longest = max(self.segments, key=lambda segment: segment.stop - segment.start)
        anchors = longest.anchors[0 : longest.anchors.stop]
        sample, at, period = self._fit(anchors)
        between_blocks = np.mean((anchors[:, 1] - at - (anchors[:, 0] - sample) * period) ** 2)
        jitter_s = math.sqrt(between_blocks + self._within_blocks / self.segments[-1].stop)
        return ClockQuality(1 / period, jitter_s * 1e3, tuple((s.start, s.jump_s) for s in self.segments[1:]))

    def _fit(self, anchors: np.ndarray) -> tuple[float, float, float]:
        """Return a sample number, its time and the period, by least squares without the outliers."""
        samples = anchors[:, 0]
        times = anchors[:, 1]
        sample, at, period = _line(samples, times, self._period)
        error = times - at - (samples - sample) * period
        error = np.abs(error - np.median(error))
        usual = error <= 10 * np.median(error) + 1e-6
        return (sample, at, period) if usual.all() else _line(samples[usual], times[usual], self._period)


def _line(samples: np.ndarray, times: np.ndarray, nominal: float) -> tuple[float, float, float]:
    """While a few seconds of jitter cannot tell the true period, stay near the nominal one."""
    sample = float(samples.mean())
    at = float(times[0] + (times - times[0]).mean())
    if len(samples) < 4:
        return sample, at, nominal
    x = samples - sample
    y = times - at
    slope = (x @ y) / (x @ x)
    prior = _BLOCKS_PER_ERROR * np.sum((y - slope * x) ** 2) / (len(x) - 2) / (_RATE_PRIOR * nominal) ** 2
    period = (x @ y + prior * nominal) / (x @ x + prior)
    return sample, at, float(np.clip(period, nominal / 4, nominal * 4))
