"""The warnings, the reasons for rejections, and the operator's notes."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QPlainTextEdit

from ....core.events import KEPT
from ....core.text.notes import Note
from ...results.warnings import find_warnings
from .. import theme
from .view import Frame, View


class NotesView(View):
    """The warnings, the rejected trials and the operator's notes."""

    def __init__(self, notes: Sequence[Note]) -> None:
        super().__init__()
        self._notes = notes
        self._boxes = [QPlainTextEdit() for _ in range(3)]
        grid = QGridLayout(self)
        grid.setContentsMargins(12, 10, 12, 4)
        for column, (name, box) in enumerate(
            zip(("Warnings", "Rejected trials", "Notes"), self._boxes, strict=True)
        ):
            box.setReadOnly(True)
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            box.setStyleSheet(f"background: {theme.PANEL}; padding: 6px;")
            grid.addWidget(theme.label(name, "caption"), 0, column)
            grid.addWidget(box, 1, column)

    def draw(self, frame: Frame) -> None:
        """Renew the texts that have changed."""
        results = frame.results
        rejected = [
            (number, e) for number, e in enumerate(results.events, 1) if e.status not in (KEPT, "excluded")
        ]
        counts = [f"{count} {reason}" for reason, count in results.rejections.most_common()]
        latest = [f"Stimulus {number}: {e.status} {e.detail}" for number, e in rejected[:-201:-1]]
        texts = (
            "\n\n".join(find_warnings(results)),
            "\n".join([", ".join(counts), "", *latest]).strip(),
            "\n\n".join(
                f"{note.time}, run {note.run} at {note.onset_s:.1f} s\n{note.text}"
                for note in reversed(self._notes)
            ),
        )
        for box, text in zip(self._boxes, texts, strict=True):
            if box.toPlainText() != (text or "None."):
                bar = box.verticalScrollBar()
                assert bar is not None
                place = bar.value()
                box.setPlainText(text or "None.")
                bar.setValue(place)
