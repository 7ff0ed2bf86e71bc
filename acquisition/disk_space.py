"""Whether a recording has room."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from ..core.streams import SAMPLE_TYPES, StreamHeader

RESERVE_BYTES = 200e6
_RESERVE_S = 600.0


def bytes_per_second(stream: StreamHeader) -> float:
    """Return how fast a stream fills an XDF file."""
    return stream.rate_hz * (9 + len(stream.channels) * SAMPLE_TYPES[stream.format].itemsize)


def disk_warning(folder: Path, streams: Iterable[StreamHeader]) -> str:
    """Return a warning, or nothing while ten more minutes fit with 200 MB to spare."""
    try:
        free = shutil.disk_usage(folder).free
        rate = max(sum(map(bytes_per_second, streams)), 1)
    except OSError as error:
        return f"DISK GONE: {folder} cannot be reached ({error.strerror})."
    if free >= RESERVE_BYTES + rate * _RESERVE_S:
        return ""
    return (
        f"DISK NEARLY FULL: {free / 1e6:,.0f} MB are left, for {free / rate / 60:,.0f} min. Free some space "
        "now."
    )
