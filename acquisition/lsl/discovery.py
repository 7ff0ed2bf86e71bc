"""Finding LSL streams, and connecting to each as it appears."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache
from itertools import count
from threading import Event
from typing import Any

from ...core.errors import InputError
from ...core.lsl import load_lsl, search_scope
from ...core.settings.file import changed
from ...core.settings.schema import NONE, Settings
from ...core.streams import StreamHeader, parse_header
from ...core.wiring import Wiring
from ..stream_choice import SeveralMarkerStreamsError, choose_sampled, choose_wiring, lacks_its_rate, listing
from .inlet import Inlet, describe

log = logging.getLogger(__name__)

_FORGET_S = 5.0
_USUAL_RATE_HZ = 1000.0
_SETTLE_S = 1.0  # lets a second candidate answer before the first is taken


class Discovery:
    """Finds LSL streams, and connects to the wanted ones.

    Keeps looking for as long as it lives, since a presenter often starts after the recorder.

    With `recover`, liblsl keeps the last samples of a stream that has gone, but ties up ports to look for it.
    """

    def __init__(self, *, recover: bool = True) -> None:
        self._recover = recover
        self._resolver = load_lsl().ContinuousResolver(forget_after=_FORGET_S)
        self._pool = ThreadPoolExecutor(8, "connect")
        self._attempts: dict[str, Future[Inlet]] = {}
        self._taken: set[str] = set()
        self._numbers = count(1)
        self._parsed = lru_cache(256)(parse_header)  # it is asked several times a second
        self.present: set[str] = set()
        """The outlets that `connect` last saw, by their unique ids."""

    @property
    def connecting(self) -> bool:
        """Whether a connection is still being made."""
        return bool(self._attempts)

    def visible(self) -> list[tuple[StreamHeader, Any]]:
        """Return each stream's short description, which has no channel labels, with pylsl's handle."""
        found = []
        for number, info in enumerate(self._resolver.results(), 1):
            try:
                found.append((self._parsed(number, info.as_xml()), info))
            except ValueError as error:
                if info.uid() not in self._taken:
                    self._taken.add(info.uid())
                    log.warning("The stream %r cannot be recorded: %s.", info.name(), error)
        return found

    def wait_for_wiring(self, settings: Settings, stop: Event) -> Wiring | None:
        """Return the streams, with their full descriptions, or None if stopped first."""
        deadline = time.monotonic() + settings.streams.wait_s
        settled = False
        while not stop.wait(0.1):
            found = {_with_a_rate(header, settings): info for header, info in self.visible()}
            amplifier, light = choose_sampled(list(found), settings)
            if amplifier and (light or not settings.photodiode.stream):
                if not settled:
                    settled = not stop.wait(_SETTLE_S)
                    continue
                try:
                    needed = (amplifier, light)
                    described = [_described(found[h], h, needed=h in needed) for h in found]
                    return _wiring_to_record([_with_a_rate(h, settings) for h in described], settings)
                except RuntimeError:
                    log.warning("%s was found, but does not answer.", amplifier)
            if time.monotonic() > deadline:
                kind, name = (
                    ("photodiode", settings.photodiode.stream)
                    if amplifier
                    else ("amplifier", settings.streams.amplifier)
                )
                raise InputError(
                    f"No {kind} stream{f' {name!r}' if name else ''} was found in "
                    f"{settings.streams.wait_s:g} s. Start its LSL program, or `vepscope simulate`. "
                    f"{search_scope()}\nStreams seen:{listing(found)}"
                )
        return None

    def connect(self, wanted: Callable[[StreamHeader], bool]) -> list[Inlet]:
        """Start connecting to new wanted streams, and return those that have become ready. Never blocks."""
        visible = self.visible()
        self.present = {info.uid() for _, info in visible}
        for header, info in visible:
            if (key := info.uid()) not in self._taken and wanted(header):
                self._taken.add(key)
                self._attempts[key] = self._pool.submit(Inlet, info, next(self._numbers), self._recover)
        return self._collect()

    def close(self) -> list[Inlet]:
        """Wait for the connections under way, and return them."""
        self._pool.shutdown()
        return self._collect()

    def _collect(self) -> list[Inlet]:
        ready = []
        for key in [key for key, attempt in self._attempts.items() if attempt.done()]:
            try:
                ready.append(self._attempts.pop(key).result())
            except Exception as error:  # whatever is wrong with one stream, the others go on
                self._taken.discard(key)
                log.info("A stream did not answer, and is tried again while it is seen: %s", error)
        return ready


def _with_a_rate(header: StreamHeader, settings: Settings) -> StreamHeader:
    """A stream that declares none is measured once it is recorded. Until then any usual rate will do."""
    return (
        replace(header, rate_hz=_USUAL_RATE_HZ)
        if lacks_its_rate(header, settings.streams.amplifier)
        else header
    )


def _wiring_to_record(headers: list[StreamHeader], settings: Settings) -> Wiring | None:
    """All marker streams are recorded, and our presenter's may be still to come, so none need be chosen."""
    try:
        return choose_wiring(headers, settings)
    except SeveralMarkerStreamsError:
        return choose_wiring(headers, changed(settings, {"streams.markers": NONE}))


def _described(info: Any, header: StreamHeader, *, needed: bool) -> StreamHeader:
    """Return a stream's full description. Only one that is `needed` has to answer."""
    try:
        return describe(info, header.id)
    except (RuntimeError, ValueError):
        if needed:
            raise
        return header
