"""digest.json: all that the one page and the joint report take from one analysis."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from ...core.channels.layout import Layout
from ...core.errors import InputError
from ...core.files import newest, read_text, write_text
from ...core.settings.schema import BrainSettings
from ...online.results.files.summary import read_summary

DIGEST = "digest.json"


@dataclass(frozen=True)
class Rise:
    """A latency, with its 95% interval."""

    signal: str
    ms: float
    low_ms: float
    high_ms: float

    def __str__(self) -> str:
        return f"{self.ms:.0f} ms ({self.low_ms:.0f} to {self.high_ms:.0f})"


@dataclass(frozen=True)
class Field:
    """A receptive field's centre and diameter."""

    right_deg: float
    up_deg: float
    size_deg: float


@dataclass(frozen=True)
class Verdicts:
    """What one task has confirmed of one channel."""

    signals: list[str]
    """Those in which it responds to the stimuli."""
    conditions: list[str]
    """Those in which it is also confirmed alone."""
    preferences: list[str]
    differences: list[str]
    """Other ways in which it tells conditions apart."""
    rates_hz: list[float]
    field: Field | None
    rises: list[Rise]
    cautions: list[str]
    log_evidence: float
    """The most that any of its confirmed responses has."""

    @property
    def responds(self) -> bool:
        """Whether it responds to the stimuli, or at a tagged rate."""
        return bool(self.signals or self.rates_hz)


@dataclass(frozen=True)
class Curve:
    """An average with its standard error, or a spectrum."""

    name: str
    values: list[float]
    errors: list[float]
    colour: str


@dataclass(frozen=True)
class Trace:
    """The picture beside a finding."""

    channel: str
    signal: str
    x: list[float]
    x_unit: str
    unit: str
    curves: list[Curve]
    marks: list[float]
    """The times or the frequencies that the finding names."""


@dataclass(frozen=True)
class Digest:
    """One analysis in short."""

    participant: str
    recordings: list[str]
    dates: list[date]
    """On which the runs were recorded, as far as they say."""
    simulated: bool
    stand_ins: bool
    """Whether the pictures were drawn by code."""
    minutes: float
    statuses: dict[str, int]
    timing: list[str]
    reference: str
    overlap: bool
    conditions: list[str]
    outcome: str
    """How many channels respond, and the earliest."""
    findings: list[tuple[str, str]]
    """The questions of the report's first screen, with their answers."""
    warnings: list[str]
    layout: Layout
    brain: BrainSettings
    areas: list[str]
    verdicts: list[Verdicts]
    """For each channel of the layout. There are none if nothing was tested."""
    field_radius_deg: float
    """How far from fixation the places reached, or 0."""
    traces: list[Trace]
    n_lapsed: int = 0
    """The kept trials that lack the response that the earlier ones had."""


def write_digest(digest: Digest, path: Path) -> None:
    """Save a digest."""
    write_text(path, _adapter().dump_json(digest).decode() + "\n")


def read_digest(folder: Path) -> Digest:
    """Return the digest of a finished analysis, or raise InputError."""
    if not (folder / "summary.json").is_file():
        raise InputError("It has not been analysed. Run `vepscope analyze` on the session.")
    read_summary(folder)
    try:
        return _adapter().validate_json(read_text(newest(folder / DIGEST)))
    except (InputError, ValidationError):
        raise InputError(
            f"Its {DIGEST} is missing, damaged or of another version. Run `vepscope analyze` on the session."
        ) from None


@cache
def _adapter() -> TypeAdapter[Digest]:
    return TypeAdapter(Digest)
