"""What is always in sight: the participant and the task, the recording's state, the counts, the buttons."""

from typing import NamedTuple

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ....core.control import Status
from ....core.settings.schema import Settings
from ....core.text.counting import clock_text
from ...live.state import LiveState
from ...results.display.scales import shortened
from .. import glossary, theme
from .widgets import button, literal, set_style, show_text

_UNDER_WAY = ("practice", "running")
_OPEN = (*_UNDER_WAY, "instructions", "rest", "paused")
_STOPPABLE = (*_OPEN, "waiting")
_DOING = {
    "idle": "ready to start",
    "loading": "loading the stimuli",
    "waiting": "loading the stimuli",
    "changing": "changing the task",
    "instructions": "waits for Continue",
    "practice": "practice under way",
    "running": "run under way",
    "rest": "a short rest",
    "paused": "still recording",
    "done": "run complete",
    "stopped": "run stopped",
}
_ENDINGS = {"plan": "run complete", "minutes": "its time is up", "enough": "stopped, with enough"}
_COUNTS = ("Kept", "Rejected", "Shown / planned", "Time left")
_GOING = "#4fd1a5"
_TITLE = (
    "#bar QPushButton#task { border: 0; background: none; padding: 0; text-align: left; font-size: %dpx; }"
)
_NARROW = "QLabel[role=value] { font-size: 15px; } #bar QPushButton { padding: 7px 8px; }"
_PAUSED = "#bar { background: #6b4a00; } QLabel[role=caption] { color: #f3e2b8; }"


class _Action(NamedTuple):
    text: str
    request: str
    tip: str


_PAUSE = _Action("Pause", "pause", "Hold the stimuli after this one. The recording goes on. Key: P")
_CONTINUE = _Action("Continue", "resume", "Go on with the stimuli.")
_STOP = _Action("Stop run", "stop", "Close the stimulus window, and keep the place. The recording goes on.")
_MORE = _Action("More trials", "start", "Go on with this task, which then no longer stops by itself.")
_NEXT_RUN = _Action("Start next run", "start", "Show this task again, in a new order.")


