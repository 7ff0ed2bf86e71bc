"""What the engine knows at one moment."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.channels.layout import Layout
from ...core.events import KEPT, POOLED, Event
from ...core.markers.design import Design
from ...core.settings.schema import Settings
from ...methods.onset.published import Thresholds
from ...methods.onset.rise import Rises
from .averages import RunningErp, RunningItc, RunningMean
from .comparisons import Comparison, WithoutOverlap
from .run_summary import RunSummary

_NEARLY = 0.97  # a window that reaches just to the next stimulus holds none of its response

AverageKey = tuple[str, str]
"""A signal, which is `erp`, `gamma` or `broadband`, and a condition."""
ContrastKey = tuple[str, Comparison]
"""A signal, and the sets of trials that are compared."""


@dataclass(frozen=True)
class Responses:
    """Which channels respond in one average, and when. Arrays are (channels,).

    Those of the pooled trials say which respond to any condition.
    """

    n_trials: int
    log_evidence: np.ndarray
    log_needed: float
    """The log evidence that one more channel would need, to be counted as responding."""
    confirmed_at: np.ndarray
    """The number of its own trials at which each channel was confirmed, or 0."""
    responding: np.ndarray
    """A mask of the channels with a response, with false discoveries controlled."""
    by_reference: np.ndarray
    """A mask of those that would count too, but whose response the average reference explains."""
    shared: np.ndarray
    """A mask of the responding channels that, as recorded, respond alike with most others."""
    cautions: np.ndarray
    """`too-early`, `eyes` or `previous` for a response that may not be the brain's, and else empty."""
    faded: np.ndarray
    """A mask of the responding channels whose latest trials lack the response."""
    common: np.ndarray | None
    """What a shared reference puts on each channel, as (channels, times). Rises are measured without it."""
    rises: Rises
    """NaN unless a channel is responding."""
    timed_in: np.ndarray
    """The condition that a rise was measured in, if pooling blurred it, and else empty."""

    @classmethod
    def of_nobody(cls, n_channels: int, n_trials: int, log_needed: float) -> "Responses":
        """Return the responses of trials without any evidence."""
        none = np.zeros(n_channels, bool)
        empty = np.full(n_channels, "", object)
        return cls(
            n_trials=n_trials,
            log_evidence=np.zeros(n_channels),
            log_needed=log_needed,
            confirmed_at=np.zeros(n_channels, int),
            responding=none,
            by_reference=none,
            shared=none,
            cautions=empty,
            faded=none,
            common=None,
            rises=Rises.untimed(n_channels),
            timed_in=empty,
        )

    @property
    def responds(self) -> list[str]:
        """For each channel: yes, shared, reference or no."""
        kinds = [self.shared, self.responding, self.by_reference]
        return np.select(kinds, ["shared", "yes", "reference"], "no").tolist()

    @property
    def trusted(self) -> np.ndarray:
        """A mask of the responding channels that have no caution."""
        return self.responding & (self.cautions == "")


@dataclass(frozen=True)
class Contrast:
    """Where, when and how two sets of trials differ. Arrays are (channels,)."""

    differing: Responses
    """The difference, judged as a response is. Its rise is the time of divergence."""
    n_first: int
    n_second: int
    difference: np.ndarray
    """The first mean less the second where that is largest, in SI units or dB."""
    peak_ms: np.ndarray
    effect_size: np.ndarray
    """That difference over the SD of single trials."""
    larger: np.ndarray
    """1 where the first set's response is confirmed to be the larger, -1 for the second's, and else 0."""
    suppressed: np.ndarray
    """The same for a larger fall of power, which `larger` leaves out."""
    delay_ms: np.ndarray
    """How much later the first set's response is, or NaN unless that is what the difference comes to."""
    opposite: np.ndarray
    """A mask of the channels on which one response is the other upside down."""
    in_blocks: bool
    """Whether the sets came in blocks, and not in the random order that the test assumes."""


@dataclass(frozen=True)
class Onsets:
    """One average's Regev onsets. Arrays are (channels,), with NaN where there is none."""

    n_trials: int
    thresholds: Thresholds
    onset_ms: np.ndarray
    error_ms: np.ndarray
    uneven_baseline: np.ndarray
    null: tuple[np.ndarray, np.ndarray] | None
    """The bootstrap's smallest and largest t, (resamples, channels). Only for the pooled trials."""


@dataclass(frozen=True)
class Trial:
    """A kept trial, for the analyses that need every one."""

    event: int
    """Its place among the events."""
    recorded: np.ndarray
    """(recorded channels, times), under the recorded or the average reference."""
    alive: np.ndarray
    phase: np.ndarray | None
    """(channels, ITC times) in radians, NaN for a dead channel. None unless a method needs it."""


