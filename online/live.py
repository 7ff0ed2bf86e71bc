"""Runs the engine on a growing recording, in threads, for whoever wants to show the newest state."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event, Thread

from ..acquisition.recorder import SILENCE_S
from ..core.errors import InputError
from ..core.settings import Settings
from .engine import Engine
from .feed import Feed
from .onsets import OnsetTracker
from .result_files import write_results
from .results import Results

log = logging.getLogger(__name__)

_POLL_S = 0.02
_PUBLISH_EVERY_S = 0.1
_SAVE_EVERY_S = 5.0


@dataclass(frozen=True)
class LiveState:
    results: Results | None
    backlog_s: float
    """Recorded, but not yet read by the engine."""
    alarms: tuple[str, ...]
    ended: bool
    """The recording has ended. The last onsets may still be under way."""
    finished: bool


class LiveAnalysis:
    """One thread follows the file, and another bootstraps and saves, so that neither waits for the other."""

    def __init__(self, recording: Path, settings: Settings, folder: Path | None) -> None:
        self.failure: Exception | None = None
        self._settings, self._folder = settings, folder
        self._feed = Feed(recording, settings.streams)
        self._latest: tuple[Results, OnsetTracker] | None = None
        self._backlog_s = 0.0
        self._last_growth = time.monotonic()
        self._alarms: dict[str, str] = {}
        self._end_requested, self._read_all, self._finished = Event(), Event(), Event()
        for work, done in ((self._follow, self._read_all), (self._bootstrap, self._finished)):
            Thread(target=self._guarded, args=(work, done), daemon=True).start()

    def end(self) -> None:
        """Take the recording as ended where it is now."""
        self._end_requested.set()

    def wait(self, timeout_s: float | None = None) -> bool:
        return self._finished.wait(timeout_s)

    def state(self) -> LiveState:
        finished, ended = self._finished.is_set(), self._read_all.is_set()
        alarms = list(self._alarms.values())
        silent_s = time.monotonic() - self._last_growth
        if self._latest and silent_s > SILENCE_S and not ended and not self._backlog_s:
            alarms.append(f"No samples from the amplifier for {silent_s:.0f} s.")
        return LiveState(self._results(), self._backlog_s, tuple(alarms), ended, finished)

    def _results(self) -> Results | None:
        if (latest := self._latest) is None:
            return None
        return replace(latest[0], onsets=latest[1].onsets)

    def _guarded(self, work: Callable[[], None], done: Event) -> None:
        try:
            work()
        except Exception as error:
            self.failure = error
            self._alarms["failure"] = f"The analysis has stopped; the recording does not depend on it. {error}"
            log.info("The analysis has stopped.", exc_info=True)
        finally:
            done.set()

    def _follow(self) -> None:
        engine, tracker, recorded = None, OnsetTracker(), 0
        with self._feed as feed:
            while True:
                ending = self._end_requested.is_set() or feed.closed_by_recorder
                feed.scan(growing=not ending)
                if self._choose(feed) or (engine and engine.needs_rewind):
                    log.info("Starting the analysis again, with what the recording holds by now.")
                    feed.rewind()
                    engine, tracker = None, OnsetTracker()
                if feed.samples_recorded != recorded:
                    recorded, self._last_growth = feed.samples_recorded, time.monotonic()
                if feed.amplifier is None and not ending:
                    time.sleep(_POLL_S)
                    continue
                amplifier = feed.require_amplifier()
                engine = engine or Engine(self._settings, amplifier)
                fed, caught_up = _feed_for(feed, engine, _PUBLISH_EVERY_S)
                if done := ending and caught_up:
                    engine.finish()
                    if engine.needs_rewind:
                        continue
                self._backlog_s = 0.0 if caught_up else (recorded - feed.samples_read) / amplifier.rate_hz
                if fed or done:
                    self._latest = replace(engine.results(), damage=feed.damage), tracker
                if done:
                    return
                time.sleep(_POLL_S if caught_up else 0)

    def _choose(self, feed: Feed) -> bool:
        """A second candidate that turns up in mid-session raises an alarm, but the first stays in use."""
        try:
            overturned = feed.choose()
        except InputError as error:
            self._alarms["streams"] = str(error)
            return False
        self._alarms.pop("streams", None)
        return overturned

    def _bootstrap(self) -> None:
        save_due = 0.0
        while True:
            last_round = self._read_all.is_set()
            started = time.monotonic()
            outdated = []
            if latest := self._latest:
                results, tracker = latest
                if outdated := tracker.outdated(results):
                    tracker.update(results, outdated[0])
            if last_round and not outdated:
                self._save(complete=self.failure is None)
                return
            if started >= save_due and not last_round:
                self._save(complete=False)
                save_due = time.monotonic() + _SAVE_EVERY_S
            # Resting as long as it worked leaves the recorder and the presenter their share of the processor.
            self._read_all.wait(max(_POLL_S, time.monotonic() - started))

    def _save(self, *, complete: bool) -> None:
        if self._folder is None or (results := self._results()) is None:
            return
        try:
            write_results(results, self._folder, [self._feed.path], complete=complete)
            self._alarms.pop("save", None)
        except OSError as error:
            self._alarms["save"] = f"The live results cannot be saved in {self._folder}: {error.strerror}."


def _feed_for(feed: Feed, engine: Engine, limit_s: float) -> tuple[bool, bool]:
    """Return whether anything was fed, and whether everything was."""
    deadline, fed = time.monotonic() + limit_s, False
    for record in feed.records():
        engine.push(record)
        fed = True
        if time.monotonic() > deadline:
            return True, False
    return fed, True
