"""The bars and menus of the real window: what they show, what a click does, and that all of it fits."""

from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QRect, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QLabel, QLineEdit, QPushButton
from support.live import results_of
from support.processes import wait_for
from support.recordings import ERP_ONLY, add_at, amplifier, configured, noise, records, written
from support.windows import settle

from vepscope.acquisition.stream_choice import choose_wiring
from vepscope.core.control import Alarm, Control, Remedy, Status
from vepscope.core.errors import InputError
from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import load_settings, save_settings
from vepscope.core.text.notes import read_notes
from vepscope.online.live.alarms import find_alarms
from vepscope.online.live.state import LiveState
from vepscope.online.session.watch import Watch, files_to_follow
from vepscope.online.window.main_window import MainWindow

TIMES_S = (2 + np.cumsum(np.random.default_rng(0).uniform(0.6, 0.7, 24))).tolist()
QUICK = ("onset.enabled=false", "participant=P07", *ERP_ONLY)


def choose(button, start):
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)
    menu = QApplication.activePopupWidget()
    entry = next(action for action in menu.actions() if action.text().startswith(start))
    QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(entry).center())


def until(condition):
    return wait_for(lambda: QApplication.processEvents() or condition(), 30)


def test_a_marker_is_left_out_or_renamed_and_a_stretch_is_discarded_and_taken_back(opened, tmp_path):
    labels = ["cross", "cross/red", "a&b [1]"] * 8
    path = written(tmp_path, records(amplifier(3, 250), noise(20, 250, 3), zip(TIMES_S, labels, strict=True)))
    window, live = opened(path, configured(*QUICK, "events.include=*"))

    def kept():
        settle(window, live)
        return {name: average.n_trials for name, average in results_of(live).erps.items() if name != "all"}

    choose(window.tools.markers, "Leave out a&&b")
    choose(window.tools.markers, "Rename cross…")
    window.controls.question.findChild(QLineEdit).setText("<b>fix")
    window.controls.question.accept()
    assert kept() == {"<b>fix": 8, "cross/red": 8}

    choose(window.tools.discard, "The last 10 seconds")
    early = [label for label, time_s in zip(labels, TIMES_S, strict=True) if time_s < 10]
    assert kept() == {"<b>fix": early.count("cross"), "cross/red": early.count("cross/red")}
    assert load_settings(tmp_path / "settings.toml").events.discard == ((1, 10, 20),)
    choose(window.tools.discard, "Take back 0:10 to 0:20")
    choose(window.tools.markers, "Take a&&b")
    assert kept() == {"<b>fix": 8, "a&b [1]": 8, "cross/red": 8}
    assert len(read_notes(tmp_path / "notes.tsv")) == 5


@pytest.fixture
def two_tasks(application, tmp_path):
    """A session whose second task has lost its light, and whose recording seems to be under way."""
    root = SessionFolder(tmp_path)
    root.list_tasks(["objects", "a-task-with-a-long-name", "to-come"])
    light = add_at(noise(20, 250, 1), 250, np.array(TIMES_S[:16]) + 0.02, lambda t: 900.0 * (t < 0.04))
    for (name, task), count in zip(root.tasks().items(), (12, 24, 0), strict=True):
        task.path.mkdir(parents=True)
        save_settings(configured(*QUICK), task.settings)
        if count:
            header = amplifier(["G1", "G2", "photodiode"], 250)
            made = written(task.path, records(header, np.c_[noise(20, 250, 2), light], TIMES_S[:count]))
            content = made.read_bytes()
            made.unlink()
            task.next_recording().write_bytes(content if name == "objects" else content[:-100])
    opened = []

    def open_window(**options):
        task = files_to_follow(root.path)[2]
        watch = Watch(task, load_settings(task.settings), None, Event(), **options)
        window = MainWindow(
            watch.live, task, watch.tend, Event(), operator=watch.operator, show_task=watch.show_task
        )
        opened.append((watch, window))
        window.show()
        return window

    yield root, open_window
    for watch, window in opened:
        window.close()
        watch.live.close()


