"""The byte layout of XDF 1.0, shared by the reader and the writer."""

import struct
from enum import IntEnum

import numpy as np

from ...core.streams import SAMPLE_TYPES, StreamHeader

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    FOOTER = 6


def pack_length(length: int) -> bytes:
    if length < 2**8:
        return struct.pack("<BB", 1, length)
    return struct.pack("<BI", 4, length) if length < 2**32 else struct.pack("<BQ", 8, length)


def unpack_length(data: bytes, at: int) -> tuple[int, int]:
    """Return a length and the place after it. Raises ValueError if none is there."""
    width = data[at] if at < len(data) else 0
    end = at + 1 + width
    if width not in (1, 4, 8) or end > len(data):
        raise ValueError("a length is malformed")
    return int.from_bytes(data[at + 1 : end], "little"), end


def stamped_sample(header: StreamHeader) -> np.dtype:
    """The layout of a numeric sample that carries its timestamp."""
    values = ("values", SAMPLE_TYPES[header.format], (len(header.channels),))
    return np.dtype([("stamp_bytes", "u1"), ("time", "<f8"), values])
