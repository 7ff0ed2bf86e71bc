"""The real window on a virtual screen, over a finished recording."""

import time
from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from PyQt6.QtCore import QEventLoop, QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QComboBox, QGraphicsView
from support.live import results_of
from support.processes import wait_for, xdotool
from support.recordings import (
    ERP_ONLY,
    add_at,
    amplifier,
    configured,
    noise,
    records,
    simulated,
    step,
    written,
)
from support.windows import assert_fits, finish_drawing, settle

from vepscope.acquisition.simulation.output import write_truth
from vepscope.core.control import Alarm, Control, Status
from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import changed, load_settings
from vepscope.online.live.alarms import find_alarms
from vepscope.online.live.analysis import LiveAnalysis
from vepscope.online.live.warden import Warden
from vepscope.online.reading.driver import EngineDriver
from vepscope.online.results.advice import advise
from vepscope.online.results.source_waves import source_waves
from vepscope.online.statistics.types.comparisons import Comparison
from vepscope.online.window.main_window import MainWindow

TIMES_S = 2 + np.cumsum(np.random.default_rng(0).uniform(0.6, 0.7, 40))


def visit_every_view(window):
    shown = [at for at in range(window.tabs.count()) if window.tabs.isTabVisible(at)]
    assert window.key_hint.text().startswith(f"1-{len(shown)} views")
    for key, at in enumerate(shown, 1):
        QTest.keyClick(window, str(key))
        finish_drawing(window)
        assert window.tabs.currentIndex() == at and not window.grab().isNull()
    assert window.width() <= 1366 and window.height() <= 700
    return [window.tabs.tabText(at) for at in shown]


def test_clicking_sorting_marking_and_referencing(opened, tmp_path):
    values = add_at(noise(32, 500, 6), 500, TIMES_S, step(np.array([0.12, 0.1, 0.08, 0.06, 0.04, 0.6])))
    names = [*(f"G{n}" for n in range(1, 6)), "<b>&x"]
    window, live = opened(
        written(tmp_path, records(amplifier(names, 500), values, TIMES_S.tolist())), configured()
    )
    assert window.bar.values["Kept"].text() == "40"
    assert window.advice.text().startswith(
        "Finished\n• 5 of 6 channels respond within 600 ms: G1–G5.\n• All 5 are timed to ±10 ms.\n"
        "• The earliest is G5"
    )
    plot = window.responses.findChild(QGraphicsView)
    QTest.mouseClick(
        plot.viewport(), Qt.MouseButton.LeftButton, pos=window.responses.centre_of(2).toPoint() - plot.pos()
    )
    assert window.tools.channel.currentText() == "G3" and "Visual field" not in visit_every_view(window)
    assert window.detail.averages[0].rise.value() == pytest.approx(77, abs=2)  # smoothed, a step at 80 ms

    QTest.keyClick(window, "4")
    finish_drawing(window)
    header, model = window.onsets.table.horizontalHeader(), window.onsets.table.model()
    QTest.mouseClick(
        header.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(header.sectionPosition(1) + 30, 8)
    )
    assert [model.index(row, 0).data() for row in range(6)] == [*names[4::-1], "<b>&x"]

    QTest.mouseClick(window.tools.mark, Qt.MouseButton.LeftButton)
    window.tools.step(window.tools.reference, 1)
    settle(window, live)
    saved, results = load_settings(tmp_path / "settings.toml"), results_of(live)
    assert (saved.channels.bad, saved.reference.kind) == (("G3",), "average")
    assert saved.epoch.end_ms == "auto" and results.settings == changed(
        saved, {"epoch.end_ms": 600, "onset.design": "baseline"}
    )
    assert np.abs(results.erps["all"].mean[results.layout.good].sum(axis=0)).max() < 1e-10
    window.tools.step(window.tools.reference, 3)
    wait_for(lambda: QApplication.processEvents() or "laplacian reference needs" in window.alarm.text())
    assert load_settings(tmp_path / "settings.toml") == saved


def until(condition):
    return wait_for(lambda: QApplication.processEvents() or condition(), 20)


def by_hand(*actions, over=None):
    """Through the X server, since QTest hands its events straight to a widget."""
    place = over and over.mapToGlobal(over.rect().center())
    xdotool(
        QApplication.instance().property("screen"),
        *(("mousemove", place.x(), place.y()) if over else ()),
        *actions,
    )


