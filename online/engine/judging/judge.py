"""Judges each trial against the channels' own recent trials."""

from collections import defaultdict, deque
from dataclasses import dataclass, replace

import numpy as np

from ....core.channels.layout import Layout
from ....core.events import MAX_CONDITIONS, POOLED, Event
from ....core.markers.design import Design
from ....core.settings.schema import Settings
from ..cutting.cutter import Cut
from .blinks import BlinkFinder
from .deflections import Deflections

FIRST_TRIALS = 5
"""The first trials have no past, so they are judged together."""
_WILD = 30  # times the median electrode; a channel that usually spans more would swamp a shared reference
_WIDESPREAD = 0.25  # of the good channels
_RECENT = 50
_RECENT_IN_CONDITION = 15


@dataclass(frozen=True)
class Verdict:
    """A judged trial. It is kept if its event says so."""

    event: Event
    epoch: np.ndarray | None
    alive: np.ndarray | None = None
    """For a kept trial, the channels that may use it, and that may serve as a reference in it."""
    eog: np.ndarray | None = None


class TrialJudge:
    """The fifth stage: judges each trial against the channels' own recent trials.

    The limit is relative, because one number cannot suit ECoG, scalp EEG and MEG. With `artifacts.scope` at
    `channel`, a fault costs its own channel the trial, unless it is widespread or a blink. At `trial`, a
    fault on one good channel rejects the trial for all. Either way a channel that is usually dead rejects
    nothing, or one broken wire would cost the whole session.
    """

    def __init__(self, settings: Settings, layout: Layout, times_ms: np.ndarray) -> None:
        self.usual_range: np.ndarray | None = None
        """Each channel's usual peak-to-peak range, in SI units."""
        self.dead_trials = np.zeros(len(layout.channels), int)
        """For each channel, the kept trials in which it was flat, NaN or swinging from rail to rail."""
        self._settings = settings.artifacts
        self._design = Design.declared(settings)
        self._by_channel = settings.artifacts.scope == "channel"
        self._channels = layout.channels
        self._good = layout.good
        self._in_reference = layout.voltage & layout.good & (settings.reference.kind != "recorded")
        self._fixed_limit = np.where(layout.voltage, settings.artifacts.limit_uv * 1e-6 or np.inf, np.inf)

        # On the scalp and in MEG, a response is seldom larger than the noise of one trial, but a blink is.
        self._off_scalp = layout.voltage & ~layout.on_scalp
        self._intracranial = self._off_scalp & layout.implanted
        self._blinks = BlinkFinder()
        self._deflections = Deflections(times_ms)
        self._recent: deque[np.ndarray] = deque(maxlen=_RECENT)
        self._by_condition: dict[str, deque[np.ndarray]] = defaultdict(
            lambda: deque(maxlen=_RECENT_IN_CONDITION)
        )
        self._kept_conditions: set[str] = set()
        self._held: list[Cut] = []

    def judge(self, cut: Cut) -> list[Verdict]:
        """Take a trial, and return the verdicts that are due."""
        self._held.append(cut)
        if cut.epoch is not None:
            self._recent.append(_range(cut.epoch))
            self.usual_range = self._usual(self._recent)
        if cut.eyes:
            self._blinks.learn(cut.eyes)
        return self.finish() if len(self._recent) >= FIRST_TRIALS or not self._recent else []

    def finish(self) -> list[Verdict]:
        """Return the verdicts on the trials that are still held."""
        held = self._held
        self._held = []
        if self._by_channel and self._settings.enabled and self.usual_range is not None:
            limit = np.where(self.usual_range > 0, self.usual_range * self._settings.factor, np.inf)
            for epoch in (cut.epoch for cut in held if cut.epoch is not None):
                self._deflections.remember(epoch, self._intracranial & (_range(epoch) > limit))
        return [self._verdict(cut) for cut in held]

    def _verdict(self, cut: Cut) -> Verdict:
        event = cut.event
        epoch = cut.epoch
        if epoch is None:
            return Verdict(event, None)
        assert self.usual_range is not None
        size = _range(epoch)
        wild = self._wild(self.usual_range)
        working = (self.usual_range > 0) & ~wild
        condition = POOLED if self._design.simultaneous else event.condition  # hardly two frames are alike
        limit = self._limit(condition, epoch, size, working)

        if not size[self._good].any():  # a dropout, even if it has lasted so long that it has become usual
            working = self._good
        faults = {"not_finite": working & ~np.isfinite(epoch).all(axis=1)}
        if self._settings.enabled:
            faults["flat"] = working & (size == 0)
            faults["artifact"] = ~wild & (size > limit)
        if cut.eyes and (blink := self._blinks.find(cut.eyes)):
            return Verdict(replace(event, status="blink", detail=blink), epoch)
        for status, channels in faults.items():
            if self._takes_the_trial(channels & self._good, working & self._good):
                detail = self._worst(status, channels & self._good, size, limit)
                return Verdict(replace(event, status=status, detail=detail), epoch)
        if condition not in self._kept_conditions and len(self._kept_conditions) >= MAX_CONDITIONS:
            return Verdict(replace(event, status="too_many_conditions"), epoch)

        self._kept_conditions.add(condition)
        alive = (size > 0) & ~wild
        self.dead_trials += ~alive
        if self._by_channel and self._settings.enabled:
            alive &= ~faults["artifact"]
            rejected = tuple(self._channels[index].name for index in np.flatnonzero(faults["artifact"]))
            event = replace(event, rejected_channels=rejected)
        return Verdict(event, epoch, alive, cut.eog)

    def _limit(self, condition: str, epoch: np.ndarray, size: np.ndarray, working: np.ndarray) -> np.ndarray:
        """Return the range that each channel may have in this trial.

        Inside the skull, a large response is no artifact.
        """
        assert self.usual_range is not None
        usual = self.usual_range
        own = self._by_condition[condition]
        if len(own) >= 2:
            follows = self._off_scalp | (not self._by_channel)
            usual = np.where(follows, np.maximum(usual, self._usual(own)), usual)
        own.append(size)

        limit = np.where(working, usual * self._settings.factor, np.inf)
        large = size > limit
        if self._by_channel and not _is_widespread(large & self._good, working & self._good):
            limit[self._deflections.responses(epoch, large & self._intracranial, limit)] = np.inf
        return np.minimum(limit, self._fixed_limit)

    def _takes_the_trial(self, faulty: np.ndarray, working: np.ndarray) -> bool:
        count = int(faulty.sum())
        if not self._by_channel or not count:
            return count > 0
        return count >= working.sum() or _is_widespread(faulty, working)

    def _worst(self, status: str, faulty: np.ndarray, size: np.ndarray, limit: np.ndarray) -> str:
        """Name the channel that is furthest over its limit."""
        worst = int(np.argmax(faulty * (1 + size / np.maximum(limit, 1e-30))))
        channel = self._channels[worst]
        if status != "artifact":
            return channel.name
        unit, gain = channel.display_unit
        return f"{channel.name}: {size[worst] * gain:.0f} {unit} over {limit[worst] * gain:.0f}"

    def _wild(self, usual: np.ndarray) -> np.ndarray:
        varying = self._in_reference & (usual > 0)
        if varying.sum() <= 2:
            return np.zeros_like(varying)
        return varying & (usual > _WILD * np.median(usual[varying]))

    def _usual(self, ranges: deque[np.ndarray]) -> np.ndarray:
        """Return the lower median, or by channel the lower quartile, which holds if most trials spike."""
        return np.sort(np.array(ranges), axis=0)[(len(ranges) - 1) // (4 if self._by_channel else 2)]


def _is_widespread(affected: np.ndarray, working: np.ndarray) -> bool:
    count = int(affected.sum())
    return count >= 2 and count > _WIDESPREAD * working.sum()


def _range(epoch: np.ndarray) -> np.ndarray:
    """Peak to peak, and 0 for a channel with no usable signal."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.nan_to_num(np.ptp(epoch, axis=1), posinf=0).astype(np.float64)
