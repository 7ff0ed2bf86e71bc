"""The one shape of a statistic. It knows no clock, no thread and no window."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, cast

from ...core.run.setup import Setup
from ...core.run.trial import Trial
from ...core.text.result_tables import Cell
from ...methods.onset.published import BlockMap
from ..store.trial_store import TrialStore
from .running.batches import RunningBatches

Subject = TypeVar("Subject", bound=Hashable)
Result = TypeVar("Result")
_Earlier = TypeVar("_Earlier", bound="Statistic[Any, Any]")

Cells = Mapping[str, Cell | list[Any]]
"""Some rows by column: a list with a cell for each row, or one cell for them all."""


class Precision(Enum):
    """How much a result may cost."""

    PROMPT = "prompt"
    """Rises and thresholds are renewed in turns, and may lack a tenth of the trials or 10 s of them."""
    CURRENT = "current"
    """A function of the trials alone. Only the thresholds are the running ones, and may lack a tenth."""
    FINAL = "final"
    """With the exact bootstrap."""


class Question(NamedTuple):
    """One result that can be asked for."""

    statistic: str
    subject: Any


@dataclass(frozen=True)
class Table:
    """A table of the results. Statistics that name the same one each fill some of its columns."""

    name: str
    columns: tuple[str, ...]
    saved: bool = True
    """Whether it is a file of the results folder. Python can read any."""
    optional: bool = False
    """Whether it is left out while it has no row."""


@dataclass(frozen=True)
class Inputs:
    """What the statistics of one analysis share."""

    setup: Setup
    store: TrialStore
    batches: RunningBatches
    map_blocks: BlockMap
    """Works through the independent blocks of a final result."""
    made: dict[str, "Statistic[Any, Any]"] = field(default_factory=dict)

    def earlier(self, kind: type[_Earlier]) -> _Earlier:
        """Return a statistic that stands earlier in the list, and so has had each trial first."""
        return cast(_Earlier, self.made[kind.name])


class Statistic(ABC, Generic[Subject, Result]):
    """Takes trials as they come, and gives a result for each of its subjects, such as the conditions.

    A result never changes, and says how many trials it holds.
    """

    name: ClassVar[str]
    table: ClassVar[Table | None] = None
    at_hand: ClassVar[bool] = False
    """Whether its results cost nothing, so that all of them are always given."""
    slow_at_end: ClassVar[bool] = False
    """Whether its final results take long. They must then change nothing that another call reads."""

    def __init__(self, inputs: Inputs) -> None:
        self.setup = inputs.setup
        self.needs: tuple[str, ...] = ()
        """The signals that `add` is to be given. The stored ones can also be read again later."""

    def add(self, trial: Trial, signal: str) -> None:
        """Take one signal of the next trial."""

    @abstractmethod
    def subjects(self) -> Sequence[Subject]:
        """Return what has a result by now, in the order of the table."""

    def is_overall(self, subject: Subject) -> bool:
        """Say whether a subject sums up the session, as the pooled trials do, and is no detail of it."""
        return False

    @abstractmethod
    def result(self, subject: Subject, precision: Precision) -> Result:
        """Return the result of the trials so far."""

    @staticmethod
    def cells(setup: Setup, subject: Any, result: Any) -> Cells:
        """Return one result's rows of the table."""
        return {}
