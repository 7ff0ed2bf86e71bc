"""Sessions of several tasks, tasks that stop themselves, and alarms that act, without a window."""

from contextlib import suppress

import numpy as np
import psutil
import pytest
from support.recordings import ERP_ONLY, as_options, peer_streams

from vepscope.core.control import Control
from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import load_settings, save_settings
from vepscope.core.text.notes import read_notes
from vepscope.core.text.result_tables import read_table
from vepscope.online.session.tasks import FlashingError, Tasks

SMALL = as_options(
    *("simulation.rate_hz=500", "simulation.grid_rows=2", "simulation.grid_columns=3", "simulation.strips=0"),
    *("stimulus.practice_trials=0", "stimulus.on_ms=200", "stimulus.off_ms=200", "epoch.start_ms=-100"),
    *("display.size_px=[400, 300]", "display.width_cm=20", "onset.resamples=200", "analysis.methods=[]"),
    *("epoch.end_ms=300", *ERP_ONLY),
)
SESSION = ("session", "--out", "s", "--no-check", "--headless")


@pytest.mark.exhaustive
def test_a_crash_resumes_in_the_right_task_and_no_sample_is_lost_between_tasks(processes, tmp_path):
    root = SessionFolder(tmp_path / "s")
    processes.vepscope("simulate", *SMALL)
    tasks = as_options("session.tasks=objects,words,faces", "stimulus.minutes=0.15")
    first = processes.vepscope(*SESSION, *tasks, *SMALL)
    first.wait_until(lambda: (now := Control(root).status()) and now.task == "words" and now.done >= 5)
    for each in (first, *processes.children_of(first)):
        with suppress(psutil.NoSuchProcess):
            each.kill()
    processes.vepscope(*SESSION, "--resume").finished()

    folders = root.tasks()
    assert [len(each.recordings()) for each in folders.values()] == [1, 2, 1]
    for name, task in folders.items():
        events = read_table(task.results / "events.tsv")
        assert {row["trial_type"].split("/")[0] for row in events} == {name[:-1]}
        assert {int(row["trial"]) for row in events if row["trial"] != "n/a"} == set(range(1, 16))
    for before, after in (("objects", "words"), ("words", "faces")):
        paths = (folders[before].recordings()[-1], folders[after].recordings()[0])
        times = np.concatenate([peer_streams(path)["vepscope-simulated"]["time_stamps"] for path in paths])
        np.testing.assert_allclose(np.diff(times), 1 / 500, rtol=1e-3)
    assert (root.joint_results / "summary.pdf").is_file()


@pytest.mark.exhaustive
def test_an_unattended_run_waits_for_its_stream_and_shows_the_wasted_trials_again(processes, tmp_path):
    root = SessionFolder(tmp_path / "s")
    patient = processes.vepscope("simulate", *SMALL)
    session = processes.vepscope(*SESSION, "--config", "objects", "--set", "stimulus.minutes=0.25", *SMALL)
    session.wait_until(lambda: (now := Control(root).status()) and now.done >= 8)
    patient.kill()
    session.wait_until(lambda: (now := Control(root).status()) and now.presenter == "paused")
    processes.vepscope("simulate", *SMALL)
    session.finished()
    events = read_table(root.results / "events.tsv")
    wasted = [row for row in events if row["status"] in ("gap", "no_light")]
    assert wasted and {int(row["trial"]) for row in events if row not in wasted} == set(range(1, 31))
    assert any(note.text.startswith("Alarm: STREAM LOST") for note in read_notes(root.notes))


@pytest.mark.exhaustive
def test_a_task_stops_itself_when_the_advice_says_enough(processes, tmp_path):
    """The plan has 688 trials, and the responses are large."""
    options = ("stimulus.stop=enough", "simulation.response_uv=400", "simulation.last_onset_ms=80")
    processes.vepscope(
        "demo", "--headless", "--out", "s", *SMALL, *as_options(*options, "stimulus.trials_per_block=688")
    ).finished()
    root = SessionFolder(tmp_path / "s")
    assert "Asked to enough" in root.log.read_text()
    assert 20 < len(read_table(root.results / "events.tsv")) < 500
    assert "ready" in {row["advice"] for row in read_table(root.results / "onsets.tsv")}


def test_a_task_added_to_a_session_of_one_leaves_that_one_in_place_and_asks_before_it_flashes(tmp_path):
    root = SessionFolder(tmp_path)
    save_settings(load_settings("words", ["channels.bad=G3"]), root.settings)
    root.next_recording().touch()
    tasks = Tasks(root, presents=True, may_flash=False)
    tasks.require_consent()
    added = tasks.add("tagging")
    assert root.tasks() == {"words": root, "tagging": SessionFolder(tmp_path / "tasks" / "tagging")}
    assert (tasks.name, tasks.unbegun, root.results.name) == ("words", ("tagging",), "words")
    assert load_settings(root.tasks()[added].settings).channels.bad == ("G3",)
    tasks.name = added
    with pytest.raises(FlashingError, match=r"6\.0 times a second"):
        tasks.require_consent()