@dataclass(frozen=True)
class Results:
    """All that the engine knows at one moment. It never changes, so any thread may read it."""

    settings: Settings
    recorded: Layout
    layout: Layout
    """The channels of the averages, after the reference."""
    runs: tuple[RunSummary, ...]
    events: tuple[Event, ...]
    statuses: Mapping[str, int]
    """How many of the events have each status."""
    waiting: int
    """Stimuli that are not yet among `events`."""
    times_ms: np.ndarray
    itc_times_ms: np.ndarray
    averages: Mapping[str, Mapping[str, RunningErp]]
    """By signal and then by condition, the pooled one first. Conditions with no kept trial are absent."""
    itcs: Mapping[str, RunningItc]
    filtered: Mapping[str, RunningMean]
    """The averages after the settings' band. Without one, the ERPs."""
    filtered_times_ms: np.ndarray
    trials: tuple[Trial, ...]
    """Empty unless the engine was asked to keep them."""
    usual_range: np.ndarray | None
    dead_trials: np.ndarray
    """For each recorded channel, the kept trials in which it was flat or NaN."""
    subtracted: Mapping[str, RunningErp]
    """By condition, what the average reference has taken from every electrode. Empty under any other."""
    eog: Mapping[str, RunningErp]
    """By condition, the averages of the EOG's channels. Empty without one."""
    responses: Mapping[AverageKey, Responses] = field(default_factory=dict)
    contrasts: Mapping[ContrastKey, Contrast] = field(default_factory=dict)
    onsets: Mapping[AverageKey, Onsets] = field(default_factory=dict)
    """While trials arrive these three trail the ERPs, the onsets further, since a bootstrap takes time."""
    file_warnings: tuple[str, ...] = ()
    uncorrected: Mapping[str, Mapping[str, RunningErp]] | None = None

    @property
    def design(self) -> Design:
        """Against what the responses are tested."""
        return Design.declared(self.settings)

    @property
    def blank(self) -> str | None:
        """The condition in which nothing was shown, if the others are tested against it."""
        return self.design.blank_among(self.erps)

    def pooled_only(self) -> "Results":
        """Return the results without the single conditions."""

        def pooled(by_condition: Mapping) -> dict:
            return {name: each for name, each in by_condition.items() if name == POOLED}

        averages = {signal: pooled(each) for signal, each in self.averages.items()}
        return replace(
            self, averages=averages, itcs=pooled(self.itcs), filtered=pooled(self.filtered), contrasts={}
        )

    def corrected(self) -> "Results":
        """Return the results to show: for places in the visual field, less the overlap of their trials."""
        if not self.design.by_contrast:
            return self
        averages = {signal: WithoutOverlap(each) for signal, each in self.averages.items()}
        return replace(self, averages=averages, onsets={}, uncorrected=self.averages)

    @property
    def plain_averages(self) -> Mapping[str, Mapping[str, RunningErp]]:
        """The averages with their overlap, also of results that have been corrected."""
        return self.uncorrected or self.averages

    @property
    def erps(self) -> Mapping[str, RunningErp]:
        """The potential's averages, by condition."""
        return self.averages["erp"]

    @property
    def ended(self) -> bool:
        """Whether no more trials are to come, because the recording or the presenter's run has ended."""
        run = self.runs[-1]
        return run.ended or run.presentation.state in ("done", "stopped")

    @property
    def mirrored_by_reference(self) -> np.ndarray:
        """A mask of the channels on which the average reference may pass for a response."""
        return self.layout.voltage & ~self.layout.on_scalp & (self.settings.reference.kind == "average")

    @property
    def end_ms(self) -> float:
        """The end of the window in which responses are sought."""
        return self.settings.epoch.latest_ms

    @property
    def interval_s(self) -> float:
        """The usual time from one stimulus to the next, without the rests, or 0 if it is not known."""
        intervals = np.diff([event.marker_time for event in self.events[-200:]])
        usual = (
            intervals[(intervals >= 0) & (intervals <= 5 * abs(np.median(intervals)))]
            if len(intervals)
            else ()
        )
        return float(np.mean(usual)) if len(usual) else 0.0

    @property
    def trials_overlap(self) -> bool:
        """Whether the next stimulus comes within a trial's epoch, and no test allows for that."""
        return not self.design.by_contrast and 0 < self.interval_s < _NEARLY * self.end_ms / 1e3

    @property
    def lags_ms(self) -> np.ndarray:
        """How long after its marker each stimulus's light or trigger code came."""
        return np.array([event.lag_ms for event in self.events if event.lag_ms is not None])

    @property
    def simulated(self) -> bool:
        """Whether the samples or the markers come from a simulation."""
        return any(h and h.simulated for run in self.runs for h in (run.wiring.amplifier, run.wiring.markers))

    @property
    def rate_hz(self) -> float:
        """The rate of the epochs."""
        return min(self.settings.resample.rate_hz or self.layout.rate_hz, self.layout.rate_hz)

    @property
    def duration_s(self) -> float:
        """The length of all runs together."""
        return sum(run.n_samples for run in self.runs) / self.layout.rate_hz

    @property
    def n_kept(self) -> int:
        """The number of trials that were kept."""
        return self.erps[POOLED].n_trials if POOLED in self.erps else 0

    @property
    def rejections(self) -> Counter[str]:
        """The number of rejected trials for each reason. Those that the settings exclude do not count."""
        counts = Counter(self.statuses)
        del counts[KEPT], counts["excluded"]
        return counts
