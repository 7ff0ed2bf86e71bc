"""What is always in sight: the recording's state, the counts, the timing, and the buttons."""

import numpy as np
from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QVBoxLayout

from ...core.control import Status
from ..live.state import LiveState
from . import theme

_UNDER_WAY = ("practice", "running")
_DOING = {
    "idle": "ready to start",
    "loading": "loading stimuli",
    "waiting": "loading stimuli",
    "instructions": "instructions shown",
    "running": "run under way",
    "done": "run complete",
    "elsewhere": "",
}


class TopBar(QFrame):
    """The recording's state, the counts, the timing and the buttons."""

    requested = pyqtSignal(str, arguments=["request"])

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("bar")
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(14, 6, 12, 6)
        self._row.setSpacing(10)
        self._state, self._doing = self._tile("", 238)
        names = {
            "Kept": 58,
            "Rejected": 64,
            "Shown / planned": 122,
            "Time left": 68,
            "Photodiode lag": 168,
            "Backlog": 62,
        }
        self.values = {name: self._tile(name, width)[0] for name, width in names.items()}
        self._row.addStretch()
        self._actions: dict[QPushButton, str] = {}
        self.go, self.stop, self.end = (
            self._button(role, width) for role, width in (("primary", 126), ("", 96), ("", 120))
        )

    def show_state(
        self, state: LiveState, status: Status | None, planned_trials: int, can_stop: bool
    ) -> None:
        """Show the newest numbers, and the buttons that apply now."""
        tally = state.tally
        run = tally.run if tally else None
        number, recorded_s = state.position
        presenter = run.presentation.state if run else ""
        if status and status.presenter != "elsewhere":
            presenter = status.presenter
        word, colour = ("■ ENDED", theme.MUTED) if state.ended else ("● RECORDING", "#4fd1a5")
        if not state.ended and (state.silent_s or not tally):
            word, colour = ("▲ NO DATA", theme.CAUTION) if tally else ("○ WAITING", theme.MUTED)
        _set(self._state, f"{word}  {_clock(recorded_s)}", colour)
        doing = _DOING.get(presenter, presenter)
        if state.ended:
            doing = "" if state.finished else "finishing the onsets"
        about = ("SIMULATED" if tally and tally.simulated else "", f"run {number}", doing)
        self._doing.setText(" · ".join(filter(None, about)))
        self._show_buttons(status, presenter, can_stop and not state.ended)
        if not tally or not run:
            return

        shown = run.presentation
        rejected = tally.rejections.total()
        done, planned = (
            (status.done, status.planned) if status and status.planned else (shown.done, shown.planned)
        )
        if not planned:
            done = tally.n_events
            planned = planned_trials
        _set(self.values["Kept"], str(tally.n_kept))
        _set(
            self.values["Rejected"],
            str(rejected),
            theme.CAUTION if rejected > max(2, tally.n_events / 5) else "",
        )
        _set(self.values["Shown / planned"], f"{done} / {planned or '–'}")
        left_s = shown.remaining_s if shown.planned else None  # a user's own script has no plan
        if left_s is None and (total := run.wiring.amplifier.total_samples):
            left_s = max(0, total / run.wiring.amplifier.rate_hz - recorded_s)
        _set(self.values["Time left"], "–" if left_s is None or state.ended else _clock(left_s))
        lags = np.array(tally.lags_ms)
        lag = f"{np.median(lags):.1f} ± {lags.std():.1f} ms" if len(lags) else "–"
        lit = run.timing.source == "photodiode"
        _set(
            self.values["Photodiode lag"],
            lag if lit else f"none: {run.timing.source}",
            "" if lit else theme.CAUTION,
        )
        _set(
            self.values["Backlog"],
            f"{state.backlog_s:.{int(state.backlog_s < 10)}f} s",
            theme.CAUTION if state.backlog_s > 1 else "",
        )

    def _show_buttons(self, status: Status | None, presenter: str, can_stop: bool) -> None:
        controlled = status is not None and status.presenter != "elsewhere" and can_stop
        go = ("Pause", "pause") if presenter in _UNDER_WAY else ("Continue", "resume")
        if status and presenter == "idle":
            start = "Resume run" if status.done else "Start run"
            go = ("Start next run" if status.done >= status.planned else start, "start")
        under_way = presenter in (*_UNDER_WAY, "instructions", "rest", "paused")
        for button, (text, action), visible, enabled in (
            (self.go, go, controlled, under_way or presenter == "idle"),
            (self.stop, ("Stop run", "stop"), controlled, under_way or presenter == "waiting"),
            (self.end, ("End session" if status else "Stop recording", "end"), can_stop, True),
        ):
            self._actions[button] = action
            button.setText(text)
            button.setVisible(visible)
            button.setEnabled(enabled and visible)

    def _tile(self, name: str, width: int) -> tuple[QLabel, QLabel]:
        value = theme.label("–", "value")
        caption = theme.label(name, "caption")
        column = QVBoxLayout()
        value.setMinimumWidth(width)
        column.setSpacing(0)
        column.addWidget(value)
        column.addWidget(caption)
        self._row.addLayout(column)
        return value, caption

    def _button(self, role: str, width: int) -> QPushButton:
        button = QPushButton()
        button.setProperty("role", role)
        button.setMinimumWidth(width)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # or the participant's space bar would press it
        button.clicked.connect(lambda: self.requested.emit(self._actions[button]))
        button.hide()
        self._row.addWidget(button)
        return button


def _set(label: QLabel, text: str, colour: str = "") -> None:
    label.setText(text)
    if label.styleSheet() != (style := f"color: {colour};" if colour else ""):
        label.setStyleSheet(style)


def _clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{int(seconds % 60):02d}"
