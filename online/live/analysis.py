"""Runs the engine on growing recordings, in threads, for whoever wants to show the newest state."""

import logging
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from threading import Event, Thread
from typing import Any, NamedTuple

from ...acquisition.lsl.recorder import SILENCE_S
from ...core.events import POOLED
from ...core.settings.schema import Settings
from ...methods.compiled import load_kernels
from ..engine.statistics.onsets import OnsetTracker
from ..engine.statistics.responses import ResponseTracker
from ..reading.driver import EngineDriver
from ..reading.processor_sharing import lower_thread_priority, spare_cores
from ..reading.recording_reader import RecordingReader
from ..reading.runs import Runs
from ..results.comparisons import has_both_sides
from ..results.files.folder import mark_complete, write_results
from ..results.run_summary import RecentSamples
from ..results.snapshot import AverageKey, Results

log = logging.getLogger(__name__)

_POLL_S = 0.02
_IDLE_S = 0.1
_MOMENT_S = 0.05
_NEWS_S = 0.3
_REST = 6  # times as long as the work took
_WATCHED_REST_S = 0.5
_PUBLISH_EVERY_S = 0.1
_SAVE_EVERY_S = 5.0
_SAVE_REST = 40  # times as long as saving took
_SAVED_CONDITIONS = 8  # writing more would hold up the live results, so those wait for the end
_LIST_EVERY_S = 0.5
_ALARM_S = 30.0


@dataclass(frozen=True)
class LiveState:
    """The newest results of a live analysis, and how it is doing."""

    results: Results | None
    recent: RecentSamples | None
    backlog_s: float
    """Recorded, but not yet read by the engine."""
    silent_s: float
    """How long the amplifier has sent nothing, or 0 while that is no cause for alarm."""
    problems: tuple[str, ...]
    ended: bool
    """The recording has ended. The last onsets may still be under way."""
    finished: bool


class _OvertakenError(Exception):
    """The recording has ended during a running bootstrap, which the final one replaces."""


class _Latest(NamedTuple):
    """The engine's newest snapshot, with the trackers that follow that engine."""

    results: Results
    recent: RecentSamples
    responses: ResponseTracker
    onsets: OnsetTracker

    def tracked(self) -> Results:
        """Return the snapshot with what the trackers have, who may have seen a later one meanwhile."""
        averages = self.results.averages
        responses = {
            key: each for key, each in self.responses.responses.items() if key[1] in averages[key[0]]
        }
        contrasts = {
            key: each
            for key, each in self.responses.contrasts.items()
            if has_both_sides(key[1], averages[key[0]])
        }
        return replace(self.results, responses=responses, contrasts=contrasts, onsets=self.onsets.onsets)


