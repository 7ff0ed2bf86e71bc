"""A question that fills the window. A dialog would keep Esc from a monitor that is open."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PyQt6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from .. import theme
from .fields import button, paragraph, row


class Answer(NamedTuple):
    """A button's text and tooltip, and what it does."""

    text: str
    tip: str
    action: Callable[[], object]


class QuestionPage(QWidget):
    """The last answer has the keyboard, so it must be the one that changes nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.heading = paragraph(role="value")
        self.text = paragraph()
        self.text.setFont(theme.font(15))
        self.answers: list[QPushButton] = []
        self._buttons = row(None)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(110, 20, 110, 20)
        layout.setSpacing(18)
        layout.addStretch()
        layout.addWidget(self.heading)
        layout.addWidget(self.text)
        layout.addLayout(self._buttons)
        layout.addStretch()

    def ask(self, heading: str, text: str, answers: Sequence[Answer]) -> None:
        """Put a question in place of the last."""
        self.heading.setText(heading)
        self.text.setText(text)
        for old in self.answers:
            old.hide()
            old.deleteLater()
        self.answers = [button(*answer) for answer in answers]
        for at, each in enumerate(self.answers):
            self._buttons.insertWidget(at, each)
        self.answers[-1].setFocus()
