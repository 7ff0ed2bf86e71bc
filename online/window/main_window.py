"""The monitor window. It only ever draws the newest frame, so it cannot fall behind."""

import gc
import logging
import sys
import time
from collections.abc import Callable
from threading import Event
from typing import Any

from PyQt6.QtCore import QSize, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QKeySequence, QResizeEvent, QShortcut
from PyQt6.QtWidgets import QApplication, QLayout, QSizePolicy, QTabWidget, QVBoxLayout, QWidget

from ...core.control import Alarm, Status
from ...core.events import POOLED
from ...core.session_folder import SessionFolder
from ...core.text.counting import counted
from ..live.analysis import LiveAnalysis
from ..live.details.frame import Frame, Selection
from ..live.operator import Operator
from ..live.state import LiveState
from . import glossary, menus, theme
from .bars.advice_bar import AdviceBar
from .bars.alarm_bar import AlarmBar
from .bars.tool_bar import ToolBar
from .bars.top_bar import TopBar
from .bars.widgets import attach_menu, set_style
from .controls import Controls
from .escape_key import EscapeKey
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
_BEEP_EVERY_S = 5.0
_USUAL = QSize(1350, 690)  # fits 1366 by 768 with a title bar and a task bar
_SMALLEST = QSize(880, 420)
_TITLE_BAR = QSize(0, 36)
_NARROW_PX = 1250


