"""Appends LSL streams to an XDF file, untouched, as they arrive."""

import logging
import math
import time
from collections.abc import Callable
from threading import Event

from ...core.channels.layout import make_layout
from ...core.errors import InputError
from ...core.files import make_folder, remove
from ...core.presenter_streams import RESULTS_TYPE
from ...core.session_folder import SessionFolder
from ...core.settings.file import save_first_settings
from ...core.settings.schema import Settings
from ...core.streams import Chunk, StreamHeader
from ...core.system.awake import staying_awake
from ..disk_space import disk_warning
from ..stream_choice import carries_markers, lacks_its_rate, matches, may_be_brain
from ..xdf.writer import XdfWriter
from .discovery import Discovery
from .own_presenter import OwnPresenter
from .receiver import Received, Receiver

log = logging.getLogger(__name__)

_POLL_S = 0.025
_REQUESTS_EVERY_S = 0.2
_CHECKPOINT_EVERY_S = 0.5
SILENCE_S = 2.0
"""A sampled stream that sends nothing for this long is reported."""


class Recorder:
    """Appends the streams to a session's next recording. `owner` is the token of its own presenter."""

    def __init__(
        self, discovery: Discovery, session: SessionFolder, settings: Settings, owner: str = ""
    ) -> None:
        self.path = session.next_recording()
        self._discovery = discovery
        self._session = session
        self._settings = settings
        self._receiver = Receiver(discovery, self._wanted, OwnPresenter(settings.participant, owner).admit)
        self.streams = self._receiver.streams
        self._silent: set[Received] = set()
        self._described: set[int] = set()  # the streams whose header is in the present file
        self._sampled: set[int] = set()  # and those with samples in it
        self._disk_is_low = False
        self._last_request = 0

    def record(
        self, stop: Event, duration_s: float | None = None, on_progress: Callable[[], None] = lambda: None
    ) -> None:
        """Record until told to stop, for `duration_s`, or until a replay ends."""
        try:
            self._writer = XdfWriter(self.path)
            try:
                with staying_awake():
                    self._loop(stop, math.inf if duration_s is None else duration_s, on_progress)
                self._append(last=True)
            finally:
                self._writer.close()
        except OSError as error:
            raise InputError(
                f"Recording stopped, as {self.path} cannot be written: {error.strerror}. What it holds is "
                "readable. Free some space, or record to another disk with --out."
            ) from None
        finally:
            self._receiver.close()
            for stream in self.streams:
                log.info("%r: %d samples recorded.", stream.header.name, stream.count)

    def _loop(self, stop: Event, duration_s: float, on_progress: Callable[[], None]) -> None:
        deadline = math.inf
        requests_due = 0.0
        checkpoint_due = 0.0
        while not stop.wait(_POLL_S) and (now := time.monotonic()) < deadline:
            if now >= requests_due:
                requests_due = now + _REQUESTS_EVERY_S
                if self._session.stop_request.exists():
                    return
                if (task := self._next_run_asked()) is not None:
                    self._session = self._session.tasks().get(task, self._session)
                    self._begin_next_file()
            self._append()
            if self.streams:
                deadline = min(deadline, now + duration_s)
            if now >= checkpoint_due:
                checkpoint_due = now + _CHECKPOINT_EVERY_S
                self._writer.checkpoint()
                self._silent = _report_silence(self.streams, self._silent)
                self._foresee_full_disk()
                on_progress()
                if _replay_ended(self.streams, self._discovery):
                    log.info("The replay has ended.")
                    return

    def _next_run_asked(self) -> str | None:
        """Return the task that a new request names, which may be none, or None if there is no request.

        A request that another program has open stays for a while, and counts only once.
        """
        request = self._session.next_run_request
        try:
            made = request.stat().st_mtime_ns
            task = request.read_bytes().decode(errors="replace").strip()
        except OSError:
            return None
        new = made != self._last_request
        self._last_request = made
        remove(request, 0)
        return task if new else None

    def _foresee_full_disk(self) -> None:
        warning = disk_warning(self.path.parent, [stream.header for stream in self.streams])
        if warning and not self._disk_is_low:
            log.warning("%s", warning)
        self._disk_is_low = bool(warning)

    def _wanted(self, header: StreamHeader) -> bool:
        # A stream that turns out to matter is better recorded than regretted, unless it is another person's.
        if header.type == RESULTS_TYPE:
            return False
        named = (self._settings.streams.amplifier, self._settings.photodiode.stream)
        return (
            not named[0] or not may_be_brain(header) or any(matches(header, name) for name in named if name)
        )

    def _append(self, *, last: bool = False) -> None:
        for record in self._receiver.pull(last=last):
            if isinstance(record, StreamHeader):
                self._describe(record)
                continue
            if isinstance(record, Chunk) and record.stream not in self._sampled:
                if self._replaces_amplifier(record.stream):
                    log.warning("The amplifier has come back as another stream, so a new file begins.")
                    self._begin_next_file()
                self._sampled.add(record.stream)
            self._writer.write(record)

    def _describe(self, header: StreamHeader) -> None:
        if header.id not in self._described:
            self._described.add(header.id)
            self._writer.write(header)

    def _replaces_amplifier(self, number: int) -> bool:
        """With other channels or another rate, it would be a rival of the first in this file."""
        amplifiers = {each.header.id: each for each in self.streams if may_be_brain(each.header)}
        earlier = [amplifiers[each] for each in self._sampled & amplifiers.keys()]
        return number in amplifiers and any(each.replaced_by(amplifiers[number]) for each in earlier)

    def _begin_next_file(self) -> None:
        """The new file comes first, so that whoever sees the old one closed can tell that more follows."""
        path = self._session.next_recording()
        earlier = self._writer
        self._writer = XdfWriter(path)
        self.path = path
        earlier.close()
        self._described.clear()
        self._sampled.clear()
        for stream in self.streams:
            self._describe(stream.header)
            stream.inlets[-1].renew_offset()
        log.info("Recording goes on in %s.", path.name)


