"""A recording's streams, markers, gaps and damage, read in bounded memory."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...acquisition.stream_choice import carries_markers
from ...acquisition.xdf.reader import XdfReader
from ...core.channels.layout import make_layout
from ...core.errors import InputError
from ...core.markers.labels import label_columns, marker_text
from ...core.run.summary import ClockQuality
from ...core.settings.schema import Settings
from ...core.streams import Chunk, ClockOffset, StreamHeader
from ...core.text.counting import counted
from ...methods.timing.clock_sync import ClockSync
from ..engine.clock.gaps import Block
from ..engine.clock.sampled_stream import SampledStream
from ..results.warnings import guessed_inputs
from .recording_reader import RecordingReader
from .surveying.event_reports import listed

_MOST_LABELS = 10_000


class StreamFacts:
    """What `inspect` tells of one stream."""

    def __init__(self, header: StreamHeader) -> None:
        self.header = header
        self.count = 0
        self.offsets = 0
        self.first = math.inf
        self.last = -math.inf
        """On the recorder's clock."""
        self.labels: Counter[str] = Counter()
        self._sync = ClockSync()
        self._sampled = None if carries_markers(header) else SampledStream(header, 0, lambda v: v[:, :0])

    @property
    def clock(self) -> ClockQuality | None:
        """The true rate, jitter and gaps of a sampled stream."""
        return self._sampled.clock.quality() if self._sampled and self.count else None

    @property
    def in_bursts(self) -> bool:
        """Whether its samples carry the time at which their burst arrived."""
        return bool(self._sampled and self._sampled.bursts.in_bursts)

    def push(self, record: Chunk | ClockOffset) -> None:
        """Take one of the stream's records."""
        self.offsets += isinstance(record, ClockOffset)
        self._note(self._sampled.push(record) if self._sampled else self._sync.push(record))

    def finish(self) -> None:
        """Count the samples that were still held back."""
        self._note(self._sampled.finish() if self._sampled else self._sync.finish())

    def _note(self, pieces: Iterable[Block | Chunk]) -> None:
        for piece in pieces:
            self.count += len(piece.times)
            self.first = min(self.first, np.min(piece.times))
            self.last = max(self.last, np.max(piece.times))
            if not self._sampled:
                texts = map(marker_text, piece.values[:, label_columns(self.header, 0)])
                self.labels.update(
                    text for text in texts if len(self.labels) < _MOST_LABELS or text in self.labels
                )


def inspect_recording(path: Path) -> tuple[list[StreamFacts], list[str]]:
    """Return each stream's facts, and what is amiss with the file."""
    streams: dict[int, StreamFacts] = {}
    with XdfReader(path) as reader:
        for record in reader.read():
            if isinstance(record, StreamHeader):
                streams[record.id] = StreamFacts(record)
            else:
                streams[record.stream].push(record)
    for facts in streams.values():
        facts.finish()
    return list(streams.values()), list(_problems(reader, list(streams.values())))


def inspect_use(path: Path, settings: Settings) -> tuple[list[str], list[str]]:
    """Return lines on how an analysis would use the recording's channels, and its repairs and doubts."""
    reader = RecordingReader(path)
    try:
        reader.scan(growing=False)
        wiring = reader.choose(settings)
        if wiring is None:
            return [], []
        # What is analysed does not rest on the rate, which may be one that only `inspect` takes.
        layout = make_layout(replace(wiring, amplifier=replace(wiring.amplifier, rate_hz=1000)), settings)
    except InputError as error:
        return [], [f"With these settings it cannot be analysed. {error}"]
    finally:
        reader.close()
    amplifier = wiring.amplifier
    amplifier = wiring.amplifier
    lines = [
        f"Analysed: {len(layout.channels)} of the {counted(len(amplifier.channels), 'channel')} of "
        f"#{amplifier.id}."
    ]
    lines += [
        f"Recorded only, as {kind}: {', '.join(names)}" for kind, names in layout.others_by_kind.items()
    ]
    if reader.codes:
        lines.append(f"Trigger codes: {listed(reader.codes, 40)}")
    return lines, [*reader.reports, *layout.warnings, *guessed_inputs(layout)]


def _problems(reader: XdfReader, streams: list[StreamFacts]) -> Iterator[str]:
    yield from map(str, reader.damage)
    if streams and not reader.closed_by_recorder:
        yield "A stream has no footer: the recorder is still running, or was cut short."
    for facts in streams:
        stated = reader.footers.get(facts.header.id)
        if stated is not None and abs(stated - facts.count) > 1:  # LabRecorder is often off by one
            yield (
                f"The footer of #{facts.header.id} counts {stated:,} samples, but the file holds "
                f"{facts.count:,}."
            )
        if facts.in_bursts:
            yield f"The samples of #{facts.header.id} come in bursts, each counted back from its last."
    filled = [facts for facts in streams if facts.count]
    longest = max(filled, key=lambda facts: facts.count, default=None)
    for facts in filled:
        if longest and (apart_s := max(facts.first - longest.last, longest.first - facts.last)) > 1:
            distance = f"{apart_s / 3600:,.1f} hours" if apart_s > 3600 else f"{apart_s:.0f} s"
            yield (
                f"#{facts.header.id} lies {distance} away from #{longest.header.id}. They may be on "
                "different clocks."
            )
