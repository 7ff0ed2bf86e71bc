"""The real start window. tests/cli has the whole way from it to the summary."""

import shutil
import time
from threading import Event

import pytest
from PyQt6.QtCore import QPoint, QRect, Qt
from PyQt6.QtGui import QKeySequence
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QPlainTextEdit, QTreeWidget
from support.processes import needs, wait_for, xdotool

from vepscope.core.control import Control
from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import said_settings
from vepscope.online.session.starting.desk import Desk
from vepscope.online.session.starting.ward import Ward
from vepscope.online.window.start.window import StartWindow

CONTROLS = (QAbstractButton, QComboBox, QLineEdit, QPlainTextEdit, QTreeWidget)
SMALLEST = QRect(0, 0, 900, 440)


@pytest.fixture
def window(application, tmp_path):
    desk = Desk(Ward(tmp_path / "config"), can_show_stimuli=False)
    window = StartWindow(desk, None, Event())
    window.pages.room.sessions.line.setText(str(tmp_path / "sessions"))
    window.resize(SMALLEST.size())
    window.show()
    window.activateWindow()
    assert QTest.qWaitForWindowActive(window)
    yield window
    window.close()
    desk.close()


def until(condition):
    return wait_for(lambda: QTest.qWait(20) or condition())


def press(window, letters, text=""):
    """Alt with each letter, and then some typing."""
    for letter in letters:
        QTest.keyClick(window, letter, Qt.KeyboardModifier.AltModifier)
        until(lambda: not any(each.isDown() for each in window.findChildren(QAbstractButton)))
    QTest.keyClicks(window.focusWidget(), text)


def rows(table):
    items = map(table.topLevelItem, range(table.topLevelItemCount()))
    return [[item.text(column) for column in range(table.columnCount())] for item in items]


def assert_fits_and_explains_itself(window):
    QTest.qWait(1)
    assert window.size() == SMALLEST.size()
    shown = [each for each in window.findChildren((*CONTROLS, QLabel)) if each.isVisible()]
    for each in shown:
        assert SMALLEST.contains(QRect(each.mapTo(window, QPoint()), each.size())), each
        if isinstance(each, QLabel) and each.wordWrap():
            assert each.heightForWidth(each.width()) <= each.height(), each.text()
        elif isinstance(each, QLabel | QAbstractButton):
            assert each.sizeHint().width() <= each.width(), each.text()
        assert isinstance(each, QLabel) or each.toolTip() or each.parent().toolTip(), each
    texts = [each.text() for each in shown if isinstance(each, QLabel | QAbstractButton)]
    keys = [QKeySequence.mnemonic(text).toString() for text in texts if "&" in text]
    assert keys and len(keys) == len(set(keys))


def test_the_keyboard_fills_every_page_in_and_each_fits_a_small_screen(window):
    pages = window.pages
    press(window, "2c")
    until(lambda: "“Code”" in pages.status.text() and pages.participant.isVisible())
    press(window, "o", "P07")
    press(window, "b", "G7, LT2")
    press(window, "rd")  # takes objects off the list, and puts words second
    until(lambda: rows(pages.participant.tasks.table)[0][1])
    assert [(name, "flashes" in note) for name, _, note in rows(pages.participant.tasks.table)] == [
        ("survey/tagging", True),
        ("survey/words", False),
        ("survey/multifocal", True),
    ]
    press(window, "s")
    until(lambda: "“Width”" in pages.status.text() and pages.room.isVisible())
    press(window, "w", "52,5")
    press(window, "d", "70")
    press(window, "m", "6")
    press(window, "o", "trigger.port = COM3")
    assert pages.setup().said == {
        "participant": "P07",
        "channels.bad": ["G7", "LT2"],
        "display.width_cm": 52.5,
        "display.distance_cm": 70,
        "photodiode.corner": "top-left",
        "line.hz": [60],
        "trigger.port": "COM3",
    }
    for page in "12345":
        press(window, page)
        assert_fits_and_explains_itself(window)