@pytest.fixture
def recording_window(application, tmp_path):
    """A window on a recording that is not closed, as a session's supervisor opens it."""
    path = written(tmp_path, records(amplifier(3, 250), noise(8, 250, 3), TIMES_S[:6].tolist()))
    (tmp_path / "recording.xdf").write_bytes(path.read_bytes()[:-100])
    session = SessionFolder(tmp_path)
    live = LiveAnalysis(session, configured("onset.enabled=false", *ERP_ONLY), None)
    window = MainWindow(live, session, list, Event(), owns_recording=True)
    window.show()
    window.activateWindow()
    assert QTest.qWaitForWindowActive(window)
    until(lambda: window.tools.channel.count() and window.bar.end.isVisible())
    yield window
    live.end()
    assert live.wait(60)
    window.close()
    live.close()


@pytest.mark.parametrize(
    "state",
    ["plain", "note", "shift", "list", "menu", "question", "behind the question", "no status"],
)
def test_esc_blanks_the_screen_in_every_state_of_the_window(state, recording_window, tmp_path):
    window, control = recording_window, Control(SessionFolder(tmp_path))
    control.open()
    if state != "no status":  # which a supervisor cannot write to a full disk
        control.publish(Status("running"))
    if state == "note":
        by_hand("key", "n", "a")
        until(window.tools.note.text)
    elif state in ("list", "menu"):
        button, widget = (1, window.tools.reference) if state == "list" else (3, window.tools.note)
        by_hand("click", button, over=widget)
        until(QApplication.activePopupWidget)
    elif "question" in state:
        by_hand("click", 1, over=window.bar.end)
        until(lambda: window.controls.question and window.controls.question.isVisible())
        assert QTest.qWaitForWindowExposed(window.controls.question)
        by_hand(
            "windowfocus",
            "--sync",
            int((window.controls.question if state == "question" else window).winId()),
        )
    by_hand("key", "shift+Escape" if state == "shift" else "Escape")
    assert until(control.take_requests) == ["blank"]
    assert not QApplication.activePopupWidget() and not window.tools.note.hasFocus()
    assert not (window.controls.question and window.controls.question.isVisible())
    assert window.tools.reference.currentText() == "recorded"


def test_esc_says_so_when_the_presenter_is_on_another_computer(recording_window, tmp_path):
    control = Control(SessionFolder(tmp_path))
    control.open()
    control.publish(Status("elsewhere"))
    by_hand("key", "Escape")
    until(lambda: "Press Esc on the presenter's own window" in recording_window.alarm.text())


def test_neither_the_wheel_nor_the_same_reference_again_changes_a_session(opened, tmp_path):
    path = written(tmp_path, records(amplifier(3, 250), noise(8, 250, 3), TIMES_S[:6].tolist()))
    window, live = opened(path, settings := configured("onset.enabled=false", *ERP_ONLY))
    boxes = window.tools.findChildren(QComboBox)
    before = [box.currentText() for box in boxes]
    for box in boxes:
        by_hand("click", 5, over=box)
    by_hand("key", "2")  # which is handled after the wheel
    until(lambda: window.tabs.currentIndex() == 1)
    assert [box.currentText() for box in boxes] == before
    window.tools.step(window.tools.reference, 0)
    assert live.settings is settings and load_settings(tmp_path / "settings.toml") == settings
    assert not (tmp_path / "notes.tsv").exists()


def test_a_key_is_answered_within_a_frame_and_leaves_no_part_of_it_behind(opened, tmp_path):
    names = [f"G{n}" for n in range(1, 151)]
    settings = configured("onset.enabled=false", *ERP_ONLY)
    path = written(tmp_path, records(amplifier(names, 250), noise(6, 250, 150), TIMES_S[:4].tolist()))
    window, _ = opened(path, settings)
    table = window.onsets.table
    QTest.keyClick(window, "4")
    while table.item(0, 0) is None:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    assert window.drawing and table.item(149, 0) is None

    QTest.keyClick(window, Qt.Key.Key_Left)
    finish_drawing(window)
    assert [table.item(row, 0).text() for row in range(150)] == names
    assert table.currentRow() == 149 and table.rowAt(0) > 100


