"""Decodes the content of a samples chunk."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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

    starts, stamps, texts = _walk(content, at, count, len(header.channels) if text else 0, row_bytes)
    if not count:
        return Chunk(header.id, np.empty(0), np.empty((0, len(header.channels))))
    raw = np.frombuffer(content, np.uint8)
    stated = np.flatnonzero(stamps)
    known = np.r_[previous_time, raw[starts[stated, None] + np.arange(-8, 0)].view("<f8").ravel()]
    latest = np.cumsum(stamps > 0)
    with np.errstate(all="ignore"):  # a damaged timestamp may be anything
        times = known[latest] + (np.arange(count) - np.r_[-1, stated][latest]) * (
            1 / header.rate_hz if header.rate_hz else 0.0
        )
    if text:
        return Chunk(header.id, times, np.array(texts, object).reshape(count, -1))
    return Chunk(
        header.id, times, sliding_window_view(raw, row_bytes)[starts].view(SAMPLE_TYPES[header.format])
    )


def _walk(
    content: bytes, at: int, count: int, n_texts: int, row_bytes: int
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return where each sample's values start, the length of its timestamp, and the texts if it holds any."""
    flags = []
    texts = []
    try:
        for _ in range(count):
            flags.append(at)
            at += 1 + content[at]
            if not n_texts:
                at += row_bytes
                continue
            for _ in range(n_texts):
                size, at = unpack_length(content, at)
                texts.append(content[at : (at := at + size)].decode(errors="replace"))
    except IndexError:
        at = -1
    if at != len(content):
        raise ValueError("its samples do not fill it")
    places = np.array(flags, int)
    stamps = np.frombuffer(content, np.uint8)[places]
    if (stamps & 0xF7).any():
        raise ValueError("a timestamp is malformed")
    return places + 1 + stamps, stamps, texts
