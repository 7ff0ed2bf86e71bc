"""The streams that can be found, and one's live traces.

liblsl reads its configuration once, and blocks while it connects. So it runs in a helper process, which is
replaced when the search is widened.
"""

import time
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cache

import numpy as np

from ....acquisition.lsl.discovery import Discovery
from ....acquisition.lsl.inlet import Inlet
from ....acquisition.stream_choice import carries_markers, choose_amplifier, matches
from ....core.errors import InputError
from ....core.lsl import load_lsl
from ....core.presenter_streams import OUR_MARKERS
from ....core.streams import Chunk, ClockOffset, StreamHeader
from ....core.system.helper_processes import Helpers
from ....core.wiring import trigger_candidates
from .flashes import BIN_S, Envelope, follower_of

SHOWN_S = 6.0
_KEPT_S = 30.0
_SILENT_S = 2.0


@dataclass(frozen=True)
class Wish:
    """What to look at."""

    amplifier: str = ""
    """As `streams.amplifier`."""
    light: str = ""
    """As `photodiode.stream`. This stream is traced, or else the amplifier."""
    traces: bool = False
    judge_flashes: bool = False
    """Whether to say which channel has followed the flashes so far, and then forget them."""


@dataclass(frozen=True)
class Sight:
    """One look at the streams."""

    streams: tuple[StreamHeader, ...] = ()
    """Those with samples."""
    marker_streams: tuple[str, ...] = ()
    amplifier: StreamHeader | None = None
    traced: StreamHeader | None = None
    """With its channels' names."""
    traces: np.ndarray | None = None
    """(channels, bins, 2) the lowest and highest sample in each bin, newest last. None while none come."""
    n_flashes: int | None = None
    """None unless the flashes were judged."""
    follower: str = ""
    problem: str = ""


class Scope:
    """The window's side, which never waits."""

    def __init__(self) -> None:
        self._helper: Helpers | None = None
        self._reach: tuple[tuple[str, ...], bool] | None = None
        self._asked: Future[Sight] | None = None

    def look(self, wish: Wish, peers: tuple[str, ...], lan: bool) -> Sight | None:
        """Return the answer to the last wish once it is there, and only then ask for this one."""
        if self._reach != (peers, lan):
            self.close()
        if self._asked and not self._asked.done():
            return None
        if self._asked and self._asked.exception():
            self.close()
            return Sight(problem="The search for streams has failed, and is started again.")
        sight = self._asked.result() if self._asked else None
        self._reach = (peers, lan)
        self._helper = self._helper or Helpers(1, __name__)
        self._asked = self._helper.submit(_look, wish, peers, lan)
        return sight

    def close(self) -> None:
        """Leave the streams alone until the next look."""
        if self._helper:
            self._helper.close()
        self._helper = self._asked = None


def _look(wish: Wish, peers: tuple[str, ...], lan: bool) -> Sight:
    try:
        load_lsl(peers, lan)
    except InputError as error:
        return Sight(problem=str(error))
    return _watcher().look(wish)


class _Tap:
    """One stream's recent past, on this computer's clock."""

    def __init__(self, inlet: Inlet) -> None:
        self.inlet = inlet
        self.envelope = Envelope(inlet.header.rate_hz, len(inlet.header.channels), _KEPT_S)
        self.flashes_s: list[float] = []
        self.last_arrival = -np.inf
        self._offset_s = 0.0

    def pull(self) -> None:
        for record in self.inlet.pull():
            if isinstance(record, ClockOffset):
                self._offset_s = record.offset
            else:
                self._take(record)

    def _take(self, chunk: Chunk) -> None:
        self.last_arrival = time.monotonic()
        times = chunk.times + self._offset_s
        if carries_markers(self.inlet.header):
            self.flashes_s += times[[str(row[0]).startswith("test/") for row in chunk.values]].tolist()
        else:
            self.envelope.add(times, chunk.values)


class _Watcher:
    """The helper's side."""

    def __init__(self) -> None:
        self._discovery = Discovery(recover=False)
        self._taps: dict[str, _Tap] = {}
        self._flashes_s: list[float] = []

    def look(self, wish: Wish) -> Sight:
        uids = {header: info.uid() for header, info in self._discovery.visible()}
        streams = sorted((h for h in uids if not carries_markers(h)), key=lambda h: (h.name, h.source_id))
        markers = sorted({h.name for h in uids if carries_markers(h) and not h.name.startswith("vepscope-")})
        light = next((h for h in streams if wish.light and matches(h, wish.light)), None)
        amplifier = None
        problem = ""
        try:
            amplifier = choose_amplifier([h for h in streams if h != light] or streams, wish.amplifier)
        except InputError:
            problem = "Several streams could be the amplifier. Choose one."
        traced = light if wish.light else amplifier
        self._pull(traced, connect=wish.traces)
        tap = self._taps.get(uids[traced]) if traced else None
        sending = tap and wish.traces and time.monotonic() - tap.last_arrival < _SILENT_S
        n_flashes, follower = self._judged(tap) if wish.judge_flashes else (None, "")
        return Sight(
            tuple(streams),
            tuple(markers),
            amplifier,
            tap.inlet.header if tap else None,
            tap.envelope.ranges[-round(SHOWN_S / BIN_S) :].swapaxes(0, 1) if tap and sending else None,
            n_flashes,
            follower,
            problem,
        )

    def _pull(self, traced: StreamHeader | None, *, connect: bool) -> None:
        def wanted(header: StreamHeader) -> bool:
            is_traced = traced is not None and header.xml == traced.xml
            return connect and (is_traced or header.source_id == OUR_MARKERS)

        self._taps |= {inlet.uid: _Tap(inlet) for inlet in self._discovery.connect(wanted)}
        for uid, tap in list(self._taps.items()):
            tap.pull()
            self._flashes_s += tap.flashes_s
            tap.flashes_s.clear()
            if tap.inlet.lost:
                self._taps.pop(uid).inlet.close()

    def _judged(self, tap: _Tap | None) -> tuple[int, str]:
        flashes_s, self._flashes_s = self._flashes_s, []
        if tap is None:
            return len(flashes_s), ""
        header = tap.inlet.header
        triggers = [column for _, column in trigger_candidates([header])]
        column = follower_of(tap.envelope, flashes_s, triggers)
        return len(flashes_s), "" if column is None else header.channels[column].label


_watcher = cache(_Watcher)
