"""Follows a participant's recordings while they grow, and while further runs are added."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ...core.run.trial_log import TrialLog
from ...core.session_folder import SessionFolder
from ...core.settings.schema import Settings
from .analyser import Handling
from .driver import EngineDriver
from .runs import Runs

Source = SessionFolder | Sequence[Path]
"""A session, which may gain runs, or some recordings."""

_LIST_EVERY_S = 0.5


def recordings_of(source: Source) -> list[Path]:
    """Return the runs that exist by now."""
    return source.recordings() if isinstance(source, SessionFolder) else list(source)


class Follower:
    """Reads what has been recorded whenever it is asked to. It ends when the last run has been closed."""

    def __init__(self, source: Source, settings: Settings, handling: Handling) -> None:
        self.caught_up = False
        self.ended = False
        """Whether the last run has been read to its end."""
        self._files = ExitStack()
        self.driver = self._files.enter_context(EngineDriver(settings, handling))
        self.runs = self._files.enter_context(Runs())
        self._source = source
        self._settings = settings
        self._list_due = 0.0

    def reconfigure(self, settings: Settings) -> None:
        """Start again from the first sample, with other settings."""
        self._settings = settings
        self.driver.reconfigure(settings)

    def advance(self, limit_s: float, *, end: bool) -> None:
        """Read for up to about `limit_s`. With `end`, the recording is taken as ended where it is now."""
        runs = self.runs
        driver = self.driver
        if end or runs.closed_by_recorder or not runs.paths or time.monotonic() > self._list_due:
            self._list_due = time.monotonic() + _LIST_EVERY_S
            for path in recordings_of(self._source)[len(runs.paths) :]:
                runs.add(path)
        ending = end or runs.closed_by_recorder
        driver.take(runs.choose(self._settings, ended=ending))
        overtaken = bool(driver.readers) and not runs.is_last(driver.readers[-1])
        all_read = driver.advance(limit_s, ended=ending or overtaken)
        just_closed = runs.closed_by_recorder and not ending  # the next call sees whether a run follows
        self.caught_up = all_read and not just_closed
        self.ended = ending and self.caught_up

    def log(self, *remarks: str) -> TrialLog:
        """Return the engine's log with all that is to be said of the files. There must be an analyser."""
        return self.driver.log(*remarks, *self.runs.remarks())

    def close(self) -> None:
        """Close the files."""
        self._files.close()
