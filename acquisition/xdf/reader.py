"""Reads an XDF file record by record, in bounded memory, while it may still be growing."""

import os
import re
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ...core.errors import InputError
from ...core.streams import MAX_HEADER_BYTES, Chunk, ClockOffset, StreamHeader, parse_header
from .format import BOUNDARY, MAGIC, Tag, unpack_length
from .samples import decode_samples

MAX_CHUNK_BYTES = 2**28
MAX_STREAMS = 1000
_SCAN_BYTES = 2**20
_PEEK_BYTES = 24  # the longest length, a tag, a stream id and the longest count

Record = StreamHeader | Chunk | ClockOffset


@dataclass(frozen=True)
class Damage:
    start: int
    end: int
    reason: str

    def __str__(self) -> str:
        return f"{self.end - self.start:,} bytes from byte {self.start:,} were skipped: {self.reason}."


class XdfReader:
    """`wanted` picks the streams whose samples and offsets are yielded. The others are only counted."""

    def __init__(self, path: Path, wanted: Callable[[StreamHeader], bool] = lambda _: True) -> None:
        self.path = path
        self.position = 0
        self.headers: dict[int, StreamHeader] = {}
        self.counts: Counter[int] = Counter()
        self.footers: dict[int, int | None] = {}
        """The sample count that each closed stream's footer states."""
        self.damage: list[Damage] = []
        self._wanted = wanted
        self._last_times: dict[int, float] = {}
        try:
            # Unbuffered, or a growing file's old end would be remembered.
            self._file = path.open("rb", buffering=0)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        if not MAGIC.startswith(self._read_at(0, len(MAGIC))):
            self._file.close()
            raise InputError(f"{path} is not an XDF file. Give a .xdf recording or a session folder.")

    @property
    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    @property
    def closed_by_recorder(self) -> bool:
        return bool(self.headers) and self.footers.keys() >= self.headers.keys()

    def read(self, *, growing: bool = False, until: int | None = None) -> Iterator[Record]:
        """Yield the whole records from the last one read. In a `growing` file, half a record is no damage."""
        size = self.size if until is None else until
        self.position = max(self.position, len(MAGIC))
        while self.position < size:
            start = self.position
            peek = self._read_at(start, min(_PEEK_BYTES, size - start))
            try:
                frame = _frame(peek, size - start)
            except ValueError as error:
                if self._resynchronise(str(error), size, growing):
                    continue
                return
            if frame is None:
                if not growing:
                    self._resynchronise("a chunk runs past the end of the file", size, growing)
                    continue
                return
            tag, content_at, length = frame
            self.position = start + length
            try:
                record = self._decode(tag, peek[content_at:length], start + content_at, length - content_at)
            except (ValueError, struct.error) as error:
                self._note(start, f"a chunk is unreadable, as {error}")
                continue
            if record is not None:
                yield record

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _decode(self, tag: int, peek: bytes, at: int, length: int) -> Record | None:
        if tag in (Tag.FILE_HEADER, Tag.BOUNDARY):
            return None
        (stream,) = struct.unpack_from("<I", peek)
        if tag != Tag.SAMPLES and length > (20 if tag == Tag.CLOCK_OFFSET else MAX_HEADER_BYTES):
            raise ValueError("it is longer than its kind may be")
        if tag == Tag.STREAM_HEADER:
            if len(self.headers) >= MAX_STREAMS:
                raise ValueError(f"the file has over {MAX_STREAMS} streams")
            if stream in self.headers:
                raise ValueError(f"stream {stream} is described a second time")
            header = parse_header(stream, self._read_at(at + 4, length - 4).decode(errors="replace"))
            self.headers[stream] = header
            return header
        if stream not in self.headers:
            raise ValueError(f"stream {stream} has no header")
        if tag == Tag.FOOTER:
            stated = re.search(rb"<sample_count>\s*(\d{1,18})\s*<", self._read_at(at + 4, length - 4))
            self.footers[stream] = int(stated[1]) if stated else None
            return None
        if not self._wanted(self.headers[stream]):
            self.counts[stream] += unpack_length(peek, 4)[0] if tag == Tag.SAMPLES else 0
            return None
        content = self._read_at(at + 4, length - 4)
        if tag == Tag.CLOCK_OFFSET:
            return ClockOffset(stream, *struct.unpack("<dd", content))
        chunk = decode_samples(self.headers[stream], content, self._last_times.get(stream, 0.0))
        if not len(chunk.times):
            return None
        self.counts[stream] += len(chunk.times)
        self._last_times[stream] = float(chunk.times[-1])
        return chunk

    def _resynchronise(self, reason: str, size: int, growing: bool) -> bool:
        """Skip to the next boundary. Return False if a growing file has none yet."""
        start = self.position
        for at in range(start, size, _SCAN_BYTES):
            found = self._read_at(at, min(_SCAN_BYTES + len(BOUNDARY), size - at)).find(BOUNDARY)
            if found >= 0:
                self.position = at + found + len(BOUNDARY)
                break
        else:
            if growing:
                return False
            self.position = size
        self._note(start, reason)
        return True

    def _note(self, start: int, reason: str) -> None:
        if self.damage and self.damage[-1].end == start:
            earlier = self.damage.pop()
            start = earlier.start
            reason = earlier.reason
        self.damage.append(Damage(start, self.position, reason))

    def _read_at(self, at: int, length: int) -> bytes:
        self._file.seek(at)
        return self._file.read(length)


def survey(path: Path) -> XdfReader:
    """Return a closed reader that has counted every stream's samples, without decoding any."""
    with XdfReader(path, lambda _: False) as reader:
        for _ in reader.read():
            pass
    return reader


def _frame(peek: bytes, available: int) -> tuple[int, int, int] | None:
    """Return a chunk's tag, where its content starts and its whole length, or None if it is not all there."""
    if peek[0] in (1, 4, 8) and len(peek) < peek[0] + 3:
        return None
    length, at = unpack_length(peek, 0)
    (tag,) = struct.unpack_from("<H", peek, at)
    if not (Tag.FILE_HEADER <= tag <= Tag.FOOTER and 2 <= length <= MAX_CHUNK_BYTES):
        raise ValueError("a chunk's tag or length is malformed, or it is over 256 MB")
    return (tag, at + 2, at + length) if at + length <= available else None
