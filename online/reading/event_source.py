"""Decides whether markers or a trigger line hold the stimuli, and how that line is read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.events import selected
from ...core.markers.coding import TriggerCoding
from ...core.markers.kinds import RECURRING, NonStimuli
from ...core.settings.schema import DEFAULT_MASK, Settings
from ...core.wiring import Line, line_name, sums_up_lines
from ...methods.timing.levels import Levels, merged
from ...methods.timing.trigger_coding import count_codes, infer_coding, plain_coding


@dataclass(frozen=True)
class LineReading:
    """A trigger channel, how it is read, and the codes that it then holds."""

    line: Line
    coding: TriggerCoding
    codes: Counter[str]
    levels: Levels

    @property
    def name(self) -> str:
        """The channel's name."""
        return line_name(self.line)

    def timed_codes(self) -> list[tuple[float, str]]:
        """Return the first codes, with their times from the first sample."""
        codes, lengths = merged(self.coding.codes(self.levels.values), self.levels.lengths)
        starts_s = (lengths.cumsum() - lengths) / self.levels.rate_hz
        return list(zip(starts_s[codes > 0].tolist(), map(str, codes[codes > 0].tolist()), strict=True))[
            :2000
        ]


def read_line(line: Line, levels: Levels, settings: Settings) -> LineReading:
    """Find a line's coding. The codes that the settings name overrule any guess that would lose them."""
    trigger = settings.trigger
    coding = plain_coding(levels, trigger.mask, "inverted" if trigger.codes == "inverted" else "recorded")
    plain = LineReading(line, coding, count_codes(coding, levels), levels)
    if trigger.codes != "auto":
        return plain
    coding = infer_coding(levels, trigger.mask, find_strays=trigger.mask == DEFAULT_MASK)
    inferred = LineReading(line, coding, count_codes(coding, levels), levels)
    named = [each for each in (*settings.events.include, *settings.events.exclude) if each.isdecimal()]
    lost = any(code in plain.codes and code not in inferred.codes for code in named)
    return plain if lost else inferred


def stimuli_among(labels: Counter[str], settings: Settings, non_stimuli: NonStimuli | None) -> Counter[str]:
    """Return the counts of those labels that are stimuli."""
    include = settings.events.include
    return Counter(
        {
            label: count
            for label, count in labels.items()
            if (selected(label, include) if include else label not in (non_stimuli or ()))
        }
    )


def best_line(readings: Sequence[LineReading], settings: Settings) -> LineReading | None:
    """Return the line that sums up the others, or else the only one with codes. None if that is unclear."""
    active = [each for each in readings if stimuli_among(each.codes, settings, None)]
    busy = [each for each in active if each.codes.total() >= RECURRING] or active
    if busy and (len(busy) == 1 or sums_up_lines(busy[0].line)):
        return busy[0]
    return readings[0] if readings and not busy else None


def codes_outweigh(codes: Counter[str], markers: Counter[str], settings: Settings) -> bool:
    """Say whether the markers are mere notes beside the stimuli on a trigger line."""
    if not markers:
        return bool(codes)
    if settings.events.include or codes.total() < RECURRING:
        return False
    as_many = abs(markers.total() - codes.total()) <= 0.1 * codes.total()
    recur = max(markers.values()) >= RECURRING
    return markers.total() < codes.total() / 4 or not (recur or as_many)
