"""A recording as sources to publish."""

from collections.abc import Iterator
from pathlib import Path

from ...core.errors import InputError
from ...core.streams import Chunk, StreamHeader
from ...methods.timing.clock_sync import ClockSync
from ..xdf.reader import XdfReader, survey
from .outlet import Source


def replay_sources(path: Path) -> tuple[list[Source], list[str]]:
    """Return every stream of the file, with its clock offsets applied, and what is damaged."""
    contents = survey(path)
    if not contents.counts.total():
        raise InputError(f"{path} holds no samples to replay. `vepscope inspect` shows what it does hold.")
    sources = [
        Source(header, contents.counts[number], synchronised_chunks(path, number, contents.position))
        for number, header in contents.headers.items()
    ]
    return sources, [str(damage) for damage in contents.damage]


def synchronised_chunks(path: Path, stream: int, until: int | None = None) -> Iterator[Chunk]:
    """Yield one stream's samples, stamped on the recorder's clock."""
    sync = ClockSync()
    with XdfReader(path, lambda header: header.id == stream) as reader:
        for record in reader.read(until=until):
            if not isinstance(record, StreamHeader):
                yield from sync.push(record)
    yield from sync.finish()
