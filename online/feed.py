"""Feeds an engine from a recording, which may still be growing."""

from collections.abc import Iterator
from pathlib import Path
from typing import Self

from ..acquisition.choice import choose_amplifier, choose_markers, listing
from ..acquisition.xdf.reader import XdfReader
from ..core.errors import InputError
from ..core.settings import StreamSettings
from ..core.streams import Chunk, ClockOffset, StreamHeader


class Feed:
    """Reads the markers ahead of the samples, so no marker that is in the file can come too late."""

    def __init__(self, path: Path, settings: StreamSettings) -> None:
        self.path = path
        self.amplifier: StreamHeader | None = None
        self.markers: StreamHeader | None = None
        self._settings = settings
        self._survey = XdfReader(path, lambda _: False)
        self._readers: dict[int, XdfReader] = {}

    @property
    def closed_by_recorder(self) -> bool:
        return self._survey.closed_by_recorder

    @property
    def samples_recorded(self) -> int:
        return self._survey.counts[self.amplifier.id] if self.amplifier else 0

    @property
    def samples_read(self) -> int:
        reader = self._readers.get(self.amplifier.id) if self.amplifier else None
        return reader.counts[self.amplifier.id] if reader and self.amplifier else 0

    @property
    def damage(self) -> tuple[str, ...]:
        found = {each.start: each for reader in (self._survey, *self._readers.values()) for each in reader.damage}
        return tuple(f"{self.path.name} is damaged. {found[start]}" for start in sorted(found))

    def scan(self, *, growing: bool) -> None:
        """Take note of all that the file holds by now."""
        for _ in self._survey.read(growing=growing):
            pass

    def choose(self) -> bool:
        """Choose the streams on the evidence so far. Return True if that overturns an earlier choice."""
        headers, empty = list(self._survey.headers.values()), self._empty()
        before = (self.amplifier, self.markers)
        self.amplifier = choose_amplifier(headers, self._settings.amplifier, empty)
        self.markers = choose_markers(headers, self._settings.markers, empty)
        return any(old and old != new for old, new in zip(before, (self.amplifier, self.markers), strict=True))

    def require_amplifier(self) -> StreamHeader:
        if self.amplifier is None:
            raise self._lacks("amplifier", "streams.amplifier", self._settings.amplifier)
        return self.amplifier

    def require_markers(self) -> None:
        if self.markers is None:
            raise self._lacks("marker", "streams.markers", self._settings.markers)

    def records(self) -> Iterator[Chunk | ClockOffset]:
        """Yield what has been scanned but not yet read. The caller may stop, and come back later."""
        for header in filter(None, (self.markers, self.amplifier)):
            if header.id not in self._readers:
                self._readers[header.id] = XdfReader(self.path, lambda other, id=header.id: other.id == id)
            for record in self._readers[header.id].read(until=self._survey.position):
                if not isinstance(record, StreamHeader):
                    yield record

    def rewind(self) -> None:
        while self._readers:
            self._readers.popitem()[1].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.rewind()
        self._survey.close()

    def _empty(self) -> list[int]:
        return [stream for stream in self._survey.headers if not self._survey.counts[stream]]

    def _lacks(self, kind: str, key: str, wanted: str) -> InputError:
        return InputError(
            f"{self.path} has no {kind} stream{f' {wanted!r}' if wanted else ''} with samples. If it is among "
            f"these, name it with --set {key}=NAME:{listing(self._survey.headers.values(), self._empty())}"
        )
