"""A live analysis together with its recorder, and the rules for when both end."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event

from ...core.control import Control
from ...core.errors import InputError
from ...core.session_folder import SessionFolder, find_recordings
from ...core.settings.schema import Settings
from ..live.alarms import find_alarms
from ..live.analysis import LiveAnalysis
from ..live.state import LiveState
from ..reading.follower import Source
from .abandonment import Abandonment
from .recorder_process import RecorderProcess

log = logging.getLogger(__name__)

_UPDATE_S = 0.25


class Watch:
    """Follows a session's recordings, or some others. `recorder` is one that ends with the watch."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        folder: Path | None,
        stop: Event,
        *,
        recorder: RecorderProcess | None = None,
        for_report: bool = False,
        lan: bool = False,
    ) -> None:
        self._stop = stop
        self._recorder = recorder
        self._control = Control(source) if isinstance(source, SessionFolder) else None
        self._place = source.path if isinstance(source, SessionFolder) else source[0].parent
        self._abandonment = Abandonment(source)
        self._deadline = math.inf
        self.live = LiveAnalysis(source, settings, folder, for_report=for_report, lan=lan)

    @contextmanager
    def running(self, duration_s: float | None) -> Iterator[None]:
        """Wrap the showing of the analysis. Leaving the block ends it, and waits for its final results."""
        self._deadline = time.monotonic() + (duration_s or math.inf)
        yield
        self._stop.set()
        while not self.live.wait(0.1):
            self.tend()

    def updates(self) -> Iterator[tuple[LiveState, list[str]]]:
        """Yield the state and the alarms that are new, a few times a second, until all has ended."""
        raised: set[str] = set()
        while not self.live.wait(_UPDATE_S) or (self._recorder and not self._recorder.ended):
            alarms = {text[:12]: text for text in self.tend()}  # an alarm's first words tell its kind
            new = [text for kind, text in alarms.items() if kind not in raised]
            for text in new:
                log.info("Alarm: %s", text)
            raised = set(alarms)
            yield self.live.state(), new
            if self.live.wait(0):  # the analysis has failed, and the recording goes on
                time.sleep(_UPDATE_S)

    def raise_failure(self) -> None:
        """Raise what went wrong with the recorder or the analysis, if anything did."""
        if failure := (self._recorder and self._recorder.failure) or self.live.failure:
            raise failure

    def tend(self) -> list[str]:
        """Keep the recorder going, end what is due, and return the alarms. Call it a few times a second."""
        if time.monotonic() > self._deadline:
            self._stop.set()
        status = self._control.status() if self._control else None
        if self._recorder:
            if self._stop.is_set():
                self._recorder.stop()
            self._recorder.tend()
            if self._recorder.ended:
                self.live.end()
        elif self._stop.is_set() or self._abandonment.is_abandoned():
            self.live.end()
        own = [self._recorder.alarm] if self._recorder and self._recorder.alarm else []
        return own + find_alarms(self.live.state(), status, self.live.settings, self._place)


def files_to_follow(path: Path) -> tuple[list[Path], SessionFolder | None, SessionFolder | None]:
    """Return the recordings at a path, their session, and that session again if they are all of it."""
    recordings, session = find_recordings(path)
    if recordings[0].suffix.lower() != ".xdf":
        raise InputError(
            f"The monitor follows XDF files. Run `vepscope replay {path}`, and then `vepscope monitor`."
        )
    whole = session is not None and (path.is_dir() or len(session.recordings()) == 1)
    return recordings, session, session if whole else None
