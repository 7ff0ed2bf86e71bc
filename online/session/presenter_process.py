"""The presenter in a process of its own, held back until the recorder hears it."""

import json
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from ...acquisition.xdf.reader import XdfReader
from ...core.control import Control
from ...core.errors import InputError
from ...core.files import remove, replacing
from ...core.presenter_streams import DETAILS_TYPE, Detail
from ...core.run.presentation import Presentation
from ...core.run.thumbnails import Thumbnails
from ...core.session_folder import SessionFolder
from ...core.streams import StreamHeader
from ...core.system.awake import has_display
from ...core.wiring import Wiring
from ..engine.timing.presenter_log import PresenterLog
from .child_process import ChildProcess

log = logging.getLogger(__name__)

_THUMBNAIL_EVERY_S = 0.5  # so that it never flashes at the operator


class RecordedStreams:
    """What a session's newest recording holds by now."""

    def __init__(self, recordings: Callable[[], list[Path]]) -> None:
        self._recordings = recordings
        self._reader: XdfReader | None = None

    def counts(self) -> tuple[int, int]:
        """Return the number of samples of the sampled streams, and of the presenter's details."""
        if not (paths := self._recordings()):
            return 0, 0
        if self._reader is None or self._reader.path != paths[-1]:
            self.close()
            self._reader = XdfReader(paths[-1], lambda _: False)
        for _ in self._reader.read(growing=True):
            pass
        counted = [(header, self._reader.counts[number]) for number, header in self._reader.headers.items()]
        return sum(n for h, n in counted if h.rate_hz), sum(n for h, n in counted if h.type == DETAILS_TYPE)

    def close(self) -> None:
        """Close the file."""
        if self._reader:
            self._reader.close()


class PresenterProcess:
    """The presenter of one run.

    It shows nothing until the recording holds its own words, which proves the whole path. `thumbnail` says
    where to keep a small picture of its screen.
    """

    def __init__(
        self,
        settings: Path,
        recorded: RecordedStreams,
        owner: str,
        *arguments: object,
        thumbnail: Control | None = None,
    ) -> None:
        self._thumbnail = thumbnail
        self._sprites: Thumbnails | None = None
        self._layers: list[str] | None = None
        self._drawn: list[str] | None = None
        self._drawing_due = 0.0
        arguments += ("--thumbnails", thumbnail.sprites) if thumbnail else ()
        self._said: SimpleQueue[Detail] = SimpleQueue()
        self._recorded = recorded
        self._before = recorded.counts()
        self._released = False
        self.child = ChildProcess(
            "present", "--supervised", "--config", settings, "--owner", owner, *arguments, on_line=self._hear
        )
        log.info("The presenter is process %d.", self.child.pid)

    def news(self) -> list[Detail]:
        """Return what it has said since the last call, and release it once it is recorded."""
        if not self._released:
            samples, details = self._recorded.counts()
            # A new file starts at 0.
            self._before = (min(self._before[0], samples), min(self._before[1], details))
            if samples > self._before[0] and details > self._before[1]:
                self._released = True
                self.child.tell("go")
        if self._thumbnail:
            with suppress(OSError):  # a full disk costs only the thumbnail
                self._draw(self._thumbnail)
        return [self._said.get() for _ in range(self._said.qsize())]

    def _draw(self, files: Control) -> None:
        layers = self._layers
        if not self.child.running:
            remove(files.thumbnail, 0)
        elif layers is not None and layers != self._drawn and time.monotonic() > self._drawing_due:
            self._drawing_due = time.monotonic() + _THUMBNAIL_EVERY_S
            self._drawn = layers
            self._sprites = self._sprites or Thumbnails.load(files.sprites)
            with replacing(files.thumbnail, 0) as scratch:
                self._sprites.picture(layers).save(scratch, compress_level=1)

    def _hear(self, line: str) -> None:
        with suppress(ValueError):
            if line.startswith('{"event": "picture"'):
                self._layers = json.loads(line)["layers"]
            elif line.startswith('{"event"'):
                self._said.put(json.loads(line))


def where_it_stopped(session: SessionFolder) -> tuple[int, int]:
    """Return the order that was being shown, and its last trial, by the session's recordings.

    A recorder that was started again during a run has heard its trials, but not which order they are of.
    """
    done = 0
    for path in reversed(session.recordings()):
        presentation = _presentation_in(path)
        done = done or presentation.done
        if presentation.state:
            return presentation.order, done
    return 1, 0


def _presentation_in(path: Path) -> Presentation:
    said = PresenterLog()
    with suppress(InputError), XdfReader(path, lambda header: header.type == DETAILS_TYPE) as reader:
        for record in reader.read():
            if not isinstance(record, StreamHeader):
                said.push(record)
    said.finish()
    return said.presentation


def presenter_arguments(wiring: Wiring, *, psychopy_installed: bool) -> tuple[str, ...]:
    """Return the presenter's options for this amplifier. Only the simulated patient may be shown nothing."""
    can_show = psychopy_installed and has_display()
    return ("--headless",) if wiring.amplifier.simulated and not can_show else ()
