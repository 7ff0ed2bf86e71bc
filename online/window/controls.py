"""What the operator's clicks and keys do: requests of the supervisor, changes, and the questions between."""

import time
from collections.abc import Callable
from dataclasses import replace

from PyQt6.QtWidgets import QDialog, QWidget

from ...core.control import Alarm, Control, Remedy, Request, Status
from ...core.errors import InputError
from ..live.analysis import LiveAnalysis
from ..live.operator import Operator
from .bars.questions import ask_whether

_REFUSAL_S = 10.0
_CANNOT_BLANK = "ESC MAY NOT HAVE REACHED THE STIMULUS SCREEN. Press Esc on the presenter's own window."


class Controls:
    """One that is refused says why among the alarms, for a while."""

    def __init__(self, window: QWidget, live: LiveAnalysis, operator: Operator) -> None:
        self.window = window
        self.live = live
        self.operator = operator
        self.control = Control(operator.session) if operator.session and operator.saves else None
        self.question: QDialog | None = None
        self._refusal = ("", 0.0)

    @property
    def refusals(self) -> list[Alarm]:
        """What has just been refused."""
        text, until = self._refusal
        return [Alarm(text)] if time.monotonic() < until else []

    def status(self) -> Status | None:
        """Return what the supervisor says, if there is one."""
        return self.control.status() if self.control else None

    def request(self, request: Request, argument: str = "") -> None:
        """Ask the supervisor, or for the end, first the operator."""
        status = self.status()
        if request == "end":
            left = f" Still to be run: {', '.join(status.unbegun)}." if status and status.unbegun else ""
            self.ask(ask_whether(self.window, f"End the recording?{left}", self._end))
        elif self.control and status:
            self.control.request(request, argument)

    def pause_or_go_on(self) -> None:
        """End a pause, or begin one. It never starts a run that waits at its instructions."""
        status = self.status()
        if status and status.presenter != "instructions":
            self.request("resume" if status.presenter == "paused" else "pause")

    def change(self, action: Callable[..., None], *arguments: object, **options: object) -> bool:
        """Make one of the operator's changes, and say whether it was made."""
        try:
            action(*arguments, **options)
        except InputError as error:
            self.refuse(str(error))
            return False
        return True

    def take(self, remedy: Remedy) -> None:
        """Carry out an alarm's remedy, after any question."""
        if remedy.asks:
            self.ask(
                ask_whether(
                    self.window,
                    f"{remedy.label}? {remedy.tip}",
                    lambda: self.take(replace(remedy, asks=False)),
                )
            )
            return
        if remedy.settings:
            self.change(self.operator.apply, remedy.settings, remedy.label)
        if remedy.request:
            self.request(remedy.request)

    def refuse(self, text: str) -> None:
        """Say why something was not done."""
        self._refusal = (text, time.monotonic() + _REFUSAL_S)

    def ask(self, question: QDialog) -> None:
        """Show a question in place of any other."""
        if self.question:
            self.question.reject()
            self.question.deleteLater()
        self.question = question
        question.show()
        question.activateWindow()

    def blank(self) -> None:
        """It is asked for even of a supervisor that gives no status, as on a full disk."""
        asked = self.control is not None and self.control.request("blank")
        status = self.status()
        reached = asked and status is not None and status.presenter != "elsewhere"
        if not reached and not self.live.state().ended:
            self.refuse(_CANNOT_BLANK)
        if self.question:
            self.question.reject()

    def _end(self) -> None:
        if self.control and self.status():
            self.control.request("end")
        elif self.operator.session:
            self.change(self.operator.session.request_stop)