def _report_silence(streams: list[Received], before: set[Received]) -> set[Received]:
    now = time.monotonic()
    sampled = [stream for stream in streams if _holds_samples(stream) and not _complete(stream)]
    silent = {stream for stream in sampled if now - stream.last_arrival > SILENCE_S}
    for stream in silent - before:
        log.warning(
            "%r has stopped sending. Recording goes on, and takes it up if it returns.", stream.header.name
        )
    for stream in before - silent:
        log.warning("%r is sending again.", stream.header.name)
    return silent


def _holds_samples(stream: Received) -> bool:
    return not carries_markers(stream.header) or lacks_its_rate(stream.header)


def _complete(stream: Received) -> bool:
    return stream.header.total_samples is not None and stream.count >= stream.header.total_samples


def _replay_ended(streams: list[Received], discovery: Discovery) -> bool:
    """A replay has ended when all it promised has come, or it has gone. A live amplifier never has."""
    replayed = [stream for stream in streams if stream.header.total_samples is not None]
    live = [stream for stream in streams if stream not in replayed and may_be_brain(stream.header)]
    if live or discovery.connecting or not any(_holds_samples(stream) for stream in replayed):
        return False
    visible = {(header.name, header.type) for header, _ in discovery.visible()}
    return all(
        _complete(stream) or (stream.header.name, stream.header.type) not in visible for stream in replayed
    )


def prepare_to_record(discovery: Discovery, session: SessionFolder, settings: Settings, stop: Event) -> bool:
    """Wait for the amplifier, then make the folder and save the settings. Return False if stopped first."""
    wiring = discovery.wait_for_wiring(settings, stop)
    if wiring is None:
        return False
    make_layout(wiring, settings)
    make_folder(session.path)
    save_first_settings(settings, session.settings)
    session.clear_requests()
    return True
