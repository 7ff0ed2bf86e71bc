import importlib.util
import json
import os
import re
import select
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np
import psutil
import pytest
from support.numbered import NumberedAmplifier, recorded_count
from support.processes import is_gone, wait_for, xdotool
from support.recordings import DETAILS, ERP_ONLY, MARKERS, as_options, peer_streams

from vepscope.acquisition.xdf.reader import survey
from vepscope.core.control import Control
from vepscope.core.lsl import open_outlet
from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import load_settings
from vepscope.core.text.result_tables import read_table
from vepscope.stimulus.plan import make_plan

ROOT = Path(__file__).parents[3]
SETTINGS = as_options(
    *("display.fullscreen=false", "display.size_px=[400, 300]", "display.width_cm=20", "participant=T1"),
    *(
        "stimulus.blocks=1",
        "stimulus.trials_per_block=30",
        "stimulus.practice_trials=0",
        "stimulus.target_share=0",
    ),
    *("stimulus.on_ms=200", "stimulus.off_ms=[250, 350]", "epoch.start_ms=-100", "onset.resamples=400"),
    *(
        "simulation.rate_hz=500",
        "simulation.grid_rows=2",
        "simulation.grid_columns=3",
        "simulation.strips=0",
        "simulation.spikes_per_min=0",
    ),
)
GO, END = (1020, 24), (1290, 24)
MARK = (880, 66)


def assert_a_fresh_analysis_agrees(command, folder, *patterns):
    """The session's own results go on from the monitor's."""
    fresh = folder.path.with_name("fresh")
    command("analyze", folder.path, "--out", fresh)
    for pattern in ("*.tsv", "summary.json", *patterns):
        own, other = (
            {path.name: path.read_bytes() for path in each.glob(pattern)} for each in (folder.results, fresh)
        )
        assert own and own == other
    for path in fresh.glob("*-ave.fif"):
        own, other = (mne.read_evokeds(each / path.name, verbose="error") for each in (folder.results, fresh))
        np.testing.assert_array_equal([each.data for each in own], [each.data for each in other])


@pytest.mark.exhaustive
@pytest.mark.skipif(not importlib.util.find_spec("psychopy"), reason="needs the stimulus extra")
def test_a_session_driven_by_clicks_and_keys_survives_kills_and_agrees_with_its_report(
    processes, display, command, undrawn, tmp_path
):
    folder = SessionFolder(tmp_path / "s")
    patient = processes.vepscope("simulate", "--config", "objects", *SETTINGS)
    session = processes.vepscope(
        "session", "--config", "objects", "--out", "s", "--no-check", *SETTINGS, display=display
    )
    status = Control(folder).status

    def until(state, done=0):
        session.wait_until(lambda: (now := status()) and now.presenter == state and now.done >= done)

    def child(role):
        return next(
            each for each in processes.children_of(session) if not is_gone(each) and role in each.cmdline()
        )

    def window():
        return session.wait_until(
            lambda: xdotool(display, "search", "--onlyvisible", "--pid", child("monitor").pid).split()
        )[0]

    def click(place, done):
        """The window learns the state a moment after we do, and until then its button is dead."""
        for _ in range(10):
            xdotool(display, "mousemove", "--window", window(), *place, "click", 1)
            try:
                return wait_for(done, 3)
            except AssertionError:
                continue
        raise AssertionError(f"clicks at {place} did nothing")

    def keys(*names):
        xdotool(display, "windowfocus", "--sync", window(), "key", "--delay", 60, *names)

    def logged(words):
        return folder.log.read_text().count(words)

    session.wait_until(lambda: folder.log.exists() and logged("The monitor is process"))
    click(GO, lambda: logged("Asked to start"))
    until("instructions")
    keys("space")
    until("running", 5)
    keys("p")
    until("paused")
    click(MARK, folder.notes.exists)
    keys("n", "h", "i", "Return", "2", "3", "4", "Right")
    session.wait_until(lambda: "\thi\n" in folder.notes.read_text())
    click(GO, lambda: logged("Asked to resume"))

    until("running", 12)
    child("present").kill()
    child("monitor").kill()
    until("idle")
    session.wait_until(lambda: logged("The monitor is process") == 2)
    click(GO, lambda: logged("Asked to start") == 2)
    until("instructions")
    keys("space")
    until("idle", 30)
    click(GO, lambda: logged("Asked to start") == 3)
    until("instructions")
    assert status().order == 2
    children = processes.children_of(session)
    click(
        END,
        lambda: len(xdotool(display, "search", "--onlyvisible", "--pid", child("monitor").pid).split()) > 1,
    )
    box = xdotool(display, "search", "--onlyvisible", "--name", "^vepscope$").split()[0]
    xdotool(display, "windowfocus", "--sync", box, "key", "alt+y")
    session.finished()
    assert all(map(is_gone, children)) and patient.poll() is None

    assert_a_fresh_analysis_agrees(command, folder)
    for name in ("events.tsv", "itc.tsv"):
        assert read_table(folder.live / name) == read_table(folder.results / name)
    onsets = [row for row in read_table(folder.results / "onsets.tsv") if row["reference"] == "average"]
    assert read_table(folder.live / "onsets.tsv") == onsets and onsets[0]["channel_status"] == "bad"
    report = (folder.results / "report.html").read_text(encoding="utf-8")
    assert "goes on from the monitor" in report and "Marked G1 bad." in report and not logged("ERROR")
    shown = [row["trial_type"] for row in read_table(folder.results / "events.tsv")]
    planned = [trial.label for trial in make_plan(load_settings(folder.settings)).trials]
    assert (
        len(shown) in (30, 31) and shown[:12] == planned[:12] and shown[-15:] == planned[-15:]
    )  # the cut trial is repeated
    first, second = (peer_streams(path)["vepscope-simulated"]["time_stamps"] for path in folder.recordings())
    times = np.r_[first, second]
    np.testing.assert_allclose(np.diff(times), 1 / 500, rtol=1e-3)


