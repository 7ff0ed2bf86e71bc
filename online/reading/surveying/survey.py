"""Reads a recording ahead of the engine, and settles what only its samples and markers can tell.

The engine starts afresh whenever the answer changes. So its final results rest on the whole recording,
whether that was followed as it grew or read at once.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ....acquisition.xdf.reader import XdfReader
from ....core.markers.kinds import RECURRING
from ....core.markers.labels import label_columns
from ....core.presenter_streams import OUR_MARKERS
from ....core.settings.schema import Settings
from ....core.streams import Chunk, StreamHeader
from ....core.text.counting import some
from ....core.wiring import Line, Wiring, trigger_candidates
from ....methods.timing.levels import LevelFinder
from . import event_reports
from .event_source import LineReading, best_line, codes_outweigh, read_line
from .evidence import BehaviourWatch, MarkerCensus
from .stimulus_choice import StimulusChoice, among_events, among_markers

_MOST_LINES = 32
_GROWTH = 1.05  # by which a long line, or a long list of markers, must have grown to be judged again


class Survey:
    """Completes the wiring that the streams' descriptions gave, on the evidence of what they hold."""

    def __init__(
        self, path: Path, declared: Wiring, other_rates: Sequence[StreamHeader], settings: Settings
    ) -> None:
        self.declared = declared
        self.wiring = declared
        self.reports: list[str] = []
        """A sentence for each repair or doubt."""
        self.codes: Counter[str] = Counter()
        """Those on the likeliest trigger channel."""
        self.conditions: Counter[str] = Counter()
        """Those of the first stimuli."""
        self.intervals_s: list[float] = []
        """From each of the first stimuli to the next."""
        self._settings = settings
        markers = declared.markers
        self._ours = bool(markers and (markers.source_id == OUR_MARKERS or markers.coded_pulses))
        self._markers_are_given = self._ours or bool(markers and settings.streams.markers)
        self._censuses = {
            header.id: MarkerCensus(header, label_columns(header, settings.events.column))
            for header in declared.marker_streams
        }
        self._watch = BehaviourWatch(declared.amplifier)
        self._finders = [(line, LevelFinder(line[0].rate_hz)) for line in self._lines(other_rates)]
        self._reader = XdfReader(path, self._wanted)
        self._judged: tuple[int, int, bool] | None = None

    def advance(self, until: int, *, ended: bool) -> None:
        """Take in the file up to this byte, and judge again if there is news."""
        for record in self._reader.read(until=until):
            if isinstance(record, Chunk):
                self._take(record)
        if ended:
            self._watch.finish()
            for _, finder in self._finders:
                finder.finish()
        if self._has_news(ended):
            self._judge(ended)
        column = 2 if self._is_numbered() else 0
        self.wiring = replace(self.wiring, marker_column=column, behaviours=self._watch.behaviours())

    def close(self) -> None:
        """Close the file."""
        self._reader.close()

    def _lines(self, other_rates: Sequence[StreamHeader]) -> list[Line]:
        declared = self.declared
        if self._settings.trigger.channel:
            trigger = declared.trigger
            return [(trigger, column) for column in declared.trigger_columns] if trigger else []
        if self._markers_are_given:
            return []
        return trigger_candidates([declared.amplifier, *other_rates])[:_MOST_LINES]

    def _wanted(self, header: StreamHeader) -> bool:
        if header.id == self.declared.amplifier.id and self._watch.watching:
            return True
        surveyed = [*self.declared.marker_streams, *(line[0] for line, _ in self._finders)]
        return any(each.id == header.id for each in surveyed)

    def _take(self, chunk: Chunk) -> None:
        if census := self._censuses.get(chunk.stream):
            census.push(chunk)
        if chunk.stream == self.declared.amplifier.id and self._watch.watching:
            self._watch.push(chunk)
        for (header, column), finder in self._finders:
            if chunk.stream == header.id:
                finder.push(chunk.values[:, column])

    def _has_news(self, ended: bool) -> bool:
        levels = sum(finder.count + finder.begun for _, finder in self._finders)
        markers = sum(len(census.timed) for census in self._censuses.values())
        if self._judged:
            old_levels, old_markers, had_ended = self._judged
            growth = 1 if ended else _GROWTH
            if levels <= old_levels * growth and markers <= old_markers * growth and ended == had_ended:
                return False
        self._judged = (levels, markers, ended)
        return True

    def _is_numbered(self) -> bool:
        return any(census.numbered for census in self._censuses.values())

    def _judge(self, ended: bool) -> None:
        settings = self._settings
        markers = among_markers(list(self._censuses.values()), self.declared, settings, ours=self._ours)
        readings = [
            read_line(line, levels, settings) for line, finder in self._finders if (levels := finder.levels())
        ]
        line = best_line(readings, settings)
        self.codes = line.codes if line else Counter()
        codes = among_events(
            line.timed_codes() if line else [], self.codes, self.declared, settings, guess=True
        )

        from_codes = not self.declared.markers or (
            not self._markers_are_given and codes_outweigh(codes.stimuli, markers.stimuli, settings)
        )
        chosen = codes if from_codes else markers
        wiring = replace(
            self.declared,
            non_stimuli=chosen.non_stimuli,
            port=chosen.port,
            timing_marker=chosen.timing_marker,
        )
        if from_codes:
            wiring = replace(wiring, markers=None, further_markers=())
            self.wiring = self._with_line(wiring, line, unclear=bool(readings))
        else:
            self.wiring = self._with_line(wiring, line if settings.trigger.channel else None, unclear=False)

        self.conditions = chosen.conditions
        self.intervals_s = chosen.intervals_s
        on_source = self._on_codes(line, markers.labels) if from_codes else self._on_markers(markers, line)
        self.reports = [*on_source, *chosen.reports]
        if line and self.wiring.trigger:
            self.reports += event_reports.line_repairs(line, settings.trigger.mask)
        if not chosen.stimuli:
            self.reports += self._on_nothing(markers.labels, readings, ended)

    @staticmethod
    def _with_line(wiring: Wiring, reading: LineReading | None, *, unclear: bool) -> Wiring:
        if reading is None:
            return replace(wiring, trigger=None) if unclear else wiring
        header, column = reading.line
        bits = tuple((bit.line[1], bit.coding) for bit in reading.bits)
        return replace(
            wiring, trigger=header, trigger_column=column, trigger_bits=bits, coding=reading.coding
        )

    @staticmethod
    def _on_codes(line: LineReading | None, labels: Counter[str]) -> Iterator[str]:
        if line and labels:
            yield (
                f"The stimuli are taken from the {line.codes.total()} codes on {line.name}, and not from the "
                f"markers {event_reports.listed(labels)}. trigger.channel=none overrules that."
            )

    def _on_markers(self, markers: StimulusChoice, line: LineReading | None) -> Iterator[str]:
        if self.wiring.further_markers:
            streams = some(f"#{header.id} {header.name!r}" for header in self.wiring.marker_streams)
            yield f"The markers of these streams are used together: {streams}."
        if line and self.wiring.timing == "marker" and line.codes.total() >= RECURRING:
            yield (
                f"The stimuli are taken from the markers, but {line.name} holds {line.codes.total()} codes "
                f"too. To time the markers by them, set trigger.channel={line.name}. To use the codes alone, "
                "set streams.markers=none."
            )
        if self._is_numbered():
            yield "The markers' first column is taken for a sample's number. events.column overrules that."
        elif not self._settings.events.column:
            yield from event_reports.better_column(next(iter(self._censuses.values())), markers.stimuli)

    def _on_nothing(self, labels: Counter[str], readings: list[LineReading], ended: bool) -> Iterator[str]:
        if not ended and not labels and not any(each.codes for each in readings):
            return  # the stimuli may not have begun
        channels = self.declared.amplifier.channels
        digital = [channels[at].label for at, kind in self._watch.behaviours() if kind == "digital line"]
        include = bool(self._settings.events.include and (labels or any(each.codes for each in readings)))
        yield event_reports.nothing_found(labels, readings, digital, include)