def test_a_dartboard_session_shows_its_field_and_sources(opened, tmp_path):
    small = (
        "stimulus.patches=4",
        "stimulus.contrasts=[15, 95]",
        "simulation.rate_hz=250",
        "band.high_hz=80",
        *ERP_ONLY,
    )
    settings = configured(*small, config="dartboard")
    path, patient = simulated(tmp_path, settings, 10)
    window, live = opened(path, changed(settings, write_truth(patient, tmp_path)))
    assert {"Visual field", "Sources"} < set(visit_every_view(window))
    np.testing.assert_allclose(
        window.sources.curves[1][2].yData, 1e9 * source_waves(results_of(live)).by_contrast[95][2]
    )
    for view in (window.sources, window.responses, window.onsets):
        assert_fits(window, view)


def assert_lost_light_pauses_once(state, folder):
    """The operator goes on all the same, and is stopped again only by three further misses."""
    control = Control(SessionFolder(folder))
    control.open()
    warden = Warden(control)

    def asked(presenter, misses, next_trial):
        run = replace(state.tally.run, timing=replace(state.tally.run.timing, misses_in_a_row=misses))
        tally = replace(state.tally, run=run, next_trial=next_trial)
        warden.tend(replace(state, tally=tally), Status(presenter, planned=99, done=40), [])
        return control.take_requests()

    assert asked("running", 2, 39) == [] and asked("running", 3, 38) == ["pause", "back 38"]
    assert asked("paused", 4, 38) == asked("running", 4, 38) == asked("running", 6, 38) == []
    assert asked("running", 7, 38) == ["pause", "back 38"]
    (going_on,) = warden.tend(state, Status("paused", planned=99, done=37), [])
    assert going_on.text.startswith("STIMULI PAUSED") and going_on.remedies[0].request == "resume"
    assert warden.tend(state, Status("paused", planned=99, done=37, blanked=True), []) == []


def assert_a_restarted_recorder_forgets_no_wasted_trial(state, folder):
    """Trials 4 to 14 were shown while it was away, and its new file has heard only of those from 10 on."""
    control = Control(SessionFolder(folder))
    control.open()
    warden = Warden(control)

    def asked(presenter, silent_s, n_runs, next_trial):
        tally = replace(state.tally, n_runs=n_runs, next_trial=next_trial)
        warden.tend(
            replace(state, tally=tally, silent_s=silent_s), Status(presenter, planned=99, done=14), []
        )
        return control.take_requests()

    assert asked("running", 2.1, 1, 3) == ["pause", "back 3"]
    assert asked("paused", 2.5, 1, 4) == ["back 4"]  # trial 3 has been judged meanwhile
    assert asked("paused", 0, 2, 10) == []


def assert_enough_stops_only_an_untroubled_run_that_may_stop(state, folder):
    control = Control(SessionFolder(folder))
    control.open()
    run = replace(state.tally.run, timing=replace(state.tally.run.timing, misses_in_a_row=0))
    state = replace(state, tally=replace(state.tally, run=run, enough=True))
    warden = Warden(control)
    warden.tend(state, Status("running"), [])
    warden.tend(state, Status("running", stops_itself=True), [Alarm("RESPONSE GONE")])
    assert control.take_requests() == []
    warden.tend(state, Status("running", stops_itself=True), [])
    assert control.take_requests() == ["enough"]


def test_alarms_and_advice(tmp_path):
    light = add_at(noise(60, 500, 1), 500, TIMES_S[:30] + 0.02, lambda t: 900.0 * (t < 0.04))
    weak = add_at(noise(60, 500, 1, 1), 500, TIMES_S, lambda t: 12 * np.exp(-0.5 * ((t - 0.2) / 0.05) ** 2))
    path = written(
        tmp_path, records(amplifier(["Oz", "photodiode"], 500), np.c_[weak, light], TIMES_S.tolist())
    )
    path.write_bytes(path.read_bytes()[:-100])  # without its last footer, it seems to be still recording
    settings = configured("onset.target_error_ms=5", *ERP_ONLY)
    with LiveAnalysis([path], settings, None) as live:
        state = wait_for(lambda: (now := live.state()).silent_s and now.tally.n_responding and now)
        alarms = find_alarms(state, Status("running", time.monotonic()), settings, tmp_path)
        assert [alarm.text.split(" for")[0] for alarm in alarms] == [
            "STREAM LOST: no samples",
            "NO LIGHT",
            "NO MARKERS",
        ]
        assert len(find_alarms(replace(state, silent_s=0), Status("paused", 100), settings, tmp_path)) == 1
        assert_lost_light_pauses_once(replace(state, silent_s=0), tmp_path)
        assert_a_restarted_recorder_forgets_no_wasted_trial(replace(state, silent_s=0), tmp_path)
        assert_enough_stops_only_an_untroubled_run_that_may_stop(replace(state, silent_s=0), tmp_path)
        live.end()
        assert live.wait(60)
        advice = advise(results_of(live), ("erp", "all"))
    assert advice.channels.stages.tolist() == ["confirmed"] and advice.channels.more_trials[0] > 10
    assert not advice.enough


