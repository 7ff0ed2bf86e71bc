"""The records that an engine needs from one recording, which may still be growing."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ...acquisition.measured_rates import MeasuredRates
from ...acquisition.stream_choice import (
    SeveralMarkerStreamsError,
    choose_sampled,
    choose_wiring,
    listing,
    other_rates,
)
from ...acquisition.xdf.reader import XdfReader
from ...core.errors import InputError
from ...core.settings.file import changed
from ...core.settings.schema import NONE, Settings
from ...core.streams import Chunk, ClockOffset, StreamHeader
from ...core.wiring import Wiring
from .surveying.survey import Survey


class RecordingReader:
    """Reads the records that an engine needs from one recording, which may still be growing.

    Reads the markers ahead of the samples, so no marker that is in the file can come too late.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.wiring: Wiring | None = None
        self._scanner = XdfReader(path, lambda _: False)
        self._rates = MeasuredRates(path)
        self._headers: list[StreamHeader] = []  # with their true rates
        self._survey: Survey | None = None
        self._growing = True
        self._readers: dict[int, XdfReader] = {}
        self._evidence: tuple[Settings, list[StreamHeader], list[int]] | None = None

    @property
    def closed_by_recorder(self) -> bool:
        """Whether every stream has its footer."""
        return self._scanner.closed_by_recorder

    @property
    def contents(self) -> XdfReader:
        """The streams and their counts, in the part that has been scanned."""
        return self._scanner

    @property
    def scanned_bytes(self) -> int:
        """How far the file has been scanned."""
        return self._scanner.position

    @property
    def samples_recorded(self) -> int:
        """The amplifier's samples in the part that has been scanned."""
        return self._scanner.counts[self.wiring.amplifier.id] if self.wiring else 0

    @property
    def samples_read(self) -> int:
        """The amplifier's samples that have been handed out."""
        reader = self._readers.get(self.wiring.amplifier.id) if self.wiring else None
        return reader.counts[self.wiring.amplifier.id] if reader and self.wiring else 0

    @property
    def damage(self) -> tuple[str, ...]:
        """A sentence for each damaged stretch of the file."""
        found = {
            each.start: each for reader in (self._scanner, *self._readers.values()) for each in reader.damage
        }
        return tuple(f"{self.path.name} is damaged. {found[start]}" for start in sorted(found))

    @property
    def reports(self) -> list[str]:
        """A sentence for each repair or doubt in finding the stimuli."""
        of_rates = self._rates.reports(self._scanner.headers.values())
        return [*of_rates, *(self._survey.reports if self._survey else ())]

    @property
    def codes(self) -> Counter[str]:
        """How often each code has come on the likeliest trigger channel."""
        return self._survey.codes if self._survey else Counter()

    @property
    def conditions(self) -> Counter[str]:
        """How often each condition has come among the first stimuli."""
        return self._survey.conditions if self._survey else Counter()

    @property
    def intervals_s(self) -> list[float]:
        """The time from each of the first stimuli to the next."""
        return self._survey.intervals_s if self._survey else []

    def scan(self, *, growing: bool) -> None:
        """Take note of all that the file holds by now."""
        self._growing = growing
        for _ in self._scanner.read(growing=growing):
            pass

    def choose(self, settings: Settings) -> Wiring | None:
        """Choose the streams on the evidence so far. If that is ambiguous, the earlier choice stays."""
        try:
            self._choose_streams(settings)
        finally:
            if self._survey:
                self._survey.advance(self._scanner.position, ended=not self._growing)
            self.wiring = self._survey.wiring if self._survey else None
        return self.wiring

    def require_wiring(self, settings: Settings) -> Wiring:
        """Return the chosen streams, or raise InputError with those that the file has."""
        if self.wiring:
            return self.wiring
        if choose_sampled(self._headers, settings, self._empty())[0]:
            raise self._lacks("photodiode", "photodiode.stream", settings.photodiode.stream)
        raise self._lacks("amplifier", "streams.amplifier", settings.streams.amplifier)

    def no_markers(self, settings: Settings) -> InputError:
        """Return the error for a recording without events."""
        problem = self._lacks("marker", "streams.markers", settings.streams.markers)
        return InputError(
            f"{problem}\nIf the events are codes on a channel, name it with --set trigger.channel=NAME. If "
            "they are in a log on another clock, give --set events.log=FILE --set photodiode.channel=NAME."
            + "".join(f"\n{text}" for text in self.reports)
        )

    def texts(self) -> Iterator[Chunk | ClockOffset]:
        """Yield the markers and details that have been scanned but not read.

        The caller may stop and return.
        """
        assert self.wiring
        for header in (*self.wiring.marker_streams, *self.wiring.detail_streams):
            yield from self._unread(header)

    def samples(self) -> Iterator[Chunk | ClockOffset]:
        """Yield the unread samples of the light and the codes, and then those of the amplifier."""
        assert self.wiring
        amplifier = self.wiring.amplifier
        others = [each for each in (self.wiring.light, self.wiring.trigger) if each and each != amplifier]
        for header in (*others, amplifier):
            yield from self._unread(header)

    def rewind(self) -> None:
        """Have the next read start from the file's beginning."""
        while self._readers:
            self._readers.popitem()[1].close()

    def close(self) -> None:
        """Close the file."""
        self.rewind()
        self._scanner.close()
        self._rates.close()
        if self._survey:
            self._survey.close()

    def _choose_streams(self, settings: Settings) -> None:
        declared = self._scanner.headers.values()
        headers = self._rates.corrected(declared, settings, self._scanner.position, ended=not self._growing)
        self._headers = headers
        evidence = (settings, headers, self._empty())
        if evidence == self._evidence:
            return
        try:
            self._begin_survey(choose_wiring(headers, settings, evidence[2]), settings)
        except SeveralMarkerStreamsError:
            if self._growing and not self._survey:  # the signals can be shown, until our presenter settles it
                without = changed(settings, {"streams.markers": NONE})
                self._begin_survey(choose_wiring(headers, without, evidence[2]), settings)
            raise
        self._evidence = evidence

    def _begin_survey(self, declared: Wiring | None, settings: Settings) -> None:
        if self._survey:
            self._survey.close()
        self._survey = declared and Survey(
            self.path, declared, other_rates(self._headers, declared.amplifier), settings
        )

    def _unread(self, header: StreamHeader) -> Iterator[Chunk | ClockOffset]:
        if header.id not in self._readers:
            self._readers[header.id] = XdfReader(self.path, lambda other: other.id == header.id)
        for record in self._readers[header.id].read(until=self._scanner.position):
            if not isinstance(record, StreamHeader):
                yield record

    def _empty(self) -> list[int]:
        return [stream for stream in self._scanner.headers if not self._scanner.counts[stream]]

    def _lacks(self, kind: str, key: str, wanted: str) -> InputError:
        return InputError(
            f"{self.path.name} has no {kind} stream{f' {wanted!r}' if wanted else ''} with samples. If it "
            "is among these, name it with --set "
            f"{key}=NAME:{listing(self._scanner.headers.values(), self._empty())}"
            + "".join(f"\n{text}" for text in self.damage[:3])
        )
