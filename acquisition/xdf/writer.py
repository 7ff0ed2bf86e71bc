"""Appends records to an XDF file."""

import os
import struct
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np

from ...core.errors import InputError
from ...core.streams import Chunk, ClockOffset, StreamHeader
from .format import BOUNDARY, MAGIC, Tag, pack_length, stamped_sample

_DECLARATION = '<?xml version="1.0"?>'


@dataclass
class _Written:
    header: StreamHeader
    count: int = 0
    first: float = 0.0
    last: float = 0.0


class XdfWriter:
    """Every record goes to the operating system at once, so a reader can follow and a crash loses none."""

    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("xb")
        except FileExistsError:
            raise InputError(
                f"{path} exists, and recordings are never overwritten. Choose another name."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
        self._streams: dict[int, _Written] = {}
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        self._file.write(MAGIC)
        info = f"{_DECLARATION}<info><version>1.0</version><datetime>{now}</datetime></info>"
        self._append(Tag.FILE_HEADER, info.encode())

    def write(self, record: StreamHeader | Chunk | ClockOffset) -> None:
        if isinstance(record, StreamHeader):
            self._streams[record.id] = _Written(record)
            self._append(Tag.STREAM_HEADER, struct.pack("<I", record.id) + record.xml.encode())
        elif isinstance(record, ClockOffset):
            self._append(Tag.CLOCK_OFFSET, struct.pack("<Idd", record.stream, record.time, record.offset))
        elif count := len(record.times):
            stream = self._streams[record.stream]
            start = struct.pack("<I", record.stream) + pack_length(count)
            self._append(Tag.SAMPLES, start + _encode(stream.header, record))
            stream.first = stream.first if stream.count else float(record.times[0])
            stream.last = float(record.times[-1])
            stream.count += count

    def checkpoint(self) -> None:
        """Mark a place from which a reader can resume after damage, and force the file onto the disk."""
        self._append(Tag.BOUNDARY, BOUNDARY)
        os.fsync(self._file.fileno())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._file:
            for number, stream in self._streams.items():
                footer = (
                    f"{_DECLARATION}<info><first_timestamp>{stream.first!r}</first_timestamp>"
                    f"<last_timestamp>{stream.last!r}</last_timestamp>"
                    f"<sample_count>{stream.count}</sample_count></info>"
                )
                self._append(Tag.FOOTER, struct.pack("<I", number) + footer.encode())
            os.fsync(self._file.fileno())

    def _append(self, tag: Tag, content: bytes) -> None:
        self._file.write(pack_length(len(content) + 2) + struct.pack("<H", tag) + content)
        self._file.flush()


def _encode(header: StreamHeader, chunk: Chunk) -> bytes:
    if header.format != "string":
        samples = np.empty(len(chunk.times), stamped_sample(header))
        samples["stamp_bytes"] = 8
        samples["time"] = chunk.times
        samples["values"] = chunk.values
        return samples.tobytes()
    parts = []
    for time, texts in zip(chunk.times, chunk.values, strict=True):
        parts.append(struct.pack("<Bd", 8, time))
        for text in texts:
            raw = text.encode(errors="surrogateescape")  # which gives back the bytes that a stream sent
            parts += [pack_length(len(raw)), raw]
    return b"".join(parts)