def test_a_backlog_is_shown_and_then_only_the_newest_samples(opened, tmp_path):
    path = written(tmp_path, records(amplifier(2, 500), noise(60, 500, 2), TIMES_S.tolist()))
    with EngineDriver(configured()) as driver:
        driver.add(path)
        assert not driver.advance(0, ended=True)
        backlog_s = driver.backlog_s
        driver.advance(np.inf, ended=True)
        raw = driver.analyser.engine.recent().raw
    window, live = opened(path, configured(*ERP_ONLY))
    window.advice.show_gauges(replace(live.state(), backlog_s=backlog_s))
    assert window.advice.values["Backlog"].text() == "60 s"
    assert live.state().backlog_s == 0 and raw.stop == 30_000 and len(raw.last(30_000)) == 5000


def test_the_old_picture_stays_while_everything_is_recomputed_and_the_window_says_so(opened, tmp_path):
    times_s = 2 + 0.5 * np.arange(400)
    values = add_at(noise(204, 500, 24), 500, times_s, step(0.08, np.r_[30, np.zeros(23)]))
    window, live = opened(
        written(tmp_path, records(amplifier(24, 500), values, times_s.tolist())), configured()
    )
    window.tools.step(window.tools.reference, 1)
    seen = set()
    while not live.wait(0.005):
        window.refresh()
        seen.add((window.bar.values["Kept"].text(), int(live.frame.counts.max()), window.advice.text()[:30]))
    assert {each[:2] for each in seen} == {("400", 400)}
    assert ("400", 400, "Everything is being recomputed") in seen
    settle(window, live)
    assert live.frame.setup.settings.reference.kind == "average" and "respond" in window.advice.text()


def test_contrasts_and_the_brain_show_who_prefers_what_and_where(opened, tmp_path):
    brisk = ("stimulus.on_ms=300", "stimulus.off_ms=300", "stimulus.rest_s=0", "simulation.rate_hz=500")
    settings = configured(*brisk, "phase.enabled=false", config="objects")
    path, patient = simulated(tmp_path, settings, 70)
    window, live = opened(path, changed(settings, write_truth(patient, tmp_path)))
    assert {"Contrasts", "Brain"} < set(visit_every_view(window))
    results = results_of(live)
    strongest = results.contrasts["erp", Comparison("object/object", "rest", True)].differing
    at = int(np.where(np.isfinite(strongest.rises.latency_ms), strongest.log_evidence, 0).argmax())
    window.tools.select_contact(results.layout.names[at])
    window.tabs.setCurrentWidget(window.contrasts)
    for _ in range(3):
        window.tools.step(window.contrasts.comparison, 1)
    finish_drawing(window)
    assert window.contrasts.rise.value() == strongest.rises.rise_ms[at]

    window.tabs.setCurrentWidget(window.brain)

    def large_dots():
        finish_drawing(window)
        points = window.brain.dots.points()
        smallest = min(point.size() for point in points)
        return {int(point.data()) for point in points if point.size() > smallest}

    found = results.responses["erp", "all"]
    rise_ms = np.where(found.trusted, found.rises.latency_ms, np.nan)
    assert large_dots() == set(np.flatnonzero(found.trusted))
    window.brain.time.setValue(130)
    window.brain.changed.emit()
    untimed = found.trusted & np.isnan(rise_ms)
    assert large_dots() == set(np.flatnonzero((rise_ms <= 130) | untimed)) > set(np.flatnonzero(untimed))
    white = {int(dot.data()) for dot in window.brain.dots.points() if dot.brush().color().lightness() == 255}
    assert white == set(np.flatnonzero(untimed))
