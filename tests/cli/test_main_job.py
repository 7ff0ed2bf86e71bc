"""A real recording, replayed over LSL, recorded, and analysed live and again offline."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from support.recordings import as_options, peer_streams

from vepscope.core.text.result_tables import read_table

ROOT = Path(__file__).parents[2]


def test_replay_monitor_and_analyze(data, processes, command, tmp_path, undrawn):
    source, live, offline = data / "gratings" / "run-1.xdf", tmp_path / "s1" / "live", tmp_path / "r1"
    replay = processes.vepscope("replay", source, "--speed", 25)
    assert "160 events" in processes.vepscope("monitor", "--out", "s1").finished()
    replay.finished()
    command("analyze", "s1", "--out", "r1")

    recorded = peer_streams(tmp_path / "s1" / "recording.xdf")
    for name, sent in peer_streams(source).items():
        np.testing.assert_array_equal(recorded[name]["time_series"], sent["time_series"])
        np.testing.assert_allclose(
            np.diff(recorded[name]["time_stamps"]), np.diff(sent["time_stamps"]), atol=1e-6
        )
    assert len(read_table(offline / "events.tsv")) == 160
    for name in ("events.tsv", "onsets.tsv", "itc.tsv"):
        assert read_table(live / name) == read_table(offline / name)
    for seen, final in zip(
        *(mne.read_evokeds(each / "evoked-ave.fif") for each in (live, offline)), strict=True
    ):
        np.testing.assert_allclose(seen.data, final.data, rtol=1e-6, atol=1e-13)
    assert "last results agree" in (offline / "report.html").read_text(encoding="utf-8")
    evoked = mne.read_evokeds(offline / "evoked-ave.fif", "fine/on").pick("POz").crop(0)
    wave_uv, times_ms = evoked.data[0] * 1e6, evoked.times * 1e3
    assert -29 <= round(wave_uv.min()) <= -21 and round(times_ms[wave_uv.argmin()]) == 121
    assert 20 <= round(wave_uv.max()) <= 28 and 148 <= round(times_ms[wave_uv.argmax()]) <= 160


def test_real_ecog_gives_its_listed_onsets_through_replay_monitor_and_analyze(
    data, processes, command, tmp_path, undrawn
):
    replay = processes.vepscope("replay", data / "ecog-video" / "words-raw.fif.gz", "--speed", 50)
    said = processes.vepscope(
        "monitor", "--out", "s", "--set", "events.include=video", "--set", "epoch.end_ms=300"
    ).finished()
    replay.finished()
    assert "47 events, 47 kept" in said and "2 of 4 channels respond" in said
    command("analyze", "s")
    rows = read_table(tmp_path / "s" / "results" / "onsets.tsv")
    assert rows == read_table(tmp_path / "s" / "live" / "onsets.tsv")
    assert [float(row["onset_ms"]) for row in rows[:2]] == pytest.approx([80, 103], abs=2)
    assert [(row["onset_ms"], row["responds"]) for row in rows[2:4]] == [("n/a", "no")] * 2


def test_three_runs_give_the_listed_onset(data, command, tmp_path, undrawn):
    command("analyze", *sorted(data.glob("gratings/run-*.xdf")), "--out", "r")
    rows = {
        (row["condition"], row["channel"], row["signal"]): row
        for row in read_table(tmp_path / "r" / "onsets.tsv")
    }
    assert float(rows["fine/on", "POz", "erp"]["onset_ms"]) == pytest.approx(109, abs=8)
    assert 106 <= float(rows["fine/on", "POz", "erp"]["rise_ms"]) <= 108
    assert rows["fine/on", "POz", "erp"]["advice"] == "ready"
    assert json.loads((tmp_path / "r" / "summary.json").read_text())["counts"]["events"] == 480


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("analyze missing.xdf", "no recording at missing.xdf"),
        ("init octant", "Did you mean 'octants'"),
        ("present", "No paradigm"),
        ("present --config dartboard", "--accept-flashing"),
        ("sources", "--prepare"),
        ("group missing", "No participant could be analysed"),
        ("session --resume", "--out"),
    ],
)
def test_bad_input_ends_with_status_2_and_a_remedy(arguments, words, command):
    assert words in command(*arguments.split(), status=2)


def test_nothing_of_the_users_is_overwritten(data, command, tmp_path):
    command("init", "faces")
    assert "another name" in command("init", "faces", status=2)
    assert "not vepscope results" in command(
        "analyze", data / "gratings" / "run-1.xdf", "--out", ".", status=2
    )
    assert "never overwritten" in command("simulate", "faces.toml", status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["faces.toml"]


def test_no_stream_found_says_where_it_looked(processes, tmp_path):
    said = processes.vepscope(
        "record", "--set", "streams.wait_s=0.5", environment={"LSLAPICFG": ""}
    ).finished(2)
    assert "LSL searched this computer" in said and "--lan" in said and not list(tmp_path.glob("session-*"))


def test_without_psychopy_the_presenter_gives_the_install_line(processes):
    script = "import sys; sys.modules['psychopy'] = None; from vepscope.cli.main import main; main()"
    assert '".[stimulus]"' in processes.python("-c", script, "present", "--config", "faces").finished(2)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_installed_from_a_git_url_as_a_wheel_the_demo_runs(processes, tmp_path):
    """The dependencies are this environment's. Only vepscope itself is built and installed."""
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "tests", "SIM1-*")
    shutil.copytree(ROOT, source := tmp_path / "source", ignore=ignored)
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    pip = [sys.executable, "-m", "pip", "--quiet"]
    for step in (
        [*git, "init"],
        [*git, "add", "."],
        [*git, "commit", "-m", "Copy"],
        [
            *pip,
            "wheel",
            "--no-deps",
            "--no-index",
            "--no-build-isolation",
            "-w",
            tmp_path,
            f"git+{source.as_uri()}",
        ],
        [
            *pip,
            "install",
            "--no-deps",
            "--no-index",
            "--find-links",
            tmp_path,
            "--target",
            tmp_path / "site",
            "vepscope",
        ],
    ):
        subprocess.run(step, check=True, capture_output=True)
    shutil.rmtree(source)
    assert {re.sub("-.*", "", path.name) for path in (tmp_path / "site").iterdir()} == {"vepscope", "bin"}
    installed = {"PYTHONPATH": str(tmp_path / "site")}
    where = processes.python("-c", "import vepscope.cli; print(vepscope.cli.__file__)", environment=installed)
    assert str(tmp_path / "site") in where.finished()
    quick = as_options("stimulus.trials_per_block=14", "onset.resamples=400", "simulation.rate_hz=1000")
    said = processes.vepscope("demo", "--out", "demo", *quick, environment=installed).finished()
    assert "14 events" in said and re.search(r"PASS +Photodiode +12 of 12", said)
    report = (tmp_path / "demo" / "results" / "report.html").read_text(encoding="utf-8")
    assert "Simulated data" in report and "goes on from the monitor" in report
