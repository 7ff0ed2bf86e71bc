"""One LSL stream, as a source of records."""

import time
from typing import Any

from ...core.lsl import load_lsl
from ...core.streams import Chunk, ClockOffset, StreamHeader, parse_header

_BUFFER_S = 360
_CONNECT_S = 5.0
_OFFSET_EVERY_S = 2.0
_PULL_SAMPLES = 1024


def describe(info: Any, stream: int) -> StreamHeader:
    """Fetch a discovered stream's full description, without becoming its consumer."""
    return parse_header(stream, load_lsl().StreamInlet(info).info(_CONNECT_S).as_xml())


class Inlet:
    """A connection to one LSL stream.

    Connecting blocks for about a second, and raises RuntimeError if the stream does not answer.
    """

    def __init__(self, info: Any, stream: int, recover: bool) -> None:
        self._lsl = load_lsl()
        self.uid = info.uid()
        self.began = time.monotonic()
        # Without `recover`, liblsl discards what it holds of a stream that has gone.
        self._inlet = self._lsl.StreamInlet(info, max_buflen=_BUFFER_S, recover=recover, as_numpy=True)
        self.header = parse_header(stream, self._inlet.info(_CONNECT_S).as_xml())
        if self.header.format == "int64":  # which pylsl refuses on Windows, although liblsl has it
            self._inlet.do_pull_chunk = self._lsl.lib.lib.lsl_pull_chunk_l
        self._inlet.open_stream(_CONNECT_S)
        self.lost = False
        """True once a stream has gone that liblsl will not recover."""
        self._offset_due = 0.0
        self._held = self._offset(timeout=2.0)
        self.ready = time.monotonic()

    def pull(self) -> list[Chunk | ClockOffset]:
        """Return all that has arrived, without waiting."""
        records = self._held + self._offset(timeout=0.0)
        self._held = []
        try:
            while True:
                values, times = self._inlet.pull_chunk(max_samples=_PULL_SAMPLES)
                if len(times):
                    records.append(Chunk(self.header.id, times, values))
                if len(times) < _PULL_SAMPLES:
                    break
        except self._lsl.util.LostError:
            self.lost = True
        return records

    def peek(self) -> list[Chunk]:
        """Return the samples that the next pull will begin with."""
        self._held = self.pull()
        return [record for record in self._held if isinstance(record, Chunk)]

    def renew_offset(self) -> None:
        """Have the next pull measure the clock offset."""
        self._offset_due = 0.0

    def close(self) -> None:
        """End the connection, and free its ports."""
        self._inlet.close_stream()
        del self._inlet  # until it is destroyed, liblsl goes on searching for its stream

    def _offset(self, timeout: float) -> list[Chunk | ClockOffset]:
        if time.monotonic() < self._offset_due:
            return []
        try:
            offset = self._inlet.time_correction(timeout)
        except RuntimeError:  # no probe has been answered yet; try again at the next pull
            return []
        self._offset_due = time.monotonic() + _OFFSET_EVERY_S
        return [ClockOffset(self.header.id, self._lsl.local_clock() - offset, offset)]
