"""The start window: the order of its steps, from the fields to the check and on to the session."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from threading import Event
from types import TracebackType

from PyQt6.QtCore import QSize, QTimer
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QApplication, QPushButton, QStackedWidget

from ....core.errors import InputError
from ...session.findings import Finding
from ...session.starting.desk import Desk, Started
from ...session.starting.earlier import StoredSession
from ...session.starting.job import Job
from ...session.starting.setup import PlannedTask, Setup
from ...session.starting.wording import in_window_words, page_of
from .. import glossary, theme
from ..bars.widgets import show_text
from .fields import BAD, STYLE
from .job_page import JobPage
from .pages.tabs import Pages
from .question_page import Answer, QuestionPage
from .running import Running
from .waiting import Waiting, explained

TITLE = "vepscope start"
_USUAL_SIZE = QSize(1080, 560)
_TITLE_BAR = QSize(8, 32)
_TICK_MS = 100
_TYPING_MS = 300
_LONGEST_STATUS = 260
_NEED_NO_NEW_CHECK = ("participant", "channels.bad")


class StartWindow(QStackedWidget):
    """It shows the pages, a question, or a running command. Its title says which."""

    def __init__(self, desk: Desk, config: str | None, stop: Event) -> None:
        super().__init__()
        self.pages = Pages()
        self.question = QuestionPage()
        self.job = JobPage()
        self.waiting = Waiting(self._complain)
        self._desk = desk
        self._stop = stop
        self._doing = ""  # `flashing` or `checking`, while that has the participant's screen
        self._judge_flashes = False
        self._checked: tuple[Setup, list[Finding]] | None = None
        self._consent_of = ""  # the participant for whom flashing was said to be safe
        self._rehearsing = False
        self._peers: tuple[str, ...] = ()
        self._running: Running | None = None
        self.browsers: list[Job] = []
        self._typing = QTimer(self, singleShot=True, interval=_TYPING_MS)  # type: ignore[call-overload]
        self._ticks = QTimer(self, interval=_TICK_MS)  # type: ignore[call-overload]
        for page in (self.pages, self.question, self.job):
            self.addWidget(page)
        self.setStyleSheet(STYLE)
        self._connect()
        self._begin(config)
        self._ticks.start()

    def closeEvent(self, a0: QCloseEvent | None) -> None:
        """Leave a session, an analysis and any monitor running."""
        self._ticks.stop()
        self._typing.stop()
        if self._running:
            self._running.let_go()
        for job in self.browsers:
            job.let_go()

    def report_fault(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        """Show an exception, which would otherwise end the program without a word."""
        sys.__excepthook__(kind, error, trace)
        self._complain(explained(error))

    def _connect(self) -> None:
        pages = self.pages
        self._typing.timeout.connect(self._take_edits)
        self._ticks.timeout.connect(self._tick)
        pages.edited.connect(self._typing.start)
        pages.check.clicked.connect(self._check)
        pages.start.clicked.connect(self._start)
        pages.signals.flash.clicked.connect(self._flash)
        pages.tabs.currentChanged.connect(lambda: self._list_earlier())
        pages.earlier.folder_chosen.connect(
            lambda path: self.waiting.add(self._desk.stored(path), self._add_earlier)
        )
        pages.earlier.browse.clicked.connect(self._browse)
        pages.earlier.analyse.clicked.connect(self._analyse)
        pages.earlier.resume.clicked.connect(self._resume)
        pages.earlier.results.failed.connect(self._complain)
        self.job.end.clicked.connect(self._ask_to_end)
        self.job.back.clicked.connect(self._show_pages)
        self.job.next.clicked.connect(lambda: self._begin(None))

    def _begin(self, config: str | None) -> None:
        """Fill in the ward's set-up, and nothing of an earlier participant."""
        ward = self._desk.ward
        setup = ward.blank()
        problem = ""
        try:
            setup = ward.recall()
        except InputError as error:
            problem = f"The remembered set-up in {ward.settings} is not used. {error}"
        try:
            setup = setup.with_config(config) if config else setup
        except InputError as error:
            problem = f"{config} is not used. {error}"
        self._checked = None
        self._consent_of = ""
        self.pages.fill(setup)
        self.pages.findings.show_unchecked()
        self.pages.tabs.setCurrentIndex(0)
        self._show_pages()
        if problem:
            self._complain(problem)

    def _tick(self) -> None:
        if self._stop.is_set():
            self.close()
            return
        self.waiting.deliver()
        if self._running and not self._running.ended:
            self._running.tend()
            if self._running.ended:
                self.setCurrentWidget(self.job)  # in place of any question whether to end it
                self.activateWindow()
        for job in list(self.browsers):
            job.poll()
            if job.status is not None:
                self.browsers.remove(job)
                self._complain(job.failure) if job.status else self._show_state()
        if self.currentWidget() is self.pages and self._doing != "checking":
            self._look()

    def _look(self) -> None:
        signals = self.pages.signals
        lan = signals.lan.isChecked() and not signals.rehearsal
        wish = signals.wish(flashing=self._doing == "flashing", judge_flashes=self._judge_flashes)
        if sight := self._desk.scope.look(wish, self._peers, lan):
            self._judge_flashes = False  # an answer means that this wish has been passed on
            was_simulated = signals.simulated
            signals.show_sight(sight)
            if signals.simulated != was_simulated:
                self._show_state()
        self.pages.room.count_screens()

    # The fields

    def _setup(self) -> Setup | None:
        try:
            return self.pages.setup()
        except InputError as error:
            self._complain(str(error))
            return None

    def _take_edits(self) -> None:
        self._typing.stop()
        if self.currentWidget() is not self.pages or not (setup := self._setup()):
            return
        self._show_state()
        peers = setup.said.get("streams.peers", ())
        self._peers = tuple(map(str, peers)) if isinstance(peers, list | tuple) else (str(peers),)
        self.waiting.add(self._desk.plan(setup), self.pages.participant.tasks.show_plans)
        if setup.rehearsal != self._rehearsing:
            self._rehearsing = setup.rehearsal
            self.waiting.add(self._desk.provide_amplifier(setup), lambda _: None)

    def _findings(self) -> list[Finding] | None:
        """Return the check's findings, if they are of the set-up as it is now."""
        try:
            is_current = self._checked and self._checked[0] == _as_checked(self.pages.setup())
        except InputError:
            return None
        return self._checked[1] if self._checked and is_current else None

    def _show_pages(self) -> None:
        self._running = None
        self.setCurrentWidget(self.pages)
        self.pages.focus_first_field()
        self._list_earlier()
        self._take_edits()

    def _show_state(self) -> None:
        """Bring the title, the bar and the buttons up to date."""
        if self.currentWidget() is not self.pages:
            return
        pages = self.pages
        findings = self._findings()
        failed = any(finding.grade == "fail" for finding in findings or ())
        if self._doing:
            state, text = self._doing, "The patch flashes on the participant's screen."
        elif findings is None:
            state, text = "", "Fill in pages 1 to 3, and then run the check."
        elif failed:
            state, text = "check failed", "Follow the remedies and check again, or start all the same."
        else:
            state, text = "check passed", "Ready. No stimulus is shown until you start it in the monitor."
        if self._checked and self._doing != "checking":
            pages.findings.show_outdated() if findings is None else pages.findings.show_findings(findings)
        self._name(state)
        self._say(f"{'Simulated patient. ' * pages.signals.simulated}{text}", theme.MUTED)
        pages.check.setText("Stop the &check" if self._doing == "checking" else "&Check")
        pages.check.setEnabled(self._doing != "flashing")
        pages.start.setText("&Start all the same" if failed else "&Start")
        pages.start.setEnabled(not self._doing)
        pages.signals.flash.setEnabled(not self._doing)
        pages.earlier.setEnabled(not self._doing)
        _emphasise(pages.start, findings is not None and not failed)
        _emphasise(pages.check, not self._doing and (findings is None or failed))

    def _name(self, state: str) -> None:
        self.setWindowTitle(f"{TITLE}: {state}" if state else TITLE)

    def _say(self, text: str, colour: str) -> None:
        shown = " ".join(text.split())
        show_text(
            self.pages.status,
            shown if len(shown) <= _LONGEST_STATUS else f"{shown[:_LONGEST_STATUS]}…",
            colour,
        )
        self.pages.status.setToolTip(glossary.plain(text))

    def _complain(self, message: str) -> None:
        self._typing.stop()
        self._say(in_window_words(message), BAD)

    def _turn_to_complaint(self) -> None:
        """Show the page that holds the field at fault."""
        if page := page_of(self.pages.status.text()):
            self.pages.tabs.setCurrentIndex(page - 1)

    def _do(self, doing: str) -> None:
        self._doing = doing
        if not doing:
            self.activateWindow()  # the stimuli's window has had the keyboard
        self._show_state()

    # The flashes and the check

    def _flash(self) -> None:
        def judge(_: None) -> None:
            self._judge_flashes = True
            self._do("")

        if setup := self._setup():
            self._do("flashing")
            self.pages.signals.show_flashing()
            flashes = self._desk.flash(setup, simulated=self.pages.signals.simulated)
            self.waiting.add(flashes, judge, lambda: self._do(""))

    def _check(self) -> None:
        if self._doing == "checking":
            self._desk.stop()
        else:
            self._when_complete(lambda setup, _: self._run_check(setup))

    def _when_complete(self, then: Callable[[Setup, list[PlannedTask]], None]) -> None:
        """Go on if nothing is missing, and otherwise point to what is."""

        def go_on(planned: list[PlannedTask]) -> None:
            if setup and not self._doing and self.currentWidget() is self.pages and setup == self._setup():
                then(setup, planned)

        self._take_edits()
        if setup := self._setup():
            self.waiting.add(
                self._desk.approve(setup), go_on, lambda: QTimer.singleShot(0, self._turn_to_complaint)
            )
        else:
            self._turn_to_complaint()

    def _run_check(self, setup: Setup) -> None:
        def done(findings: list[Finding]) -> None:
            self._checked = (_as_checked(setup), findings)
            self._do("")

        def failed() -> None:
            self.pages.findings.show_unchecked()
            self._do("")

        self._desk.scope.close()
        self._checked = None
        self.pages.findings.show_unchecked(running=True)
        self.pages.tabs.setCurrentWidget(self.pages.findings)
        self._do("checking")
        self.waiting.add(self._desk.check(setup), done, failed)

    # The session

    def _start(self) -> None:
        self._when_complete(self._start_if_checked)

    def _start_if_checked(self, setup: Setup, planned: list[PlannedTask]) -> None:
        findings = self._findings()
        if findings is None:
            self._run_check(setup)
            return
        participant = setup.said["participant"]
        fast = [task for task in planned if task.flashes]

        def record(*, consent: bool) -> None:
            self._consent_of = participant if consent else ""
            left_out = [] if consent else [task.entry for task in fast]
            simulated = self.pages.signals.simulated
            self._run(self._desk.record(setup, left_out, findings, consent=consent, simulated=simulated))

        if not fast or self._consent_of == participant:
            record(consent=self._consent_of == participant)
            return
        answers = [
            Answer(
                "&Yes, it is safe", "Run all tasks. The log keeps this answer.", lambda: record(consent=True)
            )
        ]
        if len(fast) < len(planned):
            answers.append(
                Answer("No, &leave them out", "Run only the other tasks.", lambda: record(consent=False))
            )
        self._ask(f"Is flashing safe for {participant}?", _risk(fast), answers)

    def _ask(self, heading: str, text: str, answers: Sequence[Answer]) -> None:
        back = self._show_job if self._running else self._show_pages
        self.setCurrentWidget(self.question)
        self.question.ask(heading, text, [*answers, Answer("&Back", "Change nothing.", back)])
        self._name("question")

    def _run(self, starting: Future[Started]) -> None:
        self._desk.scope.close()
        while self.browsers:  # another participant's monitor could be mistaken for this one's, and take Esc
            self.browsers.pop().end()
        self.job.show_preparing("Starting the session…")
        self.setCurrentWidget(self.job)
        self._name("starting")
        self.waiting.add(starting, lambda started: self._follow(started, records=True), self._show_pages)

    def _follow(self, started: Started, *, records: bool) -> None:
        self.setCurrentWidget(self.job)
        self._running = Running(self, self.job, started, self._name, records=records)

    def _show_job(self) -> None:
        self.setCurrentWidget(self.job)
        if self._running:
            self._running.tend()

    def _ask_to_end(self) -> None:
        def end() -> None:
            self._show_job()
            if self._running:
                self._running.end_recording()

        answer = Answer("&Yes, end it", "Close the recording, and write the report.", end)
        self._ask("End the recording?", "The tasks that are left will not be run.", [answer])

    # Earlier sessions

    def _list_earlier(self, select: Path | None = None) -> None:
        if self.pages.tabs.currentWidget() is self.pages.earlier:
            listed = self._desk.recent(Path(self.pages.room.sessions.path).expanduser())
            self.waiting.add(listed, lambda sessions: self.pages.earlier.fill(sessions, select))

    def _add_earlier(self, session: StoredSession) -> None:
        self._say("", theme.TEXT)
        self._desk.ward.add_opened(session.folder.path)
        self._list_earlier(session.folder.path)

    def _browse(self) -> None:
        if session := self.pages.earlier.selected:
            self.browsers.append(self._desk.browse(session.folder).job)
            self._say(
                f"{session.folder.path.name} opens in a window of its own, and is not changed.", theme.TEXT
            )

    def _analyse(self) -> None:
        if session := self.pages.earlier.selected:
            self._desk.scope.close()
            self.job.show_preparing("Writing the report…")
            self._follow(self._desk.analyse(session.folder), records=False)

    def _resume(self) -> None:
        if not (session := self.pages.earlier.selected):
            return
        who = session.participant or "its participant"
        text = (
            f"It was begun on {session.begun:%Y-%m-%d at %H:%M}. It goes on with its own "
            "settings, and without a check. Any recorder that still writes to it is stopped first. "
            f"Resume it only if {who} is connected now. The monitor asks again before a task that flashes."
        )

        def resume() -> None:
            self._run(self._desk.resume(session, lan=self.pages.signals.lan.isChecked()))

        answer = Answer("&Yes, resume", "Add to this session's recording. Nothing is overwritten.", resume)
        self._ask(f"Resume the session of {who}?", text, [answer])