@pytest.mark.parametrize(("release", "kept"), [("d37e983", 59), ("fc08fc4", 61)])
def test_a_released_session_is_browsed_and_no_file_changes(release, kept, window, data, tmp_path):
    """With no display for it, the monitor goes through the whole recording and ends by itself."""
    session = tmp_path / "elsewhere"
    shutil.copytree(data / "released" / release / "session", session, copy_function=shutil.copyfile)
    for folder in (session, *session.glob("**/")):
        folder.chmod(0o755)

    def files():
        return {
            path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes())
            for path in session.rglob("*")
        }

    before = files()
    earlier = window.pages.earlier
    press(window, "5")
    earlier.folder_chosen.emit(session)
    ((participant, begun, task, state),) = until(lambda: rows(earlier.table))
    assert (session / "session.log").read_text(encoding="utf-8").startswith(begun)
    assert (participant, task, state) == (
        "SIM1",
        said_settings(session / "settings.toml")["stimulus.paradigm"],
        "Analysed",
    )
    assert earlier.results.report.isEnabled() and not earlier.results.summary.isEnabled()
    press(window, "b")
    (job,) = window.browsers
    until(lambda: not window.browsers)
    assert job.status == 0 and f"72 events, {kept} kept" in "\n".join(job.lines), job.lines
    press(window, "u")
    assert window.question.isVisible() and begun[:10] in window.question.text.text()
    assert files() == before


@pytest.mark.exhaustive
def test_a_rehearsal_finds_the_photodiode_and_leaves_the_flashing_tasks_out(window, tmp_path):
    signals = window.pages.signals
    press(window, "3a", "Sim")
    until(lambda: "PD" in signals.traces.names)
    QTest.mouseClick(signals.traces, Qt.MouseButton.LeftButton, pos=signals.traces.cell(1).center())
    assert signals.photodiode.value == "G2"
    press(window, "f")
    until(signals.use.isVisible)
    assert_fits_and_explains_itself(window)
    press(window, "uc")
    until(lambda: "check " in window.windowTitle())
    assert "12 of 12 pulses" in window.pages.findings.findings.toPlainText()
    press(window, "s")
    until(window.question.isVisible)
    assert_fits_and_explains_itself(window)

    # Without a display a session cannot open its monitor, and that is said without an option.
    press(window, "l")
    until(lambda: window.windowTitle().endswith("failed"))
    assert "monitor window cannot be opened" in (said := window.job.said.toPlainText()) and "--" not in said
    assert_fits_and_explains_itself(window)
    (folder,) = (tmp_path / "sessions").iterdir()
    written = said_settings(folder / "setup.toml")
    assert (written["session.tasks"], written["photodiode.channel"]) == (
        ["survey/objects", "survey/words"],
        "PD",
    )
    assert "Check, Photodiode, pass" in (folder / "session.log").read_text(encoding="utf-8")
    assert not (tmp_path / "config" / "ward.toml").exists()


@pytest.mark.exhaustive
def test_a_recording_outlives_the_launcher_which_has_no_terminal(processes, display, tmp_path):
    needs("psychopy")
    (tmp_path / "p07.toml").write_text(
        'participant = "P07"\nstimulus.paradigm = "faces"\n'
        "display = {fullscreen = false, size_px = [720, 450], width_cm = 40, distance_cm = 60}\n"
    )
    processes.vepscope("simulate", "--set", "simulation.rate_hz=500")
    script = "import sys; sys.stdout = sys.stderr = None; from vepscope.cli.start import launch; launch()"
    launcher = processes.python(
        "-c", script, "p07.toml", display=display, environment={"XDG_CONFIG_HOME": str(tmp_path)}
    )

    def titled(title):
        return launcher.wait_until(lambda: xdotool(display, "search", "--name", title).split())[0]

    xdotool(display, "windowfocus", "--sync", titled("^vepscope start$"), "key", "alt+c")
    titled("start: checking")
    xdotool(display, "key", "alt+c")  # which stops the check, so that it has to be overruled
    xdotool(display, "windowfocus", "--sync", titled("start: check failed"), "key", "alt+s")
    titled("start: recording")
    session = SessionFolder(*(tmp_path / "vepscope-sessions").iterdir())
    assert "overruled" in session.log.read_text(encoding="utf-8")
    processes.children_of(launcher)
    launcher.terminate()
    launcher.finished()

    closed = time.time_ns()
    wait_for(lambda: session.recordings()[0].stat().st_mtime_ns > closed + 3e9)
    assert Control(session).status() and len(session.recordings()) == 1
    assert "simulated" not in (tmp_path / "vepscope" / "ward.toml").read_text(encoding="utf-8")
