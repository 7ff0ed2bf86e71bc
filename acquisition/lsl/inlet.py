"""One LSL stream, as a source of records."""

import time
from typing import Any

import numpy as np

from ...core.lsl import load_lsl
from ...core.streams import Chunk, ClockOffset, StreamHeader, parse_header

_BUFFER_S = 360
_CONNECT_S = 5.0
_OFFSET_EVERY_S = 2.0
_PULL_SAMPLES = 1024
_ANSWER_S = 1.0
_SEARCH_S = 1.0  # liblsl looks for at least this long before it turns to another outlet


def describe(info: Any, stream: int) -> StreamHeader:
    """Fetch a discovered stream's full description, without becoming its consumer."""
    return parse_header(stream, load_lsl().StreamInlet(info).info(_CONNECT_S).as_xml())


class Inlet:
    """A connection to one LSL stream.

    Connecting blocks for about a second, and raises RuntimeError if the stream does not answer.

    It stays with one outlet. Once that has gone, liblsl would go on with any that has the same source id,
    even one of another LSL session, so the connection ends there.
    """

    def __init__(self, info: Any, stream: int, recover: bool) -> None:
        self._lsl = load_lsl()
        self._info = info
        self.uid = info.uid()
        self.began = time.monotonic()
        # Without `recover`, liblsl discards what it holds of a stream that has gone.
        self._inlet: Any = self._lsl.StreamInlet(info, max_buflen=_BUFFER_S, recover=recover, as_numpy=True)
        self.header = parse_header(stream, self._inlet.info(_CONNECT_S).as_xml())
        if self.header.format == "int64":  # which pylsl refuses on Windows, although liblsl has it
            self._inlet.do_pull_chunk = self._lsl.lib.lib.lsl_pull_chunk_l
        self._inlet.open_stream(_CONNECT_S)
        self.lost = False
        """True once its outlet is known to have gone."""
        self._last_time: float | None = None
        self._offset_due = 0.0
        self._held = self._offset(timeout=2.0)
        self.ready = time.monotonic()

    def pull(self) -> list[Chunk | ClockOffset]:
        """Return all that has arrived, without waiting."""
        held = self._held
        self._held = []
        if self.lost:
            return held
        offsets = self._offset(timeout=0.0)
        chunks = self._arrived()
        if self._inlet.was_clock_reset():  # which is how liblsl tells that it has turned to another outlet
            self.close()
            return [*held, *_until_break(chunks, self._last_time)]
        if chunks:
            self._last_time = float(chunks[-1].times[-1])
        return [*held, *offsets, *chunks]

    def peek(self) -> list[Chunk]:
        """Return the samples that the next pull will begin with."""
        self._held = self.pull()
        return [record for record in self._held if isinstance(record, Chunk)]

    def outlet_answers(self) -> bool:
        """Ask whether the outlet is still there. Discovery goes on listing one for seconds after its end."""
        try:
            return self._lsl.StreamInlet(self._info, recover=False).info(_ANSWER_S).uid() == self.uid
        except RuntimeError:
            return False

    def renew_offset(self) -> None:
        """Have the next pull measure the clock offset."""
        self._offset_due = 0.0

    def close(self) -> None:
        """End the connection, and free its ports."""
        self.lost = True
        if self._inlet is not None:
            self._inlet.close_stream()
            self._inlet = None  # until it is destroyed, liblsl goes on searching for its stream

    def _arrived(self) -> list[Chunk]:
        chunks = []
        try:
            while True:
                values, times = self._inlet.pull_chunk(max_samples=_PULL_SAMPLES)
                if len(times):
                    chunks.append(Chunk(self.header.id, times, _decoded(values)))
                if len(times) < _PULL_SAMPLES:
                    break
        except self._lsl.util.LostError:
            self.lost = True
        return chunks

    def _offset(self, timeout: float) -> list[Chunk | ClockOffset]:
        if time.monotonic() < self._offset_due:
            return []
        try:
            offset = self._inlet.time_correction(timeout)
        except RuntimeError:  # no probe has been answered yet; try again at the next pull
            return []
        self._offset_due = time.monotonic() + _OFFSET_EVERY_S
        return [ClockOffset(self.header.id, self._lsl.local_clock() - offset, offset)]


def _decoded(values: np.ndarray) -> np.ndarray:
    """pylsl gives text as bytes. Those that are not UTF-8 are escaped, so that the file still gets them."""
    if values.dtype != object:
        return values
    return np.array([[raw.decode(errors="surrogateescape") for raw in row] for row in values], object)


def _until_break(chunks: list[Chunk], last_time: float | None) -> list[Chunk]:
    """Return the samples that follow the last one too closely to be another outlet's."""
    if not chunks or last_time is None:
        return []
    times = np.concatenate([chunk.times for chunk in chunks])
    values = np.concatenate([chunk.values for chunk in chunks])
    unbroken = np.logical_and.accumulate(np.abs(np.diff(times, prepend=last_time)) < _SEARCH_S)
    return [Chunk(chunks[0].stream, times[unbroken], values[unbroken])] if unbroken.any() else []
