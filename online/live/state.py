"""How a live analysis is doing, as its process tells the monitor. It is small, however long the session."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Self

from ...core.events import Event
from ...core.run.summary import RecentSamples, RunSummary
from ...core.run.trial_log import TrialLog
from ...core.wiring import Wiring
from ..results.attention import Attention

_LATEST_EVENTS = 100


@dataclass(frozen=True)
class Tally:
    """The counts, and the latest of the present run."""

    n_events: int
    n_kept: int
    rejections: Counter[str]
    latest_events: tuple[Event, ...]
    run: RunSummary
    """Without the presenter's lists."""
    n_runs: int
    first_wiring: Wiring
    duration_s: float
    simulated: bool
    since_marker_s: float
    n_good: int
    n_responding: int | None
    """In the pooled ERP, once that has been tested."""
    attention: Attention
    last_trial: int
    """The number of the last trial that the presenter has shown in this run, or 0."""
    next_trial: int | None
    """The first of the presenter's latest trials that were wasted, or else the one after its last."""
    enough: bool
    """Whether the advice would stop a task that heeds it."""

    @classmethod
    def of(
        cls,
        log: TrialLog,
        recent: RecentSamples,
        n_responding: int | None,
        attention: Attention,
        enough: bool,
    ) -> Self:
        """Return the tally of an engine's log."""
        run = log.runs[-1]
        presentation = replace(run.presentation, shown=(), presses=(), dims=(), bad_spans=(), changes=())
        return cls(
            n_events=len(log.events),
            n_kept=log.n_kept,
            rejections=log.rejections,
            latest_events=log.events[-_LATEST_EVENTS:],
            run=replace(run, presentation=presentation),
            n_runs=len(log.runs),
            first_wiring=log.runs[0].wiring,
            duration_s=log.duration_s,
            simulated=log.simulated,
            since_marker_s=recent.since_marker_s,
            n_good=int(log.layout.good.sum()),
            n_responding=n_responding,
            attention=attention,
            last_trial=run.presentation.shown[-1].number if run.presentation.shown else 0,
            next_trial=_next_trial(log),
            enough=enough,
        )

    @property
    def lags_ms(self) -> list[float]:
        """How long after its marker each of the latest stimuli's light or trigger code came."""
        return [event.lag_ms for event in self.latest_events if event.lag_ms is not None]


def _next_trial(log: TrialLog) -> int | None:
    """A trial is wasted if it lacks its samples or its light, and so is one that is still to be judged."""
    presentation = log.runs[-1].presentation
    own = takewhile(lambda event: event.run == len(log.runs), reversed(log.events))
    last_good_s = next((event.marker_time for event in own if _was_recorded(event)), -math.inf)
    wasted = [shown.number for shown in presentation.shown_after(last_good_s) if shown.number]
    if wasted:
        return min(wasted)
    return presentation.shown[-1].number + 1 if presentation.shown else None


def _was_recorded(event: Event) -> bool:
    is_timed = event.position is not None and (event.timing == "marker" or event.lag_ms is not None)
    return is_timed and event.status not in ("gap", "outside_recording")


@dataclass(frozen=True)
class LiveState:
    """The newest state of a live analysis."""

    tally: Tally | None = None
    position: tuple[int, float] = (1, 0.0)
    """The run, and the seconds that have been recorded in it."""
    n_recordings: int = 0
    """How many it has met, with those that are left out."""
    backlog_s: float = 0.0
    """Recorded, but not yet read by the engine."""
    silent_s: float = 0.0
    """How long the amplifier has sent nothing, or 0 while that is no cause for alarm."""
    problems: tuple[str, ...] = ()
    recomputing: bool = False
    """Everything is being worked out again. The tally and the frames are those from before."""
    ended: bool = False
    """The recording has been read to its end."""
    has_findings: bool = False
    """Who responds, when and to what is final. The Regev onsets may be under way."""
    finished: bool = False
    """The final results are saved, or the analysis has failed."""
    n_changes: int = 0
    """How many changes of the settings it has followed."""

    @property
    def is_current(self) -> bool:
        """Whether the tally is of the present moment, and of the present settings."""
        return self.backlog_s <= 1 and not self.recomputing
