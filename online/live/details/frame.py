"""What the window asks for, and what it gets to draw."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from ....core.run.setup import Setup
from ....core.run.summary import RecentSamples
from ...results.advice import Advice
from ...results.display.colours import ConditionColours
from ...results.snapshot import Results
from ...statistics.shape import Question
from ...statistics.types.onsets import Onsets
from ...statistics.types.responses import Responses
from ...statistics.types.waves import AverageKey

Content = TypeVar("Content")


@dataclass
class Subject:
    """What a detail is worked out from."""

    results: Results
    recent: RecentSamples
    key: AverageKey
    channel: int
    memory: dict[Any, Any]
    """What earlier frames of the same selection and the same store have left for later ones."""
    unfinished: bool = False
    """A detail sets this if it has left work for the next frame."""


@dataclass(frozen=True)
class Detail(ABC, Generic[Content]):
    """One view's request, with the state of its own controls."""

    scrolls: ClassVar[bool] = False
    """Whether it changes with every sample, and not only with trials."""

    def questions(self, results: Results, key: AverageKey) -> list[Question]:
        """Return the results that it needs, besides the overall ones and the selected average's responses."""
        return []

    @abstractmethod
    def work_out(self, subject: Subject) -> Content:
        """Return what the view draws."""


@dataclass(frozen=True)
class Selection:
    """What the operator is looking at."""

    detail: Detail[Any]
    signal: str
    condition: str
    contact: str
    """A recorded channel, whose name outlives a change of reference."""


@dataclass(frozen=True)
class Frame:
    """All that the window draws at one moment."""

    selection: Selection
    content: Any
    """What the selection's detail has worked out."""
    pending: bool
    """Whether a later frame will have more of the trials so far."""
    setup: Setup
    conditions: tuple[str, ...]
    colours: ConditionColours
    signal: str
    channel: int
    contact: str
    """These three are the selected ones, or the first if the results lack those."""
    counts: np.ndarray
    """Each channel's trials in the selected average."""
    responses: Responses | None
    onsets: Onsets | None
    advice: Advice | None
    summary: str
    """The line of advice."""
    ended: bool
    has_fields: bool
    has_contrasts: bool
    n_warnings: int

    @property
    def condition(self) -> str:
        """The selected condition, which may have no trial."""
        return self.selection.condition

    @property
    def colour(self) -> str:
        """The selected condition's colour."""
        return self.colours.of(self.condition)

    def sharing_with(self, earlier: "Frame | None") -> Self:
        """Return the frame with an earlier one's layout if it is equal, as views compare it by identity."""
        if earlier is None or earlier.setup.layout != self.setup.layout:
            return self
        return replace(self, setup=replace(self.setup, layout=earlier.setup.layout))


def slim_responses(responses: Responses | None) -> Responses | None:
    """Return responses without the waveform that no view draws."""
    return responses and replace(responses, common=None)


def slim_onsets(onsets: Onsets | None) -> Onsets | None:
    """Return onsets without the resamples."""
    return onsets and replace(onsets, null=None)
