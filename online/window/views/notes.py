"""The warnings, the reasons for rejections, and the operator's notes."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QPlainTextEdit

from ....core.text.notes import Note
from ...live.details.frame import Frame
from ...live.details.overviews import NotesDetail
from .. import glossary, theme
from .view import View


class NotesView(View):
    """The warnings, the rejected trials and the operator's notes."""

    def __init__(self, notes: Sequence[Note]) -> None:
        super().__init__()
        self._notes = notes
        self._boxes = [QPlainTextEdit() for _ in range(3)]
        grid = QGridLayout(self)
        grid.setContentsMargins(8, 6, 8, 4)
        for column, (name, box) in enumerate(
            zip(("Warnings", "Rejected trials", "Your notes"), self._boxes, strict=True)
        ):
            box.setReadOnly(True)
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            box.setStyleSheet(f"QPlainTextEdit {{ background: {theme.PANEL}; padding: 6px; }}")
            heading = theme.label(name, "caption")
            glossary.explain(heading, name)
            grid.addWidget(heading, 0, column)
            grid.addWidget(box, 1, column)

    def detail(self) -> NotesDetail:
        """Return what to ask the analysis for."""
        return NotesDetail()

    def draw(self, frame: Frame) -> None:
        """Renew the texts that have changed."""
        notes = "\n\n".join(f"{_when(note)}\n{note.text}" for note in reversed(self._notes))
        texts = (*frame.content, notes)
        for box, text in zip(self._boxes, texts, strict=True):
            if box.toPlainText() != (text or "None."):
                bar = box.verticalScrollBar()
                assert bar is not None
                place = bar.value()
                box.setPlainText(text or "None.")
                bar.setValue(place)


def _when(note: Note) -> str:
    if note.time == "n/a":  # a row that was edited beyond use
        return "At an unknown time"
    return ", ".join(filter(None, [note.time, note.task, f"run {note.run} at {note.onset_s:.1f} s"]))
