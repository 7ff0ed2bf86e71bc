"""The time column of a text table: which it is, its unit, and the rate that it shows."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .....core.channels.roles import plain_words
from .....core.errors import InputError
from .....core.text.typed_tables import column_key

_USUAL_RATES_HZ = (100, 125, 128, 200, 220, 250, 256, 500, 512, 1000, 1024, 2000, 2048, 4000, 4096, 5000)
_LONGEST_PERIOD_S = 0.05
_UNITS = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_UNIT_WORDS = {
    1.0: "s sec secs seconds",
    1e-3: "ms msec millis milliseconds",
    1e-6: "us μs usec micros microseconds",
    1e-9: "ns nanos nanoseconds",
}
_SECONDS = {word: unit_s for unit_s, words in _UNIT_WORDS.items() for word in words.split()}
_PLAIN_NAME = re.compile(r"(lsl_|unix_)?(timestamps?|times?)_?[(\[]?(s|sec|seconds|ms|msec|us|μs|ns)?[)\]]?")
_TIME_WORD = re.compile(r"time|stamp|clock|elapsed|^t$")
_CLOCK = re.compile(
    r"(?P<date>.*?)[ T_]?(?P<h>\d{1,2}):(?P<m>\d\d):(?P<s>\d\d(?:[.,:]\d+)?) ?(?P<half>[AP]M)?"
    r" ?(?:Z|UTC|(?P<zone>[-+]\d\d):?(?P<zone_m>\d\d)?)?",
    re.IGNORECASE,
)
_DAY_S = 86_400
_EVIDENCE_ROWS = 500
_FEWEST_ROWS = 100  # for a column to pass for the time by its values alone


class ClockReader:
    """Turns dates and times of day into seconds, row after row.

    A date only shows that a new day has begun, so the order of its day and its month does not matter.
    """

    def __init__(self) -> None:
        self._date: str | None = None
        self._latest_s = 0.0
        self._days = 0

    def __call__(self, cell: str) -> float:
        if not (parts := _CLOCK.fullmatch(cell.strip())):
            raise ValueError(cell)
        hours = int(parts["h"])
        if parts["half"]:
            hours = hours % 12 + 12 * (parts["half"].upper() == "PM")
        time_s = 3600 * hours + 60 * int(parts["m"]) + float(re.sub("[,:]", ".", parts["s"]))
        if self._date is not None:
            stepped_s = time_s - self._latest_s
            if stepped_s < -_DAY_S / 2 or (parts["date"] != self._date and stepped_s < _DAY_S - 60):
                self._days += 1
            elif stepped_s >= _DAY_S - 60:  # a stamp that jitters back across midnight
                self._days -= 1
        self._date = parts["date"]
        self._latest_s = time_s
        if zone := parts["zone"]:
            time_s -= 3600 * int(zone) + 60 * int(zone[0] + (parts["zone_m"] or "0"))
        return time_s + self._days * _DAY_S


def is_clock(cell: str) -> bool:
    """Say whether a cell holds a time of day, with or without its date."""
    return bool(_CLOCK.fullmatch(cell))


def is_plain_time_name(name: str) -> bool:
    """Say whether a column's name leaves no doubt that it holds the time."""
    return bool(_PLAIN_NAME.fullmatch(column_key(name)))


def stated_unit_s(name: str) -> float | None:
    """Return the unit with which a column's name ends, if it does."""
    plain = _PLAIN_NAME.fullmatch(column_key(name))
    return _SECONDS.get((plain and plain[3]) or plain_words(name).rpartition(" ")[2])


def find_time_column(names: Sequence[str], rows: Sequence[Sequence[str]]) -> int | None:
    """Return the column that is called the time, or else the likeliest of those whose values run like it."""
    if plain := [at for at, name in enumerate(names) if is_plain_time_name(name)]:
        return plain[0]
    ranked = []
    for at, name in enumerate(names):
        cells = [row[at] for row in rows[:_EVIDENCE_ROWS] if at < len(row)]
        steps = np.diff(_values(cells))
        if len(steps) < 9 or not steps.sum() > 0 or column_key(name) == "onset":
            continue
        named = bool(_TIME_WORD.search(plain_words(name)) or stated_unit_s(name) or is_clock(cells[0]))
        rises = np.mean(steps >= 0) > 0.75
        even = len(steps) >= _FEWEST_ROWS and np.mean(np.abs(steps - steps.mean()) < steps.mean() / 2) > 0.95
        if rises if named else even and not (steps == 1).all():  # the latter is a counter
            ranked.append((not named, at))
    return min(ranked)[1] if ranked else None


def _values(cells: Sequence[str]) -> list[float]:
    try:
        if cells and is_clock(cells[0]):
            return list(map(ClockReader(), cells))
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return []


def _period(times: np.ndarray) -> float:
    """The median over stretches, which gaps and rounded timestamps leave alone."""
    steps = np.diff(times)
    in_bursts = np.mean(steps <= 0.1 * abs(steps.mean())) > 0.4
    rows = np.flatnonzero(steps > 0.1 * abs(steps.mean())) if in_bursts else np.arange(len(times))
    if len(rows) < 2:
        return 0.0
    stretch = max(1, len(rows) // 10)
    return float(
        np.median((times[rows[stretch:]] - times[rows[:-stretch]]) / (rows[stretch:] - rows[:-stretch]))
    )


def likely_unit_s(path: Path, times: np.ndarray, warnings: list[str]) -> float:
    """Return the largest unit in which the times make a sampling rate."""
    period = _period(times)
    if period < _LONGEST_PERIOD_S or 1e9 < times[0] < 1e10:  # the latter are seconds since 1970
        return 1.0
    if period == 1 and times[0] in (0, 1):
        raise InputError(
            f"The times in {path} count 0, 1, 2 and so on, which may be samples or milliseconds. Give them "
            "in seconds, or call their column `time_ms`."
        )
    unit_s = next((unit for unit in _UNITS if period * unit < _LONGEST_PERIOD_S), 1.0)
    if unit_s != 1:
        warnings.append(
            f"The times in {path.name} are taken to be {_UNITS[unit_s]}, which makes "
            f"{1 / period / unit_s:.0f} Hz. A column called `time_s`, `time_ms` or `time_us` overrules that."
        )
    return unit_s


def measured_rate_hz(path: Path, times: np.ndarray) -> float:
    """Return the rate that times in seconds show, rounded to a usual one if that is near."""
    period_s = _period(times)
    if not 1e-6 <= period_s <= _LONGEST_PERIOD_S:
        raise InputError(
            f"The times in {path} lie {period_s:g} apart, which is no sampling rate. Give them in seconds."
        )
    usual = min(_USUAL_RATES_HZ, key=lambda hz: abs(hz * period_s - 1))
    return usual if abs(usual * period_s - 1) < 0.004 else round(1 / period_s, 3)