def test_an_interrupted_plan_resumes_where_it_stopped(processes, command, tmp_path):
    short, folder = (
        [*SETTINGS, "--set", "stimulus.trials_per_block=8", "--set", "analysis.methods=phase"],
        SessionFolder(tmp_path / "s"),
    )
    processes.vepscope("simulate", "--config", "objects", *short)
    arguments = ("session", "--out", "s", "--no-check", "--headless")
    first = processes.vepscope(*arguments, "--config", "objects", *short)
    first.wait_until(lambda: (now := Control(folder).status()) and now.done >= 2)
    first.interrupt()
    first.finished()
    said = processes.vepscope(*arguments, "--resume").finished()
    assert said.index("cables may come off") < said.index("The findings are in") < said.index("Report: ")
    assert_a_fresh_analysis_agrees(command, folder, "figures/*")
    events = read_table(folder.results / "events.tsv")
    assert [int(row["trial"]) for row in events] == list(range(1, 9)) and {row["run"] for row in events} == {
        "1",
        "2",
    }
    assert json.loads((folder.results / "summary.json").read_text())["participant"] == "T1"


def test_a_session_that_loses_its_recorder_and_then_crashes_resumes_and_says_what_was_lost(
    processes, tmp_path
):
    """Another presenter is there throughout, and the simulated patient keeps the truth of what it saw."""
    folder = SessionFolder(tmp_path / "s")
    quick = as_options(
        "stimulus.on_ms=100", "stimulus.off_ms=150", "stimulus.trials_per_block=800", *ERP_ONLY
    )
    short = [*SETTINGS, *quick, "--set", "analysis.methods=[]", "--set", "onset.enabled=false"]
    patient = processes.vepscope("simulate", "--config", "objects", "--out", "patient", *short)
    stranger = open_outlet(MARKERS)
    arguments = ("session", "--out", "s", "--no-check", "--headless", "--accept-flashing")

    def details_in(number):
        if len(paths := folder.recordings()) <= number:
            return 0
        found = survey(paths[number])
        return sum(found.counts[each.id] for each in found.headers.values() if each.type == DETAILS.type)

    first = processes.vepscope(*arguments, "--config", "objects", *short)
    first.wait_until(lambda: details_in(0) and (now := Control(folder).status()) and now.done >= 3)
    first.wait_until(lambda: "ALARM: Another presenter was heard" in first.said)
    stranger.push_sample(["foreign"])
    children = processes.children_of(first)
    # The monitor would pause the stimuli if the restart took 2 s, and then none would stay lost.
    next(each for each in children if "monitor" in each.cmdline()).suspend()
    next(each for each in children if "record" in each.cmdline()).kill()
    first.wait_until(lambda: details_in(1) >= 4 and recorded_count(folder.recordings()[1]) > 500)
    for each in (first, *processes.children_of(first)):
        with suppress(psutil.NoSuchProcess):  # on Windows a child may end with its parent
            each.kill()
    processes.vepscope(*arguments, "--resume", "--duration", 5).finished()
    patient.interrupt()
    patient.finished()

    events = read_table(folder.results / "events.tsv")
    numbers = [int(row["trial"]) for row in events if row["trial"] != "n/a"]
    assert numbers == sorted(set(numbers)) and events[-1]["run"] == "3"
    planned = [trial.label for trial in make_plan(load_settings(folder.settings)).trials]
    assert {row["trial_type"] for row in events} <= set(planned)
    report = (folder.results / "report.html").read_text(encoding="utf-8")
    assert "stopped without closing recording.xdf" in report and "this session did not start" in report
    lost = re.search(r"Lost between runs 1 and 2: .*?trials? (\d+)(?: to (\d+))?", report)
    recorded = [[row["trial_type"] for row in events if row["run"] == run] for run in "12"]
    assert recorded[0] == planned[: int(lost[1]) - 1]
    assert recorded[1] == planned[int(lost[2] or lost[1]) :][: len(recorded[1])]
    truth = json.loads((tmp_path / "patient" / "truth.json").read_text())
    assert {each["marker"] for each in truth["stimuli"]} - {"foreign"} <= set(planned) and truth["stimuli"]


