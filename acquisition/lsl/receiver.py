"""Receives every wanted stream, and goes on with one whose program was started again.

Each new outlet is connected to at once, and is judged here. An inlet ends where liblsl would take it to
another outlet. It cannot tell that if no clock probe was ever answered, so repeated samples are looked for
too.
"""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.streams import Chunk, ClockOffset, StreamHeader
from ..stream_choice import carries_markers
from ..xdf.reader import Record
from .discovery import Discovery
from .inlet import Inlet

log = logging.getLogger(__name__)
_DISCOVER_EVERY_S = 0.2
_QUIET_S = 0.5
_RECENT_CHUNKS = 400


class Received:
    """One stream of the recording. The last of its inlets is the newest."""

    def __init__(self, inlet: Inlet) -> None:
        self.header = inlet.header
        self.inlets = [inlet]
        self.count = 0
        self.last_arrival = time.monotonic()
        self._shared = False
        self._failed = False
        self._recent: deque[tuple[Inlet, np.ndarray, np.ndarray]] = deque(maxlen=_RECENT_CHUNKS)

    def pull(self) -> list[Chunk | ClockOffset]:
        """Return what has arrived, with no sample twice."""
        records: list[Chunk | ClockOffset] = []
        for inlet in self.inlets:
            for record in self._pulled(inlet):
                if isinstance(record, ClockOffset):
                    records += [replace(record, stream=self.header.id)] * (inlet is self.inlets[-1])
                    continue
                fresh = ~self._repeated(inlet, record) if self._shared else slice(None)
                if len(times := record.times[fresh]):
                    records.append(Chunk(self.header.id, times, values := record.values[fresh]))
                    self._recent.append((inlet, times, values[:, 0].copy()))
                    self.count = self.count + len(times)
                    self.last_arrival = time.monotonic()
        return records

    def replaced_by(self, other: "Received") -> bool:
        """Say whether this stream fell silent before another of its type appeared."""
        if self.header.type != other.header.type or self.last_arrival >= other.inlets[-1].ready:
            return False
        # After a quick restart, the silence is too short to tell.
        return time.monotonic() - self.last_arrival > _QUIET_S or not self.inlets[-1].outlet_answers()

    def continued_by(self, new: Inlet) -> bool:
        """Take the inlet over, unless it is another stream or a twin that sends beside this one."""
        old = self.inlets[-1]
        own = self.header
        alike = replace(new.header, id=own.id, source_id=own.source_id, xml=own.xml) == own
        if not alike or own.total_samples is not None or new.began < old.ready:
            return False
        if carries_markers(own):  # whose silence says nothing, so both are heard until the old outlet is gone
            if same := old.lost or (bool(own.source_id) and new.header.source_id == old.header.source_id):
                self.inlets.append(new)
                self._shared = True
            return same
        if old.lost or time.monotonic() - self.last_arrival > _QUIET_S:
            self.inlets = [new]
            old.close()
        elif any(self._repeated(new, chunk).any() for chunk in new.peek()):  # liblsl was first
            new.close()
        else:
            return False
        return True

    def forget_gone(self, visible: set[str]) -> None:
        """Close the older inlets whose outlets are no longer seen."""
        for inlet in [inlet for inlet in self.inlets[:-1] if inlet.uid not in visible]:
            self.inlets.remove(inlet)
            inlet.close()

    def _pulled(self, inlet: Inlet) -> list[Chunk | ClockOffset]:
        try:
            return inlet.pull()
        except Exception as error:  # whatever is wrong with one stream, the others go on
            if not self._failed:
                log.warning("%r cannot be read (%s). The other streams go on.", self.header.name, error)
            self._failed = True
            return []

    def _repeated(self, inlet: Inlet, chunk: Chunk) -> np.ndarray:
        """Which samples have already come through another inlet."""
        others = [(times, values) for source, times, values in self._recent if source is not inlet]
        seen = {
            pair
            for times, values in others
            for pair in zip(times.round(6).tolist(), values.tolist(), strict=True)
        }
        return np.array(
            [
                pair in seen
                for pair in zip(chunk.times.round(6).tolist(), chunk.values[:, 0].tolist(), strict=True)
            ]
        )


class Receiver:
    """Receives every wanted stream, from the moment it appears. `admit` has the last word, once connected."""

    def __init__(
        self,
        discovery: Discovery,
        wanted: Callable[[StreamHeader], bool],
        admit: Callable[[Inlet], bool] = lambda _: True,
    ) -> None:
        self.streams: list[Received] = []
        self._discovery = discovery
        self._wanted = wanted
        self._admit = admit
        self._discover_due = 0.0

    def pull(self, *, last: bool = False) -> list[Record]:
        """Return all that has arrived, each new stream's header first. Only the `last` call waits."""
        joining = self._discovery.close() if last else []
        if not last and time.monotonic() >= self._discover_due:
            joining = self._discovery.connect(self._wanted)
            self._discover_due = time.monotonic() + _DISCOVER_EVERY_S
        records: list[Record] = [record for stream in self.streams for record in stream.pull()]
        for inlet in joining:
            if not self._admit(inlet):
                inlet.close()
            elif not any(stream.continued_by(inlet) for stream in self.streams):
                log.info("Receiving %s.", inlet.header)
                self.streams.append(Received(inlet))
                records.append(inlet.header)
        if joining:
            records += [record for stream in self.streams for record in stream.pull()]
        for stream in self.streams:
            stream.forget_gone(self._discovery.present)
        return records

    def close(self) -> None:
        """Close every connection."""
        for inlet in (
            *self._discovery.close(),
            *(inlet for stream in self.streams for inlet in stream.inlets),
        ):
            inlet.close()