def run_start_window(desk: Desk, config: str | None, stop: Event) -> None:
    """Return when the window has been closed."""
    application = QApplication(["vepscope"])
    theme.apply_theme(application)
    window = StartWindow(desk, config, stop)
    sys.excepthook = window.report_fault
    if screen := application.primaryScreen():  # which the presenter takes for the operator's
        window.resize(_USUAL_SIZE.boundedTo(screen.availableSize() - _TITLE_BAR))
        window.move(screen.availableGeometry().topLeft())
    window.show()
    window.activateWindow()
    application.exec()
    sys.excepthook = sys.__excepthook__


def _as_checked(setup: Setup) -> Setup:
    """Return the part of a set-up that a check vouches for."""
    said = {key: value for key, value in setup.said.items() if key not in _NEED_NO_NEW_CHECK}
    return replace(setup, said=said)


def _risk(fast: Sequence[PlannedTask]) -> str:
    paces = ", and ".join(f"{task.name} flashes {task.flash_hz:.1f} times a second" for task in fast)
    return (
        f"The task {paces}. That can provoke seizures in photosensitive people, so ask the responsible "
        "clinician. During the session, Esc blanks the participant's screen at once."
    )


def _emphasise(button: QPushButton, emphasised: bool) -> None:
    button.setProperty("role", "primary" if emphasised else "")
    if style := button.style():
        style.polish(button)