class MainWindow(QWidget):
    """The monitor: its bars, its tabs and its advice.

    `tend` is called several times a second and returns the alarms. Setting `stop` ends what is owned.
    `show_task` has the `operator` show another of a session's tasks.
    """

    def __init__(
        self,
        live: LiveAnalysis,
        session: SessionFolder | None,
        tend: Callable[[], list[Alarm]],
        stop: Event,
        *,
        operator: Operator | None = None,
        show_task: Callable[[str], None] = lambda _: None,
        closes_at_end: bool = False,
        owns_recording: bool = False,
    ) -> None:
        super().__init__()
        self._live = live
        self._tend = tend
        self._stop = stop
        self._closes_at_end = closes_at_end
        self._owns_recording = owns_recording
        self._operator = operator or Operator(live, session)
        self._show_task = show_task
        self.controls = Controls(self, live, self._operator)
        self._session = session  # the task for which the window is set up
        self._alarms: list[Alarm] = []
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

        self.setWindowTitle("vepscope" + (f": {session.root.path.resolve().name}" if session else ""))
        self.bar = TopBar()
        self.tools = ToolBar()
        self.tabs = QTabWidget()
        self.alarm = AlarmBar()
        self.advice = AdviceBar()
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
        now = time.monotonic()
        if now >= self._tend_due:
            self._tend_due = now + _TEND_EVERY_S
            self._alarms = self._tend()
            if self._operator.session != self._session:
                self._begin_task()
            self._show_state(self._live.state(), self.controls.status())
            self._show_alarms(now)
        state = self._live.state()
        self.advice.show_advice(state, self._live.frame)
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
        self.controls.refuse(text)

    def resizeEvent(self, a0: QResizeEvent | None) -> None:
        """Make the bars as full as there is room for."""
        narrow = self.width() < _NARROW_PX
        self.bar.is_narrow = self.alarm.is_narrow = narrow
        self.tools.set_narrow(narrow)
        self.advice.set_lines(2 if self.height() < 600 else 3 if self.height() < 850 else 5)
        set_style(self.tabs, "QTabBar::tab { padding: 4px 6px; }" * narrow)
        self._name_keys()
        self._tend_due = 0.0

    def fit_screen(self) -> None:
        """Take most of the operator's screen, which is the one that the presenter leaves alone."""
        if screen := QApplication.primaryScreen():
            free = screen.availableGeometry()
            ample = (free.size() * 0.9).boundedTo(QSize(1900, 1100))
            wanted = ample if ample.height() > 1.1 * _USUAL.height() else _USUAL
            self.resize(wanted.boundedTo(free.size() - _TITLE_BAR))
            self.move(free.topLeft())

    def closeEvent(self, a0: QCloseEvent | None) -> None:
        """Close, or first ask if that would end the recording."""
        if a0 and self._owns_recording and not self._stop.is_set() and self._is_recording():
            a0.ignore()
            self.controls.request("end")
        else:
            self._escape.release()
            self._timer.stop()
            self._stepper.stop()

    def _is_recording(self) -> bool:
        return not self._live.state().ended or self.controls.status() is not None

    def _assemble(self) -> None:
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for name, view in self._views.items():
            self.tabs.setTabToolTip(self.tabs.addTab(view, name), glossary.plain(glossary.VIEWS[name]))
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)  # alarms come first
        policy.setRetainSizeWhenHidden(True)
        self.tabs.setSizePolicy(policy)
        self._offer_views()
        self.tabs.setCornerWidget(self.key_hint)
        self.tools.note.setEnabled(self._operator.saves)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        for widget in (self.bar, self.alarm, self.tools, self.tabs, self.advice):
            column.addWidget(widget, widget is self.tabs)
        self.setMinimumSize(_SMALLEST)
        self.resize(_USUAL)

    def _offer_views(self) -> None:
        settings = self._live.settings
        asked_for: dict[View, object] = {
            self.field: False,
            self.sources: settings.sources.operator,
            self.components: settings.components,
            self.spectrum: settings.tagging.rates_hz,
        }
        for view, wanted in asked_for.items():
            self.tabs.setTabVisible(self.tabs.indexOf(view), bool(wanted))
        self.tabs.setCurrentWidget(next((view for view in asked_for if asked_for[view]), self.responses))
        self._name_keys()

    def _begin_task(self) -> None:
        """The views stay hidden until they have drawn the new task, or the old would pass for it."""
        self._session = self._operator.session
        self._stepper.stop()
        self._frame = None
        self.tabs.hide()
        self.tools.selected_condition = POOLED
        self._offer_views()

    def _show_state(self, state: LiveState, status: Status | None) -> None:
        settings = self._live.settings
        session = self._session
        tasks = list(session.tasks()) if session else []
        task = session.task if session else ""
        about = [
            *["SIMULATED"] * bool(state.tally and state.tally.simulated),
            *["changes are not saved"] * bool(session and not self._operator.saves),
            *([f"task {tasks.index(task) + 1} of {len(tasks)}"] if task in tasks else []),
            f"run {state.position[0]}",
        ]
        self.bar.show_state(state, status, settings, self._operator.saves)
        self.bar.show_task(
            settings.participant, task or settings.stimulus.paradigm, about, has_menu=bool(status or tasks)
        )
        self.advice.show_gauges(state)
        self.advice.show_screen(self.controls.control.thumbnail if self.controls.control and status else None)
        self._keep_keyboard(status.presenter if status else "")

    def _rehearse(self) -> None:
        """A view's first painting takes several times as long as later ones, so it is done unseen."""
        first = self.tabs.currentIndex()
        for at in (*range(self.tabs.count()), first):
            self.tabs.setCurrentIndex(at)
            self.grab()

    def _connect(self) -> None:
        tools = self.tools
        controls = self.controls
        self.bar.requested.connect(controls.request)
        self.alarm.chosen.connect(controls.take)
        attach_menu(self.bar.task, lambda menu: menus.fill_tasks(menu, controls, self._show_task))
        attach_menu(tools.markers, lambda menu: menus.fill_markers(menu, controls, tools.selected_condition))
        attach_menu(tools.discard, lambda menu: menus.fill_stretches(menu, controls))
        tools.changed.connect(self._redraw)
        self.tabs.currentChanged.connect(self._redraw)
        tools.reference.activated.connect(
            lambda: controls.change(self._operator.set_reference, tools.reference.currentData())
        )
        tools.mark.clicked.connect(
            lambda: controls.change(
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
            "T": self.bar.task.click,
            "P": controls.pause_or_go_on,
            "Space": lambda: controls.request(
                "space"
            ),  # the participant's, while this window has the keyboard
        }
        keys |= {str((at + 1) % 10): lambda at=at: self._show_view(at) for at in range(10)}
        for key, action in keys.items():
            QShortcut(QKeySequence(key), self).activated.connect(action)
        self._escape.pressed.connect(self._blank)
        self._escape.listen()

    def _name_keys(self) -> None:
        """The tabs come first, and the hint has what room they leave."""
        views = f"1-{min(9, len(self.visible_tabs()))} views    "
        blank = "Esc blank the screen    "
        hints = (f"{views}← → channel    ↑ ↓ condition    P pause    {blank}", views + blank, blank, "")
        room = self.width() - (bar.sizeHint().width() if (bar := self.tabs.tabBar()) else 0) - 10
        metrics = self.key_hint.fontMetrics()
        self.key_hint.setText(next(hint for hint in hints if metrics.horizontalAdvance(hint) <= max(0, room)))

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
        self.tabs.show()

    def _name_tabs(self, frame: Frame) -> None:
        tabs = self.tabs
        layout = frame.setup.layout
        tabs.setTabVisible(tabs.indexOf(self.field), frame.has_fields)
        tabs.setTabVisible(tabs.indexOf(self.contrasts), frame.has_contrasts)
        on_head = layout.on_scalp.any() or not layout.voltage.any()
        name = "Head" if on_head else "Brain"
        tabs.setTabText(tabs.indexOf(self.brain), name)
        tabs.setTabToolTip(tabs.indexOf(self.brain), glossary.plain(glossary.VIEWS[name]))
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
        self.alarm.show_alarms([*self._alarms, *self.controls.refusals])
        if any(alarm.beeps for alarm in self._alarms) and now >= self._beep_due:
            self._beep_due = now + _BEEP_EVERY_S
            QApplication.beep()
            QApplication.alert(self)
            if self._presenter_state == "paused":  # a stimulus window that has lost its screen may cover us
                self.raise_()

    def _keep_keyboard(self, presenter: str) -> None:
        """The stimulus window takes the keyboard when it opens, before the presenter's first word."""
        opening = ("idle", "loading", "waiting")
        if self._presenter_state in opening and presenter not in (
            "idle",
            "changing",
            "loading",
            self._presenter_state,
        ):
            question = self.controls.question
            (question if question and question.isVisible() else self).activateWindow()
        self._presenter_state = presenter

    def _pick(self, index: int) -> None:
        if self._frame:
            self.tools.select_contact(self._frame.setup.layout.channels[index].contact)

    def _add_note(self) -> None:
        if not (text := self.tools.note.text().strip()) or self.controls.change(self._operator.note, text):
            self.tools.note.clear()
            self.tools.note.clearFocus()

    def _blank(self) -> None:
        self.controls.blank()
        self.tools.note.clearFocus()


def run_window(
    live: LiveAnalysis,
    session: SessionFolder | None,
    tend: Callable[[], list[Alarm]],
    stop: Event,
    **options: Any,
) -> None:
    """Return when the window has been closed."""
    application = QApplication(["vepscope"])
    theme.apply_theme(application)
    window = MainWindow(live, session, tend, stop, **options)
    sys.excepthook = window.report_fault
    window.fit_screen()
    window.show()
    gc.freeze()  # or a full collection of the libraries' objects stops the window for over 100 ms
    application.exec()
    sys.excepthook = sys.__excepthook__
