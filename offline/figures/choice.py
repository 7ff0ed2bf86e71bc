"""The channels, conditions and times that a figure is to show."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ...core.errors import InputError, suggest
from ...core.events import POOLED
from ...core.run.signals import ERP
from ...online.results.snapshot import Results
from ...online.statistics.types.comparisons import REST, Comparison, members
from ..report.drawing import COLOURS


@dataclass(frozen=True)
class Choice:
    """What was asked for. Where a field is empty, the figure chooses as it does in the report."""

    channels: tuple[int, ...] = ()
    conditions: tuple[str, ...] = ()
    times_ms: tuple[float, ...] = ()
    signal: str = ERP

    def window(self, times_ms: np.ndarray) -> np.ndarray:
        """Return a mask of the times between the two chosen ones, or of all."""
        if not self.times_ms:
            return np.ones(len(times_ms), bool)
        start_ms, end_ms = self.span_ms()
        self.require_within(times_ms)
        shown = (times_ms >= start_ms) & (times_ms <= end_ms)
        if shown.sum() < 2:
            raise InputError(
                f"times_ms from {start_ms:g} to {end_ms:g} holds under two samples. It is in ms, not in s."
            )
        return shown

    def span_ms(self) -> tuple[float, float]:
        """Return the chosen times, which must be a start and an end."""
        if len(self.times_ms) != 2 or self.times_ms[0] >= self.times_ms[1]:
            raise InputError("For this figure, times_ms is a start and a later end, as in (-100, 400).")
        return self.times_ms[0], self.times_ms[1]

    def require_within(self, times_ms: np.ndarray) -> None:
        """Raise InputError if a chosen time lies more than a sample beyond these."""
        step_ms = times_ms[1] - times_ms[0]
        for time_ms in self.times_ms:
            if not times_ms[0] - step_ms <= time_ms <= times_ms[-1] + step_ms:
                raise InputError(
                    f"times_ms holds {time_ms:g}. Choose times from {times_ms[0]:.0f} to "
                    f"{times_ms[-1]:.0f} ms, or analyse a longer epoch."
                )

    def whole_conditions(self, results: Results) -> tuple[str, ...]:
        """Return the chosen conditions or else the pooled one, for a figure that cannot join several."""
        for name in self.conditions:
            if name not in results.erps:
                raise InputError(f"This figure takes only whole conditions. {suggest(name, results.erps)}")
        return self.conditions or (POOLED,)

    def refuse_channels(self) -> None:
        """Raise InputError if channels were chosen for a figure of them all."""
        if self.channels:
            raise InputError("This figure always shows every channel. Leave `channels` out.")


def checked_choice(
    results: Results, channels: object, conditions: object, times_ms: object, signal: str
) -> Choice:
    """Return what a script has asked for, or raise InputError with what it could have asked."""
    names = results.layout.names
    chosen = _names(channels, "channels")
    for name in chosen:
        if name not in names:
            raise InputError(f"This analysis has no channel {name!r}. {suggest(name, names)}")
    sets = _names(conditions, "conditions")
    for name in sets:
        if name != REST:
            conditions_of(results, name)
    if len(sets) > len(COLOURS):
        raise InputError(
            f"A figure takes up to {len(COLOURS)} conditions, and not {len(sets)}. Choose fewer."
        )
    return Choice(tuple(map(names.index, chosen)), sets, _times(times_ms), signal)


def conditions_of(results: Results, name: str) -> list[str]:
    """Return the condition of that name, or else those that it selects as in `contrasts.pairs`."""
    if name in results.erps and name != POOLED:
        return [name]
    found = members(Comparison(name, REST, by_pattern=True), results.erps)[0]
    if found and name != POOLED and results.design.simultaneous:
        raise InputError(f"Patches share their frames, so {name!r} cannot join them. {suggest(name, found)}")
    if not found:
        raise InputError(f"This analysis has no condition {name!r}. {suggest(name, results.erps)}")
    return found


def _names(given: object, parameter: str) -> tuple[str, ...]:
    if given is None:
        return ()
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"`{parameter}` takes a name in quotes or a list of them, and not {given!r}.")
    return tuple(dict.fromkeys(map(str, names)))


def _times(given: object) -> tuple[float, ...]:
    if given is None:
        return ()
    times = list(given) if isinstance(given, Iterable) else [given]
    numbers = tuple(float(each) for each in times if isinstance(each, Real) and math.isfinite(each))
    if not times or len(numbers) < len(times):
        raise InputError(f"`times_ms` takes numbers, as in (-100, 400), and not {given!r}.")
    return numbers
