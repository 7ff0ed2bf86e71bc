"""One answer of the report's first screen, and the picture that stands beside it."""

from dataclasses import dataclass

from ...statistics.types.comparisons import Comparison
from ...statistics.types.components import ComponentMeasures
from ...statistics.types.waves import AverageKey


@dataclass(frozen=True)
class Waveform:
    """The averages on which a finding rests."""

    signal: str
    channel: int
    subject: tuple[str, ...] | Comparison
    """The conditions, or the two sets that are compared."""
    peak_ms: float | None = None
    """A time that the finding names."""
    rise_ms: tuple[float, float, float] | None = None
    """A rise that it names, with the ends of its interval."""


@dataclass(frozen=True)
class SpectrumPicture:
    """The spectrum on which a finding rests."""

    key: AverageKey
    channel: int
    rates_hz: tuple[float, ...]


@dataclass(frozen=True)
class ComponentPicture:
    """The averages in which a component was measured, by their names."""

    component: str
    channel: int
    sets: dict[str, ComponentMeasures]


@dataclass(frozen=True)
class Finding:
    """A few sentences that answer one question."""

    question: str
    text: str
    waveform: Waveform | SpectrumPicture | ComponentPicture | None = None
