"""What every view of the window is given."""

from collections.abc import Iterator
from dataclasses import dataclass

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from ...results.advice import Advice
from ...results.averages import RunningErp
from ...results.run_summary import RecentSamples
from ...results.snapshot import AverageKey, Onsets, Responses, Results

Steps = Iterator[None]
"""Work that yields wherever the window may answer the operator, and paint what is done."""


@dataclass(frozen=True)
class Frame:
    """The newest results, and what the operator has selected in them."""

    results: Results
    recent: RecentSamples
    condition: str
    signal: str
    channel: int
    contact: str
    """The recorded channel that is selected."""
    advice: Advice | None

    @property
    def average(self) -> RunningErp | None:
        """The average of the selected signal and condition, if it has a trial."""
        return self.results.averages[self.signal].get(self.condition)

    @property
    def key(self) -> AverageKey:
        """The selected signal and condition."""
        return self.signal, self.condition

    @property
    def responses(self) -> Responses | None:
        """Who responds in that average, once it has been tested."""
        return self.results.responses.get(self.key)

    @property
    def onsets(self) -> Onsets | None:
        """That average's Regev onsets, if there are any yet."""
        return self.results.onsets.get(self.key)


class View(QWidget):
    """One tab of the window."""

    picked = pyqtSignal(int, arguments=["channel"])
    """A click on a channel."""
    opened = pyqtSignal(int, arguments=["channel"])
    """A double click."""
    changed = pyqtSignal(arguments=[])
    """One of its own controls was moved, so it needs a frame."""
    scrolls = False
    """Whether it changes with every sample, and not only with trials."""

    @property
    def busy(self) -> bool:
        """Whether something that it shows is still being worked out in the background."""
        return False

    def draw(self, frame: Frame) -> Steps | None:
        """Show this frame, at once or in steps. Those that are left are dropped for a newer frame."""