class LiveAnalysis:
    """Analyses growing recordings in the background.

    One thread follows the files and updates the ERPs, so that those wait for nothing slow. A second measures
    each trial's gamma and phase. A third finds who responds and when, and a fourth the Regev onsets, which
    take far longer.

    `recordings` lists the runs that exist by now. The analysis ends when the last has been closed.
    """

    def __init__(
        self,
        recordings: Callable[[], list[Path]],
        settings: Settings,
        folder: Path | None,
        *,
        keep_trials: bool = False,
    ) -> None:
        self.failure: Exception | None = None
        self.settings = settings
        self.position = (1, 0.0)
        """The run, and the seconds that have been recorded in it."""
        self.n_recordings = 0
        """How many it has met, with those that are left out."""
        self.watched: AverageKey = ("erp", POOLED)
        """The average that is on show, whose responses are kept the most current."""
        self._recordings = recordings
        self._folder = folder
        self._keep_trials = keep_trials
        self._latest: _Latest | None = None
        self._backlog_s = 0.0
        self._last_bootstraps = False
        self._samples_recorded = 0
        self._last_growth = time.monotonic()
        self._problems: dict[str, str] = {}
        self._first_heard: dict[str, float] = {}
        self._end_requested = Event()
        self._read_all = Event()
        self._responded = Event()
        self._finished = Event()
        load_kernels()
        self._start()

    def end(self) -> None:
        """Take the recording as ended where it is now."""
        self._end_requested.set()

    def reconfigure(self, settings: Settings) -> None:
        """Compute everything again from the recording."""
        self.settings = settings
        self._revive()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Return True once the final results, under the latest settings, are saved."""
        return self._finished.wait(timeout_s) and not self._revive()

    def findings(self) -> Results | None:
        """Return who responds, when and to what, once that is final. The Regev onsets may be under way."""
        done = self._responded.is_set() and self._applied is self.settings and not self.failure
        return self._latest.tracked() if done and self._latest else None

    def state(self) -> LiveState:
        """Return the newest state. Any thread may call this."""
        finished = self.wait(0)
        ended = self._read_all.is_set()
        latest = self._latest
        silent_s = time.monotonic() - self._last_growth
        if not latest or silent_s <= SILENCE_S or ended or self._backlog_s:
            silent_s = 0.0
        results = latest.tracked() if latest else None
        recent = latest.recent if latest else None
        problems = tuple(filter(None, list(self._problems.values())))
        return LiveState(results, recent, self._backlog_s, silent_s, problems, ended, finished)

    def _start(self) -> None:
        self._applied = self.settings
        self.failure = None
        self._problems.clear()
        threads = {
            self._follow: self._read_all,
            self._respond: self._responded,
            self._bootstrap: self._finished,
        }
        for done in threads.values():
            done.clear()
        for work, done in threads.items():
            Thread(target=self._guarded, args=(work, done), daemon=True).start()

    def _revive(self) -> bool:
        """Start again if the settings changed after the threads had done."""
        if stale := self._finished.is_set() and self._applied is not self.settings:
            self._start()
        return stale

    def _guarded(self, work: Callable[[], None], done: Event) -> None:
        try:
            work()
        except Exception as error:
            self.failure = error
            self._problems["failure"] = (
                f"The analysis has stopped; the recording does not depend on it. {error}"
            )
            log.info("The analysis has stopped.", exc_info=True)
        finally:
            done.set()

    def _follow(self) -> None:
        engine = None
        trackers = (ResponseTracker(), OnsetTracker(self._give_way))
        shown = -1
        list_due = 0.0
        helper = ThreadPoolExecutor(1, "measuring", lower_thread_priority, (5,))
        driver = EngineDriver(self._applied, keep_trials=self._keep_trials, helper=helper)
        remarks: list[str] = []
        with helper, driver, Runs() as runs:
            while True:
                requested = self._end_requested.is_set()
                if requested or runs.closed_by_recorder or not runs.paths or time.monotonic() > list_due:
                    list_due = time.monotonic() + _LIST_EVERY_S
                    for path in self._recordings()[len(runs.paths) :]:
                        runs.add(path)
                    self.n_recordings = len(runs.paths)
                ending = requested or runs.closed_by_recorder
                if self._applied is not (settings := self.settings):
                    self._applied = settings
                    driver.reconfigure(settings)
                driver.take(runs.choose(settings, ended=ending))
                overtaken = bool(driver.readers) and not runs.is_last(driver.readers[-1])
                caught_up = driver.advance(_PUBLISH_EVERY_S, ended=ending or overtaken)
                self._problems["runs"] = "" if ending else self._while_new(runs.news())
                self._problems["streams"] = driver.ambiguity
                self._backlog_s = 0.0 if caught_up else driver.backlog_s
                self._note_growth(driver.readers)
                if driver.engine is not engine:
                    engine = driver.engine
                    trackers = (ResponseTracker(), OnsetTracker(self._give_way))
                    shown = -1
                if remarks != runs.remarks():
                    remarks = runs.remarks()
                    shown = -1
                if engine and engine.progress != shown and (results := driver.results()):
                    results = replace(results, file_warnings=(*remarks, *results.file_warnings))
                    self._latest = _Latest(results, engine.recent(), *trackers)
                    shown = engine.progress
                if ending and caught_up:
                    return
                if caught_up and not (engine and engine.add_measured()):
                    time.sleep(_POLL_S)

    def _while_new(self, texts: list[str]) -> str:
        """Return those of the texts that are still an alarm. All of them stay among the warnings."""
        now = time.monotonic()
        return " ".join(text for text in texts if now < self._first_heard.setdefault(text, now) + _ALARM_S)

    def _note_growth(self, readers: list[RecordingReader]) -> None:
        total = sum(reader.samples_recorded for reader in readers)
        if total != self._samples_recorded:
            self._samples_recorded = total
            self._last_growth = time.monotonic()
        if readers and (wiring := readers[-1].wiring):
            self.position = (len(readers), readers[-1].samples_recorded / wiring.amplifier.rate_hz)

    def _respond(self) -> None:
        """What is on show has turns of its own, or it would wait for all the others."""
        lower_thread_priority(10)
        watched_due = 0.0
        others_due = 0.0
        while not self._read_all.wait(_IDLE_S):
            started = time.monotonic()
            if started >= watched_due:
                self._update_watched()
                watched_due = time.monotonic() + _WATCHED_REST_S
            elif started >= others_due:
                self._update(attrgetter("responses"), 1)
                took_s = time.monotonic() - started
                others_due = time.monotonic() + _REST * took_s
        while self._update(attrgetter("responses"), 1):
            pass

    def _bootstrap(self) -> None:
        lower_thread_priority()
        save_due = 0.0
        while True:
            last_round = self._last_bootstraps = self._read_all.is_set()
            if last_round:
                self._responded.wait()  # the findings come first
            started = time.monotonic()
            try:
                worked = self._update(attrgetter("onsets"), spare_cores() if last_round else 1)
            except _OvertakenError:
                continue
            if last_round and not worked:
                self._save(complete=self.failure is None)
                return
            if started >= save_due and not last_round:
                saving = time.monotonic()
                self._save(complete=False)
                save_due = time.monotonic() + max(_SAVE_EVERY_S, _SAVE_REST * (time.monotonic() - saving))
            self._rest(started)

    def _give_way(self) -> None:
        if self._read_all.is_set() and not self._last_bootstraps:
            raise _OvertakenError

    def _rest(self, started: float) -> None:
        """Leave the recorder and the presenter their share of the processor, until the recording ends."""
        self._read_all.wait(max(_IDLE_S, _REST * (time.monotonic() - started)))

    def _update_watched(self) -> None:
        if not (latest := self._latest):
            return
        tracker = latest.responses
        tracker.watched = self.watched
        for key in tracker.outdated(latest.results):
            if tracker.is_watched(latest.results, key):
                tracker.update(latest.results, key)
        tracker.settle_watched(latest.results)
        _update_for(_NEWS_S, tracker, latest.results, tracker.contrasts_with_news(latest.results), 1)

    def _update(self, tracker_of: Callable[[_Latest], Any], workers: int) -> bool:
        """Update a tracker's most outdated averages for a moment. Return False if none is outdated."""
        if not (latest := self._latest):
            return False
        # The rest of the snapshot is let go, or it would be held twice while the engine moves on.
        results = replace(latest.results, itcs={}, filtered={})
        tracker = tracker_of(latest)
        del latest
        outdated = tracker.outdated(results)
        _update_for(_MOMENT_S, tracker, results, outdated, workers)
        return bool(outdated)

    def _save(self, *, complete: bool) -> None:
        if self._folder is None or (latest := self._latest) is None:
            return
        try:
            results = latest.tracked()
            if not complete and len(results.erps) > _SAVED_CONDITIONS:
                results = results.pooled_only()
            write_results(results, self._folder, self._recordings())
            if complete:
                mark_complete(self._folder)
            self._problems["save"] = ""
        except OSError as error:
            self._problems["save"] = f"The live results cannot be saved in {self._folder}: {error.strerror}."


def _update_for(limit_s: float, tracker: Any, results: Results, keys: Sequence[object], workers: int) -> None:
    """Update one of a tracker's keys after the other, until the time is up."""
    deadline = time.monotonic() + limit_s
    for key in keys:
        tracker.update(results, key, workers)
        if time.monotonic() > deadline:
            break
