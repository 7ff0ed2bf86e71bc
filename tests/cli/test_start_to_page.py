"""One patient without a terminal: the real windows, driven by xdotool, from the start window to the PDF."""

import json
import re

import pytest
from pypdf import PdfReader
from support.processes import needs, wait_for, xdotool
from support.recordings import as_options

from vepscope.core.control import Control
from vepscope.core.session_folder import SessionFolder
from vepscope.core.text.notes import read_notes
from vepscope.core.text.result_tables import read_table

PATIENT = as_options(
    *("simulation.rate_hz=500", "simulation.grid_rows=2", "simulation.grid_columns=3", "simulation.strips=0"),
    *("simulation.response_uv=250", "simulation.last_onset_ms=100", "simulation.spikes_per_min=0"),
)
WARD = """
session.tasks = ["objects", "words"]
display = {fullscreen = false, size_px = [400, 300], width_cm = 20, distance_cm = 60}
stimulus = {on_ms = 200, off_ms = 200, practice_trials = 0, minutes = 0.25, target_share = 0}
epoch = {start_ms = -100, end_ms = 300}
reference.kind = "recorded"
onset.resamples = 200
gamma.enabled = false
phase.enabled = false
analysis.methods = []
"""
GO, END, REMEDY = (1020, 24), (1290, 24), (1300, 68)


@pytest.mark.timeout(400)
def test_two_tasks_and_a_lost_stream_from_the_start_window_to_the_page(processes, display, tmp_path):
    needs("psychopy")
    (tmp_path / "ward.toml").write_text(WARD)
    patient = processes.vepscope("simulate", "--out", "patient", *PATIENT)
    start = processes.vepscope(
        "start", "--config", "ward.toml", display=display, environment={"XDG_CONFIG_HOME": ""}
    )

    def window(title):
        return start.wait_until(lambda: xdotool(display, "search", "--onlyvisible", "--name", title).split())[
            0
        ]

    def keys(title, *names):
        xdotool(display, "windowfocus", "--sync", window(title), "key", "--delay", 80, *names)

    keys("^vepscope start$", "alt+o", "P", "0", "7", "alt+c")
    keys("^vepscope start: check (passed|failed)", "alt+s")
    monitor = "^vepscope: P07"
    window(monitor)
    processes.children_of(start)
    root = SessionFolder(next(tmp_path.rglob("tasks.txt")).parent)
    status = Control(root).status

    def until(state, task, done=0):
        start.wait_until(
            lambda: (now := status()) and (now.presenter, now.task) == (state, task) and now.done >= done
        )

    def click(place, request):
        """The window learns the state a moment after we do, and until then its button is another."""
        before = root.log.read_text().count(f"Asked to {request}")
        for _ in range(20):
            xdotool(display, "mousemove", "--window", window(monitor), *place, "click", 1)
            try:
                return wait_for(lambda: root.log.read_text().count(f"Asked to {request}") > before, 2)
            except AssertionError:
                continue
        raise AssertionError(f"clicks at {place} did not ask to {request}")

    def noted(words):
        return any(note.text.startswith(words) for note in read_notes(root.notes))

    click(GO, "start")
    until("instructions", "objects")
    keys(monitor, "space")
    until("running", "objects", 10)
    patient.kill()
    until("paused", "objects")
    processes.vepscope("simulate", *PATIENT)
    start.wait_until(lambda: noted("Alarm: STIMULI PAUSED"))
    assert status().presenter == "paused" and noted("Alarm: STREAM LOST")
    click(REMEDY, "resume")
    until("idle", "objects", 30)
    click(GO, "next")
    until("instructions", "words")
    keys(monitor, "space")
    until("idle", "words", 30)
    xdotool(display, "mousemove", "--window", window(monitor), *END, "click", 1)
    keys("^vepscope$", "alt+y")
    window("^vepscope start: done")

    for name, task in root.tasks().items():
        events = read_table(task.results / "events.tsv")
        assert {int(row["trial"]) for row in events if row["status"] not in ("gap", "no_light")} == set(
            range(1, 31)
        )
        assert any(row["status"] == "gap" for row in events) == (name == "objects")
    truth = json.loads((tmp_path / "patient" / "truth.json").read_text())["contacts"]
    (page,) = (each.extract_text() for each in PdfReader(root.joint_results / "summary.pdf").pages)
    assert all(word in page for word in ("P07", "SIMULATED", "objects", "words"))
    strongest = max(truth, key=lambda contact: abs(contact["response_uv"]))["name"]
    assert re.search(rf"\b{strongest}\b", page)
    assert "STREAM LOST" in (root.joint_results / "report.html").read_text(encoding="utf-8")
    assert "Traceback" not in start.said + root.log.read_text()