@pytest.mark.parametrize(
    "child", ["simulate", "record", pytest.param("present", marks=pytest.mark.exhaustive)]
)
def test_ctrl_c_while_a_child_is_starting_leaves_no_process(child, processes):
    demo = processes.vepscope("demo", "--headless", "--out", "s")

    def started():
        with suppress(psutil.Error):
            return any(child in each.cmdline() for each in processes.children_of(demo))

    demo.wait_until(started)
    children = processes.children_of(demo)
    demo.interrupt()
    demo.finished()
    assert all(map(is_gone, children))


def test_check_fails_a_dead_photodiode_with_its_remedy_and_compiles_every_kernel(processes, tmp_path):
    processes.vepscope(
        "simulate", *SETTINGS, "--set", "simulation.missing_pulses=1", "--set", "simulation.mains_uv=500"
    )
    fresh = {"COLUMNS": "200", "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    said = processes.vepscope(
        "check", *SETTINGS, "--set", "trigger.channel=TRIG", environment=fresh
    ).finished(1)
    sources = (path for folder in ("methods", "online") for path in (ROOT / folder).rglob("*.py"))
    n_kernels = sum(path.read_text(encoding="utf-8").count("\n@kernel(") for path in sources)
    assert len(list((tmp_path / "kernels").rglob("*.nbi"))) == n_kernels > 0
    for line in (
        "PASS +Rate +500.0",
        "WARN +Mains +G",
        "FAIL +Photodiode +No pulse.*\n +Put it on the patch",
        "PASS +Trigger +12 of 12",
        "PASS +Disk",
    ):
        assert re.search(line, said), said


class WiredAmplifier(NumberedAmplifier):
    """Its second channel holds what comes through a terminal, over a cable whose third pin is broken."""

    def __init__(self, terminal):
        self._terminal, self._codes = terminal, []
        super().__init__()

    def values(self, numbers):
        if select.select([self._terminal], [], [], 0)[0]:
            for code in filter(None, os.read(self._terminal, 100)):
                self._codes += [code & ~4] * 10 + [0] * 10
        values, now = super().values(numbers), self._codes[: len(numbers)]
        values[:, 1], self._codes = now + [0] * (len(numbers) - len(now)), self._codes[len(numbers) :]
        return values


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="pseudo-terminals are POSIX")
def test_check_names_the_codes_that_a_broken_trigger_pin_loses(processes, display):
    terminal, port = os.openpty()
    wired = as_options(f"trigger.port={os.ttyname(port)}", "trigger.channel=ch2")
    with WiredAmplifier(terminal):
        check = processes.vepscope(
            "check", *SETTINGS, *wired, display=display, environment={"COLUMNS": "200"}
        )
        check.wait(200)
    os.close(terminal)
    os.close(port)
    assert re.search("WARN +Trigger codes +4, 255, 85 did not arrive", check.said), check.said


def test_a_run_that_is_not_recorded_raises_an_alarm_and_can_be_stopped(processes, tmp_path):
    control = Control(folder := SessionFolder(tmp_path / "s"))
    processes.vepscope("simulate", *SETTINGS)
    session = processes.vepscope(
        "session", "--config", "objects", "--out", "s", "--no-check", "--headless", *SETTINGS
    )
    session.wait_until(lambda: (now := control.status()) and now.presenter == "loading")
    next(each for each in processes.children_of(session) if "record" in each.cmdline()).suspend()
    session.wait_until(lambda: "THE RUN CANNOT BEGIN" in session.said)
    control.request("stop")
    session.wait_until(lambda: "The presenter is stopped, after trial 0" in folder.log.read_text())
