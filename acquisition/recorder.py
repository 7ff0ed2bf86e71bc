"""Appends LSL streams to an XDF file, untouched, as they arrive."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from threading import Event

from ..core.errors import InputError
from ..core.session import SessionFolder
from ..core.settings import Settings
from ..core.streams import StreamHeader
from .choice import carries_markers, matches
from .discovery import Discovery
from .disk import disk_warning
from .inlet import Inlet
from .xdf.writer import XdfWriter

log = logging.getLogger(__name__)

_POLL_S = 0.025
_DISCOVER_EVERY_S = 0.2
_CHECKPOINT_EVERY_S = 0.5
SILENCE_S = 2.0
"""A sampled stream that sends nothing for this long is reported."""


class Recorder:
    def __init__(self, discovery: Discovery, session: SessionFolder, settings: Settings) -> None:
        self.inlets: list[Inlet] = []
        self.path = session.next_recording()
        self._discovery, self._session, self._settings = discovery, session, settings
        self._silent: set[Inlet] = set()
        self._disk_is_low = False

    def record(
        self, stop: Event, duration_s: float | None = None, on_progress: Callable[[], None] = lambda: None
    ) -> None:
        """Record until told to stop, for `duration_s`, or until a replay ends."""
        try:
            self._writer = XdfWriter(self.path)
            try:
                self._loop(stop, math.inf if duration_s is None else duration_s, on_progress)
                self._append([])
                self._append(self._discovery.close())
            finally:
                self._writer.close()
        except OSError as error:
            raise InputError(
                f"Recording stopped, as {self.path} cannot be written: {error.strerror}. What it holds is "
                "readable. Free some space, or record to another disk with --out."
            ) from None
        finally:
            for inlet in self.inlets:
                inlet.close()
                log.info("%r: %d samples recorded.", inlet.header.name, inlet.count)

    def _loop(self, stop: Event, duration_s: float, on_progress: Callable[[], None]) -> None:
        deadline, discover_due, checkpoint_due = math.inf, 0.0, 0.0
        while not stop.wait(_POLL_S) and (now := time.monotonic()) < deadline:
            joining = []
            if now >= discover_due:
                if self._session.stop_request.exists():
                    return
                if self._session.next_run_request.exists():
                    self._begin_next_file()
                joining, discover_due = self._discovery.connect(self._wanted), now + _DISCOVER_EVERY_S
            self._append(joining)
            if self.inlets:
                deadline = min(deadline, now + duration_s)
            if now >= checkpoint_due:
                checkpoint_due = now + _CHECKPOINT_EVERY_S
                self._writer.checkpoint()
                self._silent = _report_silence(self.inlets, self._silent)
                self._foresee_full_disk()
                on_progress()
                if _replay_ended(self.inlets, self._discovery):
                    log.info("The replay has ended.")
                    return

    def _foresee_full_disk(self) -> None:
        warning = disk_warning(self.path.parent, [inlet.header for inlet in self.inlets])
        if warning and not self._disk_is_low:
            log.warning("%s", warning)
        self._disk_is_low = bool(warning)

    def _wanted(self, header: StreamHeader) -> bool:
        # With no amplifier named, a stream that turns out to matter is better recorded than regretted.
        named = (self._settings.streams.amplifier, self._settings.photodiode.stream)
        return not named[0] or carries_markers(header) or any(matches(header, name) for name in named if name)

    def _append(self, joining: list[Inlet]) -> None:
        for inlet in joining:
            log.info("Recording %s.", inlet.header)
            if earlier := next((old for old in self.inlets if _succeeds(inlet, old)), None):
                for each in earlier.pull():
                    self._writer.write(each)
                inlet.take_over(earlier)
                self.inlets.remove(earlier)
            else:
                self._writer.write(inlet.header)
            self.inlets.append(inlet)
        for inlet in self.inlets:
            for each in inlet.pull():
                self._writer.write(each)

    def _begin_next_file(self) -> None:
        """The new file comes first, so that whoever sees the old one closed can tell that more follows."""
        path = self._session.next_recording()
        earlier, self._writer, self.path = self._writer, XdfWriter(path), path
        earlier.close()
        for inlet in self.inlets:
            self._writer.write(inlet.header)
            inlet.renew_offset()
        self._session.next_run_request.unlink(missing_ok=True)
        log.info("Recording goes on in %s.", path.name)


def _report_silence(inlets: list[Inlet], before: set[Inlet]) -> set[Inlet]:
    now = time.monotonic()
    sampled = [inlet for inlet in inlets if not carries_markers(inlet.header) and not _complete(inlet)]
    silent = {inlet for inlet in sampled if now - inlet.last_arrival > SILENCE_S}
    for inlet in silent - before:
        log.warning(
            "%r has stopped sending. Recording goes on, and takes it up if it returns.", inlet.header.name
        )
    for inlet in before - silent:
        log.warning("%r is sending again.", inlet.header.name)
    return silent


def _succeeds(new: Inlet, old: Inlet) -> bool:
    """liblsl takes a stream up again only under the same source id, which some programs omit or renew."""
    silent = not carries_markers(old.header) and time.monotonic() - old.last_arrival > SILENCE_S
    alike = (
        replace(new.header, id=old.header.id, source_id=old.header.source_id, xml=old.header.xml)
        == old.header
    )
    return alike and (old.lost or silent) and old.header.total_samples is None


def _complete(inlet: Inlet) -> bool:
    return inlet.header.total_samples is not None and inlet.count >= inlet.header.total_samples


def _replay_ended(inlets: list[Inlet], discovery: Discovery) -> bool:
    """A replay has ended when all it promised has come, or it has gone. A live amplifier never has."""
    replayed = [inlet for inlet in inlets if inlet.header.total_samples is not None]
    live = [inlet for inlet in inlets if inlet not in replayed and not carries_markers(inlet.header)]
    if live or discovery.connecting or all(carries_markers(inlet.header) for inlet in replayed):
        return False
    visible = {(header.name, header.type) for header, _ in discovery.visible()}
    return all(
        _complete(inlet) or (inlet.header.name, inlet.header.type) not in visible for inlet in replayed
    )
