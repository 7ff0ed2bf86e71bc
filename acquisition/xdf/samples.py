"""Decodes the content of a samples chunk."""

import struct

import numpy as np

from ...core.streams import SAMPLE_TYPES, Chunk, StreamHeader
from .format import stamped_sample, unpack_length


def decode_samples(header: StreamHeader, content: bytes, previous_time: float) -> Chunk:
    """Decode what follows the stream id. Raises ValueError if it does not add up."""
    count, at = unpack_length(content, 0)
    text = header.format == "string"
    # The bytes at hand bound the count before anything is allocated for it.
    row_bytes = len(header.channels) * (2 if text else SAMPLE_TYPES[header.format].itemsize)
    if count * (1 + row_bytes) > len(content) - at:
        raise ValueError("it counts more samples than it holds")

    if not text and count * (9 + row_bytes) == len(content) - at:
        samples = np.frombuffer(content, stamped_sample(header), count, at)
        if (samples["stamp_bytes"] == 8).all():
            return Chunk(header.id, samples["time"].copy(), samples["values"].copy())

    times, rows = np.empty(count), []
    period = 1 / header.rate_hz if header.rate_hz else 0.0
    for sample in range(count):
        stamp_bytes = content[at] if at < len(content) else None
        if stamp_bytes not in (0, 8) or at + 1 + stamp_bytes > len(content):
            raise ValueError("a timestamp is malformed")
        previous_time = (
            struct.unpack_from("<d", content, at + 1)[0] if stamp_bytes else previous_time + period
        )
        times[sample] = previous_time
        at += 1 + stamp_bytes
        for _ in header.channels if text else (None,):
            size, at = unpack_length(content, at) if text else (row_bytes, at)
            rows.append(content[at : at + size])
            at += size
    if at != len(content):
        raise ValueError("its samples do not fill it")
    if text:
        values = np.array([row.decode(errors="replace") for row in rows], object)
    else:
        values = np.frombuffer(b"".join(rows), SAMPLE_TYPES[header.format])
    return Chunk(header.id, times, values.reshape(count, len(header.channels)))
