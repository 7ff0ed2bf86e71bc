"""Judges each trial against the channels' own recent trials."""

from collections import defaultdict, deque
from dataclasses import dataclass, replace

import numpy as np

from ...core.channels.layout import Layout
from ...core.events import MAX_CONDITIONS, Event
from ...core.settings.schema import Settings

FIRST_TRIALS = 5
"""The first trials have no past, so they are judged together."""
_WILD = 30  # times the median electrode; a channel that usually spans more would swamp a shared reference
_RECENT = 50
_RECENT_IN_CONDITION = 15


@dataclass(frozen=True)
class Verdict:
    """A judged trial. It is kept if its event says so."""

    event: Event
    epoch: np.ndarray | None
    alive: np.ndarray | None = None
    """The channels that were neither flat, NaN nor swinging from rail to rail."""


class TrialJudge:
    """The fifth stage: judges each trial against the channels' own recent trials.

    The limit is relative, because one number cannot suit ECoG, scalp EEG and MEG.

    An artifact on one good channel rejects the trial for all. A channel that is usually dead rejects nothing,
    or one broken wire would cost the whole session.
    """

    def __init__(self, settings: Settings, layout: Layout) -> None:
        rereferenced = settings.reference.kind != "recorded"
        self.usual_range: np.ndarray | None = None
        """Each channel's median peak-to-peak range, in SI units."""
        self._pooled = layout.voltage & layout.good & rereferenced
        self._settings = settings.artifacts
        self._layout = layout
        self._conditions: set[str] = set()
        self._good = layout.good
        self._fixed_limit = np.where(layout.voltage, settings.artifacts.limit_uv * 1e-6 or np.inf, np.inf)
        self._recent: deque[np.ndarray] = deque(maxlen=_RECENT)
        self._by_condition: dict[str, deque[np.ndarray]] = defaultdict(
            lambda: deque(maxlen=_RECENT_IN_CONDITION)
        )
        self._held: list[tuple[Event, np.ndarray | None]] = []

    def __len__(self) -> int:
        return len(self._held)

    def judge(self, event: Event, epoch: np.ndarray | None) -> list[Verdict]:
        """Take a trial, and return the verdicts that are due."""
        self._held.append((event, epoch))
        if epoch is not None:
            self._recent.append(_range(epoch))
            self.usual_range = _lower_median(self._recent)
        return self.finish() if len(self._recent) >= FIRST_TRIALS or not self._recent else []

    def finish(self) -> list[Verdict]:
        """Return the verdicts on the trials that are still held."""
        held = self._held
        self._held = []
        return [
            Verdict(event, None) if epoch is None else self._verdict(event, epoch) for event, epoch in held
        ]

    def _verdict(self, event: Event, epoch: np.ndarray) -> Verdict:
        size = _range(epoch)
        usual = self.usual_range
        assert usual is not None
        varying = self._pooled & (usual > 0)
        wild = (
            varying & (usual > _WILD * np.median(usual[varying]))
            if varying.sum() > 2
            else np.zeros_like(varying)
        )
        expected = self._good & (usual > 0) & ~wild
        # A large response to one rare stimulus is no artifact.
        if len(own := self._by_condition[event.condition]) >= 2:
            usual = np.maximum(usual, _lower_median(own))
        own.append(size)

        limit = np.minimum(np.where(expected, usual * self._settings.factor, np.inf), self._fixed_limit)
        faults = {"not_finite": expected & ~np.isfinite(epoch).all(axis=1)}
        if self._settings.enabled:
            faults |= {"flat": expected & (size == 0), "artifact": self._good & ~wild & (size > limit)}
        for status, channels in faults.items():
            if channels.any():
                worst = int(np.argmax(channels * (1 + size / np.maximum(limit, 1e-30))))
                channel = self._layout.channels[worst]
                unit, gain = channel.display_unit
                over = f": {size[worst] * gain:.0f} {unit} over {limit[worst] * gain:.0f}"
                detail = channel.name + (over if status == "artifact" else "")
                return Verdict(replace(event, status=status, detail=detail), epoch)
        if event.condition not in self._conditions and len(self._conditions) >= MAX_CONDITIONS:
            return Verdict(replace(event, status="too_many_conditions"), epoch)
        self._conditions.add(event.condition)
        return Verdict(event, epoch, (size > 0) & ~wild)


def _range(epoch: np.ndarray) -> np.ndarray:
    """Peak to peak, and 0 for a channel with no usable signal."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.nan_to_num(np.ptp(epoch, axis=1), posinf=0).astype(np.float64)


def _lower_median(ranges: deque[np.ndarray]) -> np.ndarray:
    return np.sort(np.array(ranges), axis=0)[(len(ranges) - 1) // 2]
