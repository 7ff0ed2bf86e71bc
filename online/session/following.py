"""`follow`: a session's judged trials, for a user's own program."""

import atexit
import logging
import os
import sys
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from threading import Event
from typing import Self

from ...acquisition.importing.opening import open_recording
from ...core.errors import InputError
from ...core.run.signals import BAND, PHASE
from ...core.session_folder import SessionFolder, find_recordings
from ...core.settings.file import load_settings
from ...core.settings.schema import Settings
from ...methods.compiled import load_kernels
from ..live.abandonment import Abandonment
from ..live.updates import Update, Updates
from ..reading.analyser import Handling
from ..reading.follower import Follower, Source
from .preparing import find_wiring, prepare_folder
from .recorder_process import RecorderProcess

log = logging.getLogger(__name__)

_Path = str | os.PathLike[str]
_POLL_S = 0.01
_READ_S = 0.1
_TEND_EVERY_S = 0.25


def follow(
    source: _Path | None = None,
    *,
    out: _Path | None = None,
    config: _Path | None = None,
    settings: Mapping[str, object] | None = None,
) -> "Following":
    """Return an iterator with an update for each judged trial, from the first until the recording ends.

    The recording is read as the updates are taken, so a slow loop falls behind and misses none.

    Parameters
    ----------
    source
        A session folder, growing or ended, or a recording.
    out
        In place of a source, a new folder to record the LSL streams into, as `vepscope monitor --out` does.
    config
        A settings file or a preset's name. By default a session's own settings apply.
    settings
        Changes to those, by dotted key, as in ``{"reference.kind": "average"}``.

    Raises
    ------
    InputError
        For bad input or settings, with the cause and the remedy.
    """
    if not isinstance(source or out, str | os.PathLike) or (source and out):
        raise InputError(
            "Give the path of one session or recording to follow, or else out=FOLDER to record. `analyze` "
            "takes lists and MNE's objects too."
        )

    def load(session: SessionFolder | None) -> Settings:
        return load_settings(os.fspath(config) if config else session and session.settings, values=settings)

    if out:
        return _record(SessionFolder(Path(out)), load(None))
    assert source
    path = Path(source)
    session = SessionFolder(path)
    is_session = session.settings.is_file() and (session.recordings() or session.live.is_dir())
    if is_session and not load(session).events.log:  # whose first run may be still to come
        return Following(_updates(session, lambda: load(session), Abandonment(session).is_abandoned))
    recordings, session = find_recordings(path)
    chosen = load(session)
    if recordings[0].suffix.lower() == ".xdf" and not chosen.events.log:
        return Following(_updates(recordings, lambda: chosen, Abandonment(recordings).is_abandoned))
    return Following(_of_converted(recordings, chosen))


class Following(Iterator[Update]):
    """The updates of one recording. `close` ends them, and any recording that `follow` has started."""

    def __init__(
        self, updates: Generator[Update, None, None], recorder: RecorderProcess | None = None
    ) -> None:
        self._updates = updates
        self._recorder = recorder
        if recorder:
            atexit.register(self._at_exit)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Update:
        try:
            return next(self._updates)
        except StopIteration:
            self.close()
            raise

    def close(self) -> None:
        """Stop following. A recording that was started for it is ended, and its file closed."""
        self._updates.close()
        if recorder := self._recorder:
            self._recorder = None
            atexit.unregister(self._at_exit)
            recorder.close()

    def _at_exit(self) -> None:
        """A program's fault must not end a patient's recording."""
        if (
            self._recorder
            and isinstance(getattr(sys, "last_value", None), Exception)
            and not hasattr(sys, "ps1")
        ):
            log.warning("The recording goes on. %s", self._recorder.how_to_stop)
        else:
            self.close()


def _record(session: SessionFolder, settings: Settings) -> Following:
    if session.recordings():
        raise InputError(f"{session.path} holds a recording, which is never overwritten. Give another `out`.")
    find_wiring(settings, False, Event(), lambda _: None)
    prepare_folder(session, settings)
    load_kernels()
    recorder = RecorderProcess(session, False)

    def has_ended() -> bool:
        recorder.tend()
        if recorder.alarm:
            log.warning("%s", recorder.alarm)
            recorder.alarm = ""
        if recorder.ended and recorder.failure:
            raise recorder.failure
        return recorder.ended

    return Following(_updates(session, lambda: settings, has_ended), recorder)


def _of_converted(recordings: list[Path], settings: Settings) -> Generator[Update, None, None]:
    """Another format, or a log of events, is first made into XDF."""
    with ExitStack() as stack:
        taken: dict[int, Path] = {}
        opened = [stack.enter_context(open_recording(path, settings, taken)) for path in recordings]
        said = tuple(text for each in opened for text in each.warnings)
        yield from _updates([each.xdf for each in opened], lambda: opened[0].settings, lambda: True, said)


def _updates(
    source: Source, load: Callable[[], Settings], has_ended: Callable[[], bool], said: tuple[str, ...] = ()
) -> Generator[Update, None, None]:
    """The settings are loaded again whenever a session's operator has changed them."""
    updates = Updates(said)
    changed_at = _changed_at(source)
    end = False
    tend_due = 0.0
    load_kernels()
    with closing(Follower(source, load(), Handling((BAND, PHASE), with_statistics=False))) as follower:
        while not follower.ended:
            if time.monotonic() >= tend_due:
                tend_due = time.monotonic() + _TEND_EVERY_S
                end = end or has_ended()
            if changed_at != (changed_at := _changed_at(source)):
                follower.reconfigure(load())
            follower.advance(_READ_S, end=end)
            yield from updates.new(follower)
            if follower.caught_up and not follower.ended:
                time.sleep(_POLL_S)
        if not (follower.driver.analyser and follower.driver.analyser.engine.events):
            warnings = follower.log(*said).file_warnings if follower.driver.analyser else said
            remedy = " ".join(warnings) or "`vepscope inspect` shows its streams and markers."
            raise InputError(f"The recording has ended without any stimulus. {remedy}")


def _changed_at(source: Source) -> int:
    try:
        return source.settings.stat().st_mtime_ns if isinstance(source, SessionFolder) else 0
    except OSError:
        return 0
