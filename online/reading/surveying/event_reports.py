"""Says how the stimuli were found, what was left out, and what stays in doubt."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ....core.markers.coding import TriggerCoding
from ....core.markers.kinds import RECURRING, is_onset
from ....core.markers.port import PortCoding, port_value
from ....core.text.counting import counted, some
from ....core.text.ordering import natural_key
from ....core.text.typed_tables import keyword
from ....methods.timing.levels import longest_held
from .event_source import LineReading
from .evidence import MarkerCensus

_READINGS = {
    "inverted": "its codes are inverted",
    "above": "its codes are added to that",
    "below": "its codes are subtracted from that",
}


def listed(labels: Counter[str], most: int = 8) -> str:
    """Return the commonest labels with their counts."""
    common = sorted(labels.items(), key=lambda item: (-item[1], natural_key(item[0])))
    return some((f"{label[:40]!r} ({count})" for label, count in common), most)


def line_repairs(reading: LineReading, mask: int) -> Iterator[str]:
    """Yield a sentence on whatever had to be undone to read a trigger line's codes."""
    coding = reading.coding
    quirks = [f"it rests at {_usual_level(reading):.6g}"] if coding.rest or coding.offset else []
    quirks += _quirks(coding, mask)
    if worths := [f"{bit.name} is worth {1 << at}" for at, bit in enumerate(reading.bits) if bit.codes]:
        quirks.insert(0, f"each line is one bit, and {some(worths)}")
    if quirks and reading.codes:
        yield (
            f"The trigger channel {reading.name} is read as the codes {listed(reading.codes)}: "
            f"{'; '.join(quirks)}. trigger.codes and trigger.mask overrule that."
        )


def port_repairs(port: PortCoding, labels: Counter[str], mask: int) -> str:
    """Return the sentence on markers that are read as the changes of a port."""
    coding = port.coding
    codes = Counter({label: count for label, count in labels.items() if port_value(label) is not None})
    quirks = [f"its returns to {port.rest} are left out"]
    return (
        f"The markers are read as the changes of a port, with the codes {listed(codes)}: "
        f"{'; '.join([*quirks, *_quirks(coding, mask)])}. events.include overrules that."
    )


def _quirks(coding: TriggerCoding, mask: int) -> Iterator[str]:
    if coding.step != 1:
        yield f"it holds its codes in steps of {coding.step:.4g}"
    if coding.reading != "recorded":
        yield _READINGS[coding.reading] if coding.rest else "its codes are negative"
    if strays := [str(1 << bit) for bit in range(mask.bit_length()) if (mask & ~coding.mask) >> bit & 1]:
        yield f"the bits worth {some(strays)} come and go like a button's or a clock's, and are left out"


NO_MARKERS = "No stimulus was found. There are no markers."
"""How `nothing_found` begins for a recording without any marker."""


def nothing_found(
    labels: Counter[str], readings: Sequence[LineReading], digital: list[str], include: bool
) -> str:
    """Return all that was seen in a recording without a stimulus, and the settings that would use it."""
    seen = [f"The markers are {listed(labels)}." if labels else "There are no markers."]
    for reading in readings[:8]:
        if reading.codes:
            seen.append(f"{reading.name} holds the codes {listed(reading.codes)}.")
        elif len(values := np.unique(reading.levels.values)) > 1:
            held = some(f"{value:.8g}" for value in values.tolist())
            seen.append(f"{reading.name} takes the values {held}, but none is a code within trigger.mask.")
        else:
            seen.append(f"{reading.name} stays at {values[0]:.6g}.")
    if digital:
        seen.append(f"These switch between a few levels: {some(digital)}.")
    if sum(bool(reading.codes) for reading in readings) > 1:
        return f"Several channels hold codes. {' '.join(seen)} Name that of the stimuli in trigger.channel."
    opening = "events.include matches no marker." if include else "No stimulus was found."
    return (
        f"{opening} {' '.join(seen)} Name the stimuli in events.include, or their channel in trigger.channel."
    )


def better_column(census: MarkerCensus, stimuli: Counter[str]) -> Iterator[str]:
    """Yield advice where all stimuli have one label, while another column tells them apart."""
    own = Counter(label for _, label in census.timed)
    telling = [
        name
        for name, labels in census.by_column.items()
        if len(labels) > 1 and np.median(list(labels.values())) >= RECURRING and labels != own
    ]
    if len(own) == len(stimuli) == 1 and telling:
        yield (
            f"All stimuli are called {next(iter(stimuli))!r}, but the column {telling[0]} holds "
            f"{listed(census.by_column[telling[0]])}. If those are the conditions, set "
            f"events.column={telling[0]}."
        )


def near_twins(stimuli: Counter[str]) -> Iterator[str]:
    """Yield a warning if labels differ only as typing slips do, since each is a condition of its own."""
    keys = Counter(map(keyword, stimuli))
    if twins := Counter({label: count for label, count in stimuli.items() if keys[keyword(label)] > 1}):
        yield f"These markers look alike, but are separate conditions: {listed(twins)}."


def doubtful_markers(timed: Sequence[tuple[float, str]], repeat_ms: float) -> Iterator[str]:
    """Yield advice on markers that come like late repeats, or like answers to the marker before."""
    if len(timed) < 4 * RECURRING:
        return
    times, labels = map(np.array, zip(*sorted(timed), strict=True))
    before_s = np.diff(times)[:-1]
    after_s = np.diff(times)[1:]
    same = labels[1:-1] == labels[:-2]
    echoes = same & (before_s * 1e3 >= repeat_ms) & (before_s < after_s / 4) & (before_s < 0.3)
    if echoes.mean() > 0.4:
        yield (
            f"Most markers come twice, {np.median(before_s[echoes]) * 1e3:.0f} ms apart, and count twice. If "
            "each pair is one stimulus, raise events.repeat_ms above that."
        )
    common = [
        label for label, count in Counter(labels.tolist()).items() if count >= 10 and not is_onset(label)
    ]
    answers = [label for label in common if _answers(labels[1:-1] == label, same, before_s, after_s)]
    if answers:
        yield (
            f"{counted(len(answers), 'marker')} ({some(answers)}) came soon after another each time, at a "
            "varying delay, as responses do. If so, name only the stimuli in events.include."
        )


def _answers(own: np.ndarray, same: np.ndarray, before_s: np.ndarray, after_s: np.ndarray) -> bool:
    if not own.any() or same[own].mean() > 0.05 or (before_s[own] < after_s[own]).mean() < 0.9:
        return False
    return bool(0.15 < np.median(before_s[own]) < 1.5 and before_s[own].std() > 0.03)


def _usual_level(reading: LineReading) -> float:
    resting = reading.coding.codes(reading.levels.values) == 0
    if not resting.any():
        return reading.coding.offset
    return longest_held(reading.levels.values[resting], reading.levels.lengths[resting])
