"""Decides whether markers or a trigger line hold the stimuli, and how that line is read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.markers.choice import condition_of, named_patterns
from ....core.markers.coding import TriggerCoding
from ....core.markers.kinds import RECURRING, NonStimuli
from ....core.settings.schema import Settings
from ....core.wiring import MOST_BITS, Line, line_name, sums_up_lines
from ....methods.timing.levels import Levels, as_bits, merged
from ....methods.timing.trigger_coding import count_codes, find_coding
from .evidence import FIRST_MARKERS


@dataclass(frozen=True)
class LineReading:
    """A trigger channel, how it is read, and the codes that it then holds."""

    line: Line
    coding: TriggerCoding
    codes: Counter[str]
    levels: Levels
    bits: tuple["LineReading", ...] = ()
    """The channels that it sums up, where each bit has its own."""

    @property
    def name(self) -> str:
        """The channel's name, or those of its bits that switch."""
        return ",".join(bit.name for bit in self.bits if bit.codes) or line_name(self.line)

    def timed_codes(self) -> list[tuple[float, str]]:
        """Return the first codes, with their times from the first sample."""
        codes, lengths = merged(self.coding.codes(self.levels.values), self.levels.lengths)
        starts_s = (lengths.cumsum() - lengths) / self.levels.rate_hz
        first = np.flatnonzero(codes > 0)[:FIRST_MARKERS]
        return list(zip(starts_s[first].tolist(), map(str, codes[first].tolist()), strict=True))


def read_line(line: Line, levels: Levels, settings: Settings) -> LineReading:
    """Find a line's coding, and count its codes."""
    coding = find_coding(
        levels, settings.trigger, [*named_patterns(settings.events), settings.photodiode.marker]
    )
    return LineReading(line, coding, count_codes(coding, levels), levels)


def stimuli_among(labels: Counter[str], settings: Settings, non_stimuli: NonStimuli | None) -> Counter[str]:
    """Return the counts of those labels that are stimuli."""
    return Counter(
        {label: count for label, count in labels.items() if condition_of(label, settings.events, non_stimuli)}
    )


def best_line(readings: Sequence[LineReading], settings: Settings) -> LineReading | None:
    """Return the line that sums up the others, or the only one with codes, or the sum of single bits.

    Return None if that is unclear.
    """
    if len(readings) > 1 and (settings.trigger.channel or _are_bits(readings)):
        return _summed(readings, settings)
    active = [each for each in readings if stimuli_among(each.codes, settings, None)]
    busy = [each for each in active if each.codes.total() >= RECURRING] or active
    if busy and (len(busy) == 1 or sums_up_lines(busy[0].line)):
        return busy[0]
    return readings[0] if readings and not busy else None


def _are_bits(readings: Sequence[LineReading]) -> bool:
    """Say whether several lines of one stream are each only on or off, and none sums up the others."""
    binary = all(len(each.codes) <= 1 and not sums_up_lines(each.line) for each in readings)
    n_switching = sum(each.codes.total() >= RECURRING for each in readings)
    n_streams = len({each.line[0].id for each in readings})
    return binary and n_streams == 1 and n_switching > 1 and len(readings) <= MOST_BITS


def _summed(bits: Sequence[LineReading], settings: Settings) -> LineReading:
    lines = [(bit.coding.codes(bit.levels.values) != 0, bit.levels.lengths) for bit in bits]
    return replace(
        read_line(bits[0].line, as_bits(lines, bits[0].levels.rate_hz), settings), bits=tuple(bits)
    )


def codes_outweigh(codes: Counter[str], markers: Counter[str], settings: Settings) -> bool:
    """Say whether the markers are mere notes beside the stimuli on a trigger line."""
    if not markers:
        return bool(codes)
    if settings.events.include or codes.total() < RECURRING:
        return False
    as_many = abs(markers.total() - codes.total()) <= 0.1 * codes.total()
    recur = max(markers.values()) >= RECURRING
    return markers.total() < codes.total() / 4 or not (recur or as_many)