class TopBar(QFrame):
    """The participant and the task, the recording's state, the counts and the buttons."""

    requested = pyqtSignal(str, arguments=["request"])

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("bar")
        self.is_narrow = False
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(12, 4, 10, 4)
        self.task = button(tip="The participant's code and the task. Click to choose another task. Key: T")
        self.task.setObjectName("task")
        self.task.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._about = self._tile(self.task, "", stretch=1)
        self._about.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.state = theme.label("–", "value")
        self._doing = self._tile(self.state, "")
        glossary.explain(self.state, "Recording")
        self.values = {name: theme.label("–", "value") for name in _COUNTS}
        self._captions = {name: self._tile(value, name) for name, value in self.values.items()}
        for name, value in self.values.items():
            for label in (value, self._captions[name]):
                glossary.explain(label, name)
        self._requests: dict[QPushButton, str] = {}
        self.go, self.stop, self.end = map(self._button, ("primary", "", ""))

    def show_state(self, state: LiveState, status: Status | None, settings: Settings, can_stop: bool) -> None:
        """Show the newest numbers, and the buttons that apply now."""
        tally = state.tally
        ours = status if status and status.presenter != "elsewhere" else None
        presenter = ours.presenter if ours else tally.run.presentation.state if tally else ""
        is_over = state.ended and not status  # a task's recording ends a moment before the next is followed
        is_paused = presenter == "paused" and not is_over
        self._lay_out(is_paused)
        is_reading = not status and not state.is_current
        self._show_recording(state, is_over, is_paused, is_reading=is_reading)
        doing = (
            _ENDINGS[ours.ended_by]
            if ours and ours.ended_by and presenter == "idle"
            else _DOING.get(presenter)
        )
        doing = "blanked by Esc" if is_paused and ours and ours.blanked else doing
        doing = "any recording goes on" if is_reading and state.recomputing else doing
        doing = "no samples come" if state.silent_s else doing
        self._doing.setText(("" if state.finished else "finishing the onsets") if is_over else doing)
        self._show_buttons(ours if can_stop else None)
        ending = _Action(
            "End session" if status else "Stop recording", "end", "Close the recording, after a question."
        )
        self._offer(self.end, ending if can_stop and not is_over else None)
        self._show_counts(state, status, settings)

    def show_task(self, participant: str, task: str, about: list[str], *, has_menu: bool) -> None:
        """Show whose session this is, and which task. `about` has its least important entry last."""
        arrow = "  ▾" if has_menu else ""
        title = " · ".join(filter(None, [participant, task])) or "vepscope"
        self._row.activate()  # so that the room that the buttons leave is known
        metrics = self.task.fontMetrics()
        room = self.task.width() - metrics.horizontalAdvance(arrow) - 4
        self.task.setText(literal(metrics.elidedText(title, Qt.TextElideMode.ElideMiddle, room)) + arrow)
        while (
            len(about) > 1
            and self._about.fontMetrics().horizontalAdvance(" · ".join(about)) > self._about.width()
        ):
            about = about[:-1]
        self._about.setText(" · ".join(about))

    @property
    def _recording(self) -> str:
        return "● REC" if self.is_narrow else "● RECORDING"

    def _lay_out(self, is_paused: bool) -> None:
        narrow = self.is_narrow
        set_style(self, _TITLE % (15 if narrow else 19) + _NARROW * narrow + _PAUSED * is_paused)
        self._row.setSpacing(11 if narrow else 18)
        self.state.setMinimumWidth(self.state.fontMetrics().horizontalAdvance(f"{self._recording}  00:00"))
        self._captions["Shown / planned"].setText("Shown" if narrow else "Shown / planned")
        self.go.setMinimumWidth(98 if narrow else 150)

    def _show_recording(self, state: LiveState, is_over: bool, is_paused: bool, *, is_reading: bool) -> None:
        if is_over:
            word, colour = "■ ENDED", theme.MUTED
        elif not state.tally:
            word, colour = "○ WAITING", theme.MUTED
        elif is_reading:  # until it has caught up, nobody knows whether the file still grows
            word, colour = "○ READING", theme.MUTED
        elif is_paused:
            word, colour = "▌▌PAUSED", "white"
        elif state.silent_s:
            word, colour = "▲ NO DATA", theme.CAUTION
        else:
            word, colour = self._recording, _GOING
        show_text(self.state, f"{word}  {clock_text(state.position[1])}", colour)

    def _show_counts(self, state: LiveState, status: Status | None, settings: Settings) -> None:
        if not (tally := state.tally):
            for value in self.values.values():
                show_text(value, "–")
            return
        run = tally.run
        shown = run.presentation
        rejected = tally.rejections.total()
        done, planned = (
            (status.done, status.planned) if status and status.planned else (shown.done, shown.planned)
        )
        if not planned:
            done = tally.n_events
            planned = settings.onset.planned_trials
        left_s = shown.remaining_s if shown.planned else None  # a user's own script has no plan
        if left_s is None and (total := run.wiring.amplifier.total_samples):
            left_s = max(0, total / run.wiring.amplifier.rate_hz - state.position[1])
        is_over = state.ended or bool(status and status.ended_by)
        show_text(self.values["Kept"], str(tally.n_kept))
        show_text(
            self.values["Rejected"], str(rejected), theme.CAUTION * (rejected > max(2, tally.n_events / 5))
        )
        show_text(self.values["Shown / planned"], f"{done} / {planned or '–'}")
        show_text(self.values["Time left"], "–" if left_s is None or is_over else clock_text(left_s))

    def _show_buttons(self, status: Status | None) -> None:
        first, second = _choices(status) if status else (None, None)
        self._offer(self.go, first)
        self._offer(self.stop, second)
        if status:
            self.go.setEnabled(status.presenter in (*_OPEN, "idle"))
            self.stop.setEnabled(second is not _STOP or status.presenter in _STOPPABLE)

    def _offer(self, own: QPushButton, action: _Action | None) -> None:
        own.setVisible(action is not None)
        if action and (self._requests.get(own), own.text()) != (action.request, literal(action.text)):
            self._requests[own] = action.request
            own.setText(literal(action.text))
            own.setToolTip(glossary.plain(action.tip))

    def _tile(self, value: QWidget, name: str, stretch: int = 0) -> QLabel:
        caption = theme.label(name, "caption")
        column = QVBoxLayout()
        column.setSpacing(0)
        column.addWidget(value)
        column.addWidget(caption)
        self._row.addLayout(column, stretch)
        return caption

    def _button(self, role: str) -> QPushButton:
        made = button()
        made.setProperty("role", role)
        made.clicked.connect(lambda: self.requested.emit(self._requests[made]))
        made.hide()
        self._row.addWidget(made)
        return made


def _choices(status: Status) -> tuple[_Action, _Action]:
    """Return what the first two buttons offer. A rest has Pause, as rests come and go under the pointer."""
    if status.presenter != "idle":
        return _PAUSE if status.presenter in (*_UNDER_WAY, "rest") else _CONTINUE, _STOP
    if not status.ended_by:
        text = "Resume run" if status.done else "Start run"
        return _Action(text, "start", "Open the stimulus window, and show the instructions."), _STOP
    more = _NEXT_RUN if status.ended_by == "plan" else _MORE
    if status.unbegun:
        following = status.unbegun[0]
        return _Action(
            f"Next: {shortened(following, 12)}", "next", f"Go on to {following}, and start it."
        ), more
    return more, _STOP
