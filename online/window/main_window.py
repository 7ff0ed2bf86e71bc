"""The monitor window. It only ever draws the newest frame, so it cannot fall behind."""

import gc
import logging
import sys
import time
from collections.abc import Callable
from threading import Event

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication, QMessageBox, QTabWidget, QVBoxLayout, QWidget

from ...core.control import Control, Request
from ...core.errors import InputError
from ...core.session_folder import SessionFolder
from ...core.text.counting import counted
from ..live.analysis import LiveAnalysis
from ..live.details.frame import Frame, Selection
from ..live.operator import Operator
from ..live.state import LiveState
from . import theme
from .escape_key import EscapeKey
from .tool_bar import ToolBar
from .top_bar import TopBar
from .views.brain import BrainView
from .views.channel import ChannelView
from .views.coherence import CoherenceView
from .views.components import ComponentsView
from .views.contrasts import ContrastsView
from .views.field import FieldView
from .views.notes import NotesView
from .views.onsets import OnsetsView
from .views.responses import ResponsesView
from .views.signals import SignalsView
from .views.sources import SourcesView
from .views.spectrum import SpectrumView
from .views.view import Steps, View

log = logging.getLogger(__name__)

_TICK_MS = 30
_BETWEEN_STEPS_MS = 2
_TEND_EVERY_S = 0.25
_REFUSAL_S = 10.0
_BEEP_EVERY_S = 5.0
_CANNOT_BLANK = "ESC MAY NOT HAVE REACHED THE STIMULUS SCREEN. Press Esc on the presenter's own window."


