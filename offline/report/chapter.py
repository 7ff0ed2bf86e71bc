"""What one analysis contributes to a results folder and its report."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ...core.text.result_tables import Cell


@dataclass(frozen=True)
class Table:
    """A table of a chapter.

    With a `name` it is saved as NAME.tsv, and with a `caption` its first rows are shown.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    name: str = ""
    caption: str = ""


@dataclass(frozen=True)
class Plot:
    """A figure of a chapter.

    Saved as figures/NAME.svg. It is drawn only then, so numbers alone cost no drawing.
    """

    name: str
    caption: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class Movie:
    """An animation of a chapter, saved as figures/NAME.gif.

    `draw` returns the figure, and the moving artists of each frame in turn.
    """

    name: str
    caption: str
    draw: Callable[[], tuple[Figure, Iterable[Sequence[Artist]]]]


@dataclass
class Chapter:
    """What one analysis adds to the report and to the results folder."""

    title: str
    findings: list[str] = field(default_factory=list)
    """These follow the report's first screen."""
    parts: list[str | Table | Plot | Movie] = field(default_factory=list)
    not_run: list[str] = field(default_factory=list)
    """Each analysis that could not run, with the reason."""
    method: str = ""
    files: dict[str, Callable[[Path], None]] = field(default_factory=dict)
    """Other files by name, with what writes each."""
    paper: str = ""
    """The paper whose analysis it repeats. Such a chapter is folded away, with its findings."""
