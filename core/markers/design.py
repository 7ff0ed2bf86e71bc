"""What a recording's conditions are, and against what a response to one is tested."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

from ..settings.schema import Settings
from ..visual_field import null_condition, patches_of

Kind = Literal["baseline", "blanks", "places", "multifocal"]
_OF_PARADIGM: dict[str, Kind] = {"octants": "places", "dartboard": "places", "multifocal": "multifocal"}


@dataclass(frozen=True)
class Design:
    """How responses are tested.

    Against the `baseline`, each trial is its own control. Against `blanks`, trials that showed nothing are.
    `places` lie in the visual field, and are tested against the blanks, or without any against each other.
    A `multifocal` frame shows several places at once, and each is tested against the frames without it.
    """

    kind: Kind

    @classmethod
    def declared(cls, settings: Settings) -> Self:
        """Return the design that the setting gives, or else the paradigm."""
        if settings.onset.design != "auto":
            return cls(settings.onset.design)
        return cls(_OF_PARADIGM.get(settings.stimulus.paradigm, "baseline"))

    @property
    def by_contrast(self) -> bool:
        """Whether a response is a difference from other trials, which holds however they overlap."""
        return self.kind != "baseline"

    @property
    def by_place(self) -> bool:
        """Whether the conditions are places in the visual field."""
        return self.kind in ("places", "multifocal")

    @property
    def simultaneous(self) -> bool:
        """Whether a trial may belong to several conditions, or to none."""
        return self.kind == "multifocal"

    def conditions_of(self, marker: str) -> tuple[str, ...]:
        """Return the conditions in which a stimulus counts."""
        return patches_of(marker) if self.simultaneous else (marker,)

    @property
    def noun(self) -> str:
        """What a sentence calls one condition."""
        return "place" if self.by_place else "condition"

    def blank_among(self, conditions: Iterable[str]) -> str | None:
        """Return the condition that the others are tested against, if there is one."""
        return null_condition(conditions) if self.by_contrast else None
