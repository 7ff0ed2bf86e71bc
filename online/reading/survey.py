"""Reads a recording ahead of the engine, and settles what only its samples and markers can tell.

The engine starts afresh whenever the answer changes. So its final results rest on the whole recording,
whether that was followed as it grew or read at once.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from ...acquisition.xdf.reader import XdfReader
from ...core.markers.kinds import RECURRING, NonStimuli, find_non_stimuli
from ...core.markers.labels import label_columns
from ...core.presenter_streams import OUR_MARKERS
from ...core.settings.schema import Settings
from ...core.streams import Chunk, StreamHeader
from ...core.wiring import Line, Wiring, trigger_candidates
from ...methods.timing.levels import LevelFinder
from . import event_reports
from .event_source import LineReading, best_line, codes_outweigh, read_line, stimuli_among
from .evidence import BehaviourWatch, MarkerCensus

_MOST_LINES = 32
_SAME_STIMULUS_S = 0.05  # closer markers describe one stimulus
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
        self.intervals_s: list[float] = []
        """From each of the first stimuli to the next."""
        self._settings = settings
        markers = declared.markers
        self._ours = bool(markers and markers.source_id == OUR_MARKERS)
        self._markers_are_given = self._ours or bool(markers and settings.streams.markers)
        self._census = (
            MarkerCensus(markers, label_columns(markers, settings.events.column)) if markers else None
        )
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
        column = 2 if self._census and self._census.numbered else 0
        self.wiring = replace(self.wiring, marker_column=column, behaviours=self._watch.behaviours())

    def close(self) -> None:
        """Close the file."""
        self._reader.close()

    def _lines(self, other_rates: Sequence[StreamHeader]) -> list[Line]:
        declared = self.declared
        if self._settings.trigger.channel:
            return [(declared.trigger, declared.trigger_column)] if declared.trigger else []
        if self._markers_are_given:
            return []
        return trigger_candidates([declared.amplifier, *other_rates])[:_MOST_LINES]

    def _wanted(self, header: StreamHeader) -> bool:
        if header.id == self.declared.amplifier.id and self._watch.watching:
            return True
        surveyed = [self.declared.markers, *(line[0] for line, _ in self._finders)]
        return any(each and each.id == header.id for each in surveyed)

    def _take(self, chunk: Chunk) -> None:
        if self._census and self.declared.markers and chunk.stream == self.declared.markers.id:
            self._census.push(chunk)
        if chunk.stream == self.declared.amplifier.id and self._watch.watching:
            self._watch.push(chunk)
        for (header, column), finder in self._finders:
            if chunk.stream == header.id:
                finder.push(chunk.values[:, column])

    def _has_news(self, ended: bool) -> bool:
        levels = sum(finder.count + finder.begun for _, finder in self._finders)
        markers = self._census.labels.total() if self._census else 0
        if self._judged:
            old_levels, old_markers, had_ended = self._judged
            growth = 1 if ended else _GROWTH
            if levels <= old_levels * growth and markers <= old_markers * growth and ended == had_ended:
                return False
        self._judged = (levels, markers, ended)
        return True

    def _judge(self, ended: bool) -> None:
        settings = self._settings
        labels = self._census.labels if self._census else Counter()
        non_stimuli = None if self._ours or settings.events.include else find_non_stimuli(labels)
        stimuli = stimuli_among(labels, settings, non_stimuli)
        readings = [
            read_line(line, levels, settings) for line, finder in self._finders if (levels := finder.levels())
        ]
        line = best_line(readings, settings)
        self.codes = line.codes if line else Counter()
        codes = stimuli_among(self.codes, settings, None)

        from_codes = not self.declared.markers or (
            not self._markers_are_given and codes_outweigh(codes, stimuli, settings)
        )
        if from_codes:
            self.wiring = self._with_line(replace(self.declared, markers=None), line, unclear=bool(readings))
        else:
            named = line if settings.trigger.channel else None
            self.wiring = self._with_line(
                replace(self.declared, non_stimuli=non_stimuli), named, unclear=False
            )

        if from_codes:
            self.intervals_s = _intervals(line.timed_codes() if line else [], codes)
        else:
            self.intervals_s = _intervals(self._census.first if self._census else [], stimuli)
        self.reports = list(
            self._on_codes(line, labels) if from_codes else self._on_markers(non_stimuli, line)
        )
        if line and self.wiring.trigger:
            self.reports += event_reports.line_repairs(line, settings.trigger.mask)
        if not (codes if from_codes else stimuli):
            self.reports += self._on_nothing(labels, readings, ended)

    @staticmethod
    def _with_line(wiring: Wiring, reading: LineReading | None, *, unclear: bool) -> Wiring:
        if reading is None:
            return replace(wiring, trigger=None) if unclear else wiring
        header, column = reading.line
        return replace(wiring, trigger=header, trigger_column=column, coding=reading.coding)

    def _on_codes(self, line: LineReading | None, labels: Counter[str]) -> Iterator[str]:
        if line and labels:
            yield (
                f"The stimuli are taken from the {line.codes.total()} codes on {line.name}, and not from the "
                f"markers {event_reports.listed(labels)}. trigger.channel=none overrules that."
            )
        if line and line.codes and not self._settings.events.include:
            yield from event_reports.doubtful_markers(line.timed_codes(), self._settings.events.repeat_ms)

    def _on_markers(self, non_stimuli: NonStimuli | None, line: LineReading | None) -> Iterator[str]:
        assert self._census
        labels = self._census.labels
        stimuli = stimuli_among(labels, self._settings, non_stimuli)
        if non_stimuli and stimuli and (left_out := labels - stimuli):
            yield (
                f"Taken for responses or notes, and not for stimuli: {event_reports.listed(left_out)}. "
                "events.include overrules that."
            )
        if line and not (self.wiring.trigger or self.wiring.light) and line.codes.total() >= RECURRING:
            yield (
                f"The stimuli are taken from the markers, but {line.name} holds {line.codes.total()} codes "
                f"too. To time the markers by them, set trigger.channel={line.name}. To use the codes alone, "
                "set streams.markers=none."
            )
        if self._census.numbered:
            yield "The markers' first column is taken for a sample's number. events.column overrules that."
        elif not self._settings.events.column:
            yield from event_reports.better_column(self._census, stimuli)
        if non_stimuli:
            yield from event_reports.near_twins(stimuli)
            timed = [(time, label) for time, label in self._census.first if label in stimuli]
            yield from event_reports.doubtful_markers(timed, self._settings.events.repeat_ms)

    def _on_nothing(self, labels: Counter[str], readings: list[LineReading], ended: bool) -> Iterator[str]:
        if not ended and not labels and not any(each.codes for each in readings):
            return  # the stimuli may not have begun
        channels = self.declared.amplifier.channels
        digital = [channels[at].label for at, kind in self._watch.behaviours() if kind == "digital line"]
        include = bool(self._settings.events.include and (labels or any(each.codes for each in readings)))
        yield event_reports.nothing_found(labels, readings, digital, include)


def _intervals(timed: list[tuple[float, str]], stimuli: Counter[str]) -> list[float]:
    times_s = [time for time, label in timed if label in stimuli]
    return [later - time for time, later in pairwise(times_s) if later - time > _SAME_STIMULUS_S]