class MainWindow(QWidget):
    """The monitor: its bars, its tabs and its line of advice.

    `tend` is called several times a second and returns the alarms. Setting `stop` ends what is owned.
    """

    def __init__(
        self,
        live: LiveAnalysis,
        session: SessionFolder | None,
        tend: Callable[[], list[str]],
        stop: Event,
        *,
        closes_at_end: bool = False,
        owns_recording: bool = False,
    ) -> None:
        super().__init__()
        self._live = live
        self._session = session
        self._tend = tend
        self._stop = stop
        self._closes_at_end = closes_at_end
        self._owns_recording = owns_recording
        self._control = Control(session) if session else None
        self._operator = Operator(live, session)
        self._alarms: list[str] = []
        self._refusal = ("", 0.0)
        self._fault = ""
        self._presenter_state = ""
        self._tend_due = 0.0
        self._beep_due = 0.0
        self._look: object = None  # the size and the notes with which the frame was drawn
        self._frame: Frame | None = None
        self._steps: Steps = iter(())
        self._stepper = QTimer(self)
        self._stepper.setSingleShot(True)
        self._stepper.timeout.connect(self._step)
        self._escape = EscapeKey(self)  # pyright: ignore[reportArgumentType]
        self.question: QMessageBox | None = None

        self.setWindowTitle("vepscope" + (f": {session.path.resolve().name}" if session else ""))
        self.bar = TopBar()
        self.tools = ToolBar()
        self.tabs = QTabWidget()
        self.alarm = theme.label(role="alarm")
        self.advice = theme.label("Waiting for samples.", "advice")
        self.responses = ResponsesView()
        self.detail = ChannelView()
        self.signals = SignalsView()
        self.onsets = OnsetsView()
        self.sources = SourcesView()
        self.contrasts = ContrastsView()
        self.brain = BrainView()
        self.field = FieldView()
        self.components = ComponentsView()
        self.spectrum = SpectrumView()
        self._notes = NotesView(self._operator.notes)
        views = {
            "Responses": self.responses,
            "Channel": self.detail,
            "Signals": self.signals,
            "Onsets": self.onsets,
        }
        self._views: dict[str, View] = views | {
            "Coherence": CoherenceView(),
            "Contrasts": self.contrasts,
            "Brain": self.brain,
            "Visual field": self.field,
            "Sources": self.sources,
            "Components": self.components,
            "Spectrum": self.spectrum,
            "Notes": self._notes,
        }
        self.key_hint = theme.label("", "caption")
        self._assemble()
        self._rehearse()
        self._connect()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_TICK_MS)

    @property
    def drawing(self) -> bool:
        """Whether a frame has steps left."""
        return self._stepper.isActive()

    @property
    def up_to_date(self) -> bool:
        """Whether the window shows what is selected, with all the trials so far."""
        frame = self._frame
        is_newest = frame is self._live.frame and not self.drawing
        return bool(frame and is_newest and frame.selection == self._selection() and not frame.pending)

    def refresh(self) -> None:
        """Show the newest state, ask for what is selected, and begin to draw any new frame."""
        state = self._live.state()
        now = time.monotonic()
        if now >= self._tend_due:
            self._alarms = self._tend()
            self._tend_due = now + _TEND_EVERY_S
            status = self._control.status() if self._control else None
            planned = self._live.settings.onset.planned_trials
            self.bar.show_state(state, status, planned, self._session is not None)
            self._show_alarms(now)
            self._keep_keyboard(status.presenter if status else "")
        self._show_advice(state)
        if state.finished and (self._stop.is_set() or (self._closes_at_end and not self._live.failure)):
            self._stop.set()
            self.close()
            return
        selection = self._selection()
        self._live.show(selection)
        frame = self._live.frame
        if frame and not self.drawing and type(frame.selection.detail) is type(selection.detail):
            look = (self.tabs.size(), len(self._operator.notes))
            if frame is not self._frame or look != self._look:
                self._frame = frame
                self._look = look
                self._steps = self._draw(frame)
                self._step()

    def report_fault(self, *error: object) -> None:
        """Show and log an exception in a slot, on which Qt would abort."""
        if (text := f"A view failed ({error[1]!r}). Recording and analysis go on.") != self._fault:
            self._fault = text
            log.error("%s", text, exc_info=error)  # pyright: ignore[reportArgumentType]
        self._refuse(text)

    def closeEvent(self, a0: QCloseEvent | None) -> None:
        """Close, or first ask if that would end the recording."""
        if a0 and self._owns_recording and not self._stop.is_set() and not self._live.state().ended:
            a0.ignore()
            self._ask_to_end()
        else:
            self._escape.release()
            self._timer.stop()
            self._stepper.stop()

    def _assemble(self) -> None:
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for name, view in self._views.items():
            self.tabs.addTab(view, name)
        self.tabs.setTabVisible(self.tabs.indexOf(self.field), False)
        settings = self._live.settings
        asked_for: dict[View, object] = {
            self.sources: settings.sources.operator,
            self.components: settings.components,
            self.spectrum: settings.tagging.rates_hz,
        }
        for view, wanted in asked_for.items():
            self.tabs.setTabVisible(self.tabs.indexOf(view), bool(wanted))
        self.tabs.setCurrentWidget(next((view for view in asked_for if asked_for[view]), self.responses))
        self._name_keys()
        self.tabs.setCornerWidget(self.key_hint)
        self.alarm.hide()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for widget in (self.bar, self.alarm, self.tools, self.tabs, self.advice):
            column.addWidget(widget, widget is self.tabs)
        for text in (self.alarm, self.advice):
            text.setWordWrap(True)
        # Room for two lines, so that the plots do not jump when the advice grows.
        self.advice.setMinimumHeight(50)
        self.resize(1350, 690)  # fits 1366 by 768 with a title bar and a task bar

    def _rehearse(self) -> None:
        """A view's first painting takes several times as long as later ones, so it is done unseen."""
        first = self.tabs.currentIndex()
        for at in (*range(self.tabs.count()), first):
            self.tabs.setCurrentIndex(at)
            self.grab()

    def _connect(self) -> None:
        tools = self.tools
        self.bar.requested.connect(
            lambda action: self._ask_to_end() if action == "end" else self._request(action)
        )
        tools.changed.connect(self._redraw)
        self.tabs.currentChanged.connect(self._redraw)
        tools.reference.activated.connect(
            lambda: self._change(self._operator.set_reference, tools.reference.currentData())
        )
        tools.mark.clicked.connect(
            lambda: self._change(
                self._operator.mark, tools.selected_contact, bad=not tools.mark.property("bad")
            )
        )
        tools.note.returnPressed.connect(self._add_note)
        self.signals.contact_picked.connect(tools.select_contact)
        for view in self._views.values():
            view.picked.connect(self._pick)
            view.changed.connect(self._redraw)
            view.opened.connect(lambda index: (self._pick(index), self.tabs.setCurrentWidget(self.detail)))
        keys: dict[str, Callable[[], object]] = {
            "Left": lambda: tools.step(tools.channel, -1),
            "Right": lambda: tools.step(tools.channel, 1),
            "Up": lambda: tools.step(tools.condition, -1),
            "Down": lambda: tools.step(tools.condition, 1),
            "N": tools.note.setFocus,
            "P": lambda: self._request("resume" if self.bar.go.text() == "Continue" else "pause"),
            "Space": lambda: self._request(
                "space"
            ),  # the participant's key, while this window has the keyboard
        }
        keys |= {str((at + 1) % 10): lambda at=at: self._show_view(at) for at in range(10)}
        for key, action in keys.items():
            QShortcut(QKeySequence(key), self).activated.connect(action)
        self._escape.pressed.connect(self._blank)
        self._escape.listen()

    def _name_keys(self) -> None:
        others = "← → channel    ↑ ↓ condition    P pause    Esc blank the screen    "
        self.key_hint.setText(f"1-{min(9, len(self.visible_tabs()))} views    {others}")

    def visible_tabs(self) -> list[int]:
        """Return the places of the tabs that are offered."""
        return [at for at in range(self.tabs.count()) if self.tabs.isTabVisible(at)]

    def _show_view(self, place: int) -> None:
        for at in self.visible_tabs()[place : place + 1]:
            self.tabs.setCurrentIndex(at)

    def _step(self) -> None:
        """Drawn and painted in one go, a frame of 300 channels would hold up the keys and the alarms."""
        if next(self._steps, True) is None:
            self._stepper.start(_BETWEEN_STEPS_MS)

    def _view(self) -> View:
        view = self.tabs.currentWidget()
        assert isinstance(view, View)
        return view

    def _selection(self) -> Selection:
        tools = self.tools
        detail = self._view().detail()
        return Selection(detail, tools.selected_signal, tools.selected_condition, tools.selected_contact)

    def _draw(self, frame: Frame) -> Steps:
        self.tools.follow(frame, self._live.settings.reference.kind)
        yield
        yield from self._view().draw(frame) or ()
        yield
        self._name_tabs(frame)

    def _show_advice(self, state: LiveState) -> None:
        frame = self._live.frame
        if self.advice.styleSheet() != (style := f"color: {theme.CAUTION};" if state.recomputing else ""):
            self.advice.setStyleSheet(style)
        if state.recomputing:
            left = f", with {state.backlog_s:.0f} s of the recording to go" if state.backlog_s >= 1 else ""
            self.advice.setText(f"Everything is being recomputed{left}. This is still the old picture.")
        elif frame:
            self.advice.setText(frame.summary)

    def _name_tabs(self, frame: Frame) -> None:
        tabs = self.tabs
        layout = frame.setup.layout
        tabs.setTabVisible(tabs.indexOf(self.field), frame.has_fields)
        tabs.setTabVisible(tabs.indexOf(self.contrasts), frame.has_contrasts)
        on_head = layout.on_scalp.any() or not layout.voltage.any()
        tabs.setTabText(tabs.indexOf(self.brain), "Head" if on_head else "Brain")
        count = frame.n_warnings
        tabs.setTabText(
            tabs.indexOf(self._notes), f"Notes, {counted(count, 'warning')}" if count else "Notes"
        )
        self._name_keys()

    def _redraw(self) -> None:
        self._tend_due = 0.0  # the counts too, or they could disagree with the view
        self._stepper.stop()  # the frame under way is left unfinished
        self._look = None
        if self._frame:
            self.tools.follow(self._frame, self._live.settings.reference.kind)
        self.refresh()

    def _show_alarms(self, now: float) -> None:
        texts = [*self._alarms, *([self._refusal[0]] if now < self._refusal[1] else [])]
        self.alarm.setText("\n".join(f"▲ {' '.join(text.split())}" for text in texts))
        self.alarm.setVisible(bool(texts))
        if self._alarms and now >= self._beep_due:
            self._beep_due = now + _BEEP_EVERY_S
            QApplication.beep()
            QApplication.alert(self)

    def _keep_keyboard(self, presenter: str) -> None:
        """The stimulus window takes the keyboard when it opens, before the presenter's first word."""
        opening = ("idle", "loading", "waiting")
        if self._presenter_state in opening and presenter not in ("idle", "loading", self._presenter_state):
            (self.question if self.question and self.question.isVisible() else self).activateWindow()
        self._presenter_state = presenter

    def _pick(self, index: int) -> None:
        if self._frame:
            self.tools.select_contact(self._frame.setup.layout.channels[index].contact)

    def _change(self, action: Callable[..., None], *arguments: object, **options: object) -> bool:
        try:
            action(*arguments, **options)
        except InputError as error:
            self._refuse(str(error))
            return False
        return True

    def _refuse(self, text: str) -> None:
        self._refusal = (text, time.monotonic() + _REFUSAL_S)
        self._tend_due = 0.0

    def _add_note(self) -> None:
        if not (text := self.tools.note.text().strip()) or self._change(self._operator.note, text):
            self.tools.note.clear()
            self.tools.note.clearFocus()

    def _request(self, request: Request) -> None:
        if self._control and self._control.status():
            self._control.request(request)

    def _blank(self) -> None:
        """It is asked for even of a supervisor that gives no status, as on a full disk."""
        asked = self._control is not None and self._control.request("blank")
        status = self._control.status() if self._control else None
        reached = asked and status is not None and status.presenter != "elsewhere"
        if not reached and not self._live.state().ended:
            self._refuse(_CANNOT_BLANK)
        self.tools.note.clearFocus()
        if self.question:
            self.question.reject()

    def _ask_to_end(self) -> None:
        """The box is not modal, so alarms, plots, keys and buttons go on behind it."""
        if self.question and self.question.isVisible():
            self.question.activateWindow()
            return
        buttons = QMessageBox.StandardButton
        box = QMessageBox(QMessageBox.Icon.NoIcon, "vepscope", "End the recording?", parent=self)
        box.setStandardButtons(buttons.Yes | buttons.Cancel)
        box.setDefaultButton(buttons.Cancel)
        box.accepted.connect(self._end)
        box.setWindowModality(Qt.WindowModality.NonModal)
        self.question = box
        box.show()

    def _end(self) -> None:
        if self._control and self._control.status():
            self._control.request("end")
        elif self._session:
            self._change(self._session.request_stop)


def run_window(
    live: LiveAnalysis,
    session: SessionFolder | None,
    tend: Callable[[], list[str]],
    stop: Event,
    **options: bool,
) -> None:
    """Return when the window has been closed."""
    application = QApplication(["vepscope"])
    theme.apply_theme(application)
    window = MainWindow(live, session, tend, stop, **options)
    sys.excepthook = window.report_fault
    if screen := application.primaryScreen():  # which the presenter takes for the operator's
        window.move(screen.availableGeometry().topLeft())
    window.show()
    gc.freeze()  # or a full collection of the libraries' objects stops the window for over 100 ms
    application.exec()
    sys.excepthook = sys.__excepthook__