def test_browsing_shows_each_task_and_changes_no_file(two_tasks):
    root, open_window = two_tasks
    before = {path: path.read_bytes() for path in root.path.rglob("*") if path.is_file()}
    window = open_window(browsing=True)
    until(lambda: window.bar.values["Kept"].text() == "16" and window.tools.channel.count())
    QTest.mouseClick(window.tools.mark, Qt.MouseButton.LeftButton)
    choose(window.bar.task, "objects")
    until(lambda: window.bar.values["Kept"].text() == "12" and window.tabs.isVisible())
    assert window.bar.task.text().startswith("P07 · objects") and not window.bar.end.isVisible()
    assert before == {path: path.read_bytes() for path in root.path.rglob("*") if path.is_file()}


def test_lost_light_pauses_and_its_remedy_and_a_bad_channel_reach_the_right_tasks(two_tasks):
    root, open_window = two_tasks
    control = Control(root)
    control.open()
    status = Status("running", 1, 1, 15384, 15000, task="a-task-with-a-long-name", unbegun=("to-come",))
    window = open_window(supervised=True)

    def told(status, condition):
        return until(lambda: control.publish(status) or condition())

    assert told(status, control.take_requests) == ["pause"]
    paused = replace(status, presenter="paused")
    told(paused, lambda: "PAUSED" in window.bar.state.text() and "NO LIGHT" in window.alarm.text())
    for size in ((1350, 690), (900, 440)):
        window.resize(*size)
        for each in (paused, replace(status, presenter="idle", ended_by="minutes")):
            told(each, lambda each=each: window.bar.go.text().startswith("Next") == bool(each.ended_by))
            QApplication.processEvents()
            assert_nothing_is_cut_off(window, size)

    told(paused, lambda: window.tools.channel.count() and window.bar.go.text() == "Continue")
    QApplication.processEvents()
    buttons = (each for each in window.alarm.findChildren(QPushButton) if each.isVisible())
    remedy = {each.text(): each for each in buttons}["Do without the photodiode"]
    QTest.mouseClick(remedy, Qt.MouseButton.LeftButton)
    assert "screen's delay" in window.controls.question.text()
    window.controls.question.accept()
    QTest.mouseClick(window.tools.mark, Qt.MouseButton.LeftButton)
    told(paused, lambda: window.bar.values["Kept"].text() == "24" and "NO LIGHT" not in window.alarm.text())
    saved = [load_settings(task.settings) for task in root.tasks().values()]
    assert [each.photodiode.channel for each in saved] == ["", "none", "none"]
    assert [each.channels.bad for each in saved] == [("G1",)] * 3
    choose(window.bar.task, "Undo")
    assert [load_settings(task.settings).photodiode.channel for task in root.tasks().values()] == [""] * 3
    notes = read_notes(root.notes)
    assert any(note.text.startswith("Alarm: NO LIGHT") and note.task == status.task for note in notes)


def assert_nothing_is_cut_off(window, size):
    assert (window.width(), window.height()) == size
    for bar in (window.bar, window.alarm, window.tools, window.advice):
        for widget in bar.findChildren((QLabel, QPushButton)):
            if widget.isVisible() and widget.text():
                assert window.rect().contains(QRect(widget.mapTo(window, QPoint()), widget.size())), (
                    widget.text()
                )
                wraps = isinstance(widget, QLabel) and widget.wordWrap()
                needed = 0 if wraps else widget.fontMetrics().horizontalAdvance(widget.text())
                assert widget.width() >= needed, widget.text()
    assert window.tabs.tabBar().sizeHint().width() <= window.tabs.tabBar().width()


def test_an_option_that_a_message_prescribes_becomes_a_button(tmp_path):
    rivals = [amplifier(2, 250, name=name, stream=at) for at, name in enumerate(("mine", "yours"))]
    with pytest.raises(InputError) as refused:
        choose_wiring(rivals, configured())
    several = str(refused.value)
    stopped = Alarm(
        "THE PRESENTER STOPPED. Ask with --set display.screen=1.", (Remedy("Resume run", "start"),)
    )
    alarms = find_alarms(LiveState(problems=(several,)), Status(alarms=(stopped,)), configured(), tmp_path)
    assert [remedy.settings or remedy.request for alarm in alarms for remedy in alarm.remedies] == [
        {"streams.amplifier": "mine"},
        {"streams.amplifier": "yours"},
        {"display.screen": "1"},
        "start",
    ]
    assert not any("--set" in alarm.text for alarm in alarms)
