"""Results replace nothing but their own earlier version, and what cannot work is refused by name."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.recordings import amplifier, as_options, configured, noise, records, written

from vepscope.core.errors import InputError
from vepscope.core.files import make_folder
from vepscope.core.session_folder import SessionFolder
from vepscope.online.results.files.claim import claim_default_folder
from vepscope.online.session.preparing import prepare_folder
from vepscope.stimulus.plan import make_plan

QUICK = as_options("phase.enabled=false", "gamma.enabled=false", "onset.enabled=false")


def recording(path, trials=3):
    path.parent.mkdir(exist_ok=True)
    made = records(amplifier(2, 250), noise(trials + 2, 250, 2), 1.0 + np.arange(trials))
    return written(path.parent, made).rename(path)


def trials_in(folder):
    return json.loads((folder / "summary.json").read_text())["counts"]["events"]


def test_each_recording_keeps_its_own_results(command, tmp_path, undrawn):
    command("analyze", recording(tmp_path / "p07.run1.xdf", 3), *QUICK)
    command("analyze", recording(tmp_path / "p07.run2.xdf", 4), *QUICK)
    command("analyze", recording(tmp_path / "later" / "p07.run1.xdf", 5), *QUICK)
    command("analyze", "p07.run1.xdf", *QUICK, "--set", "events.exclude=flash")
    found = {folder.name: trials_in(folder) for folder in tmp_path.glob("*-results*")}
    assert found == {"p07.run1-results": 3, "p07.run2-results": 4, "p07.run1-results-2": 5}
    assert json.loads((tmp_path / "p07.run1-results" / "summary.json").read_text())["counts"]["kept"] == 0


def test_other_formats_and_further_runs_get_other_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("b-results").write_text("a file of the user's")
    inputs = (["a.edf"], ["a.fif.gz"], ["a.edf", "b.edf"], ["a.edf"], ["b.edf"])
    chosen = [claim_default_folder([Path(name) for name in names]).name for names in inputs]
    assert chosen == ["a-results", "a-results-2", "a-results-3", "a-results", "b-results-2"]


def test_released_results_are_reused_for_their_own_recording_alone(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored = next((data / "released").rglob("results/summary.json"))
    shutil.copytree(stored.parent, "recording-results")
    assert claim_default_folder([Path("recording.edf")]).name == "recording-results-2"
    assert claim_default_folder([Path("recording.xdf")]).name == "recording-results"


@pytest.mark.parametrize(
    "content", ['{"accuracy": 0.9}', '{"format_version": 1, "versions": {}}', "[1]", "{"]
)
@pytest.mark.parametrize(("name", "mark"), [("analyze", "summary.json"), ("group", "study.json")])
def test_another_programs_summary_does_not_make_its_folder_ours(command, tmp_path, name, mark, content):
    theirs = {mark: content, "report.html": "theirs", "settings.toml": "theirs"}
    (tmp_path / "out").mkdir()
    for file, text in theirs.items():
        (tmp_path / "out" / file).write_text(text)
    assert "new or empty --out" in command(name, recording(tmp_path / "a.xdf"), "--out", "out", status=2)
    assert {path.name: path.read_text() for path in (tmp_path / "out").iterdir()} == theirs


@pytest.mark.skipif(os.name == "nt", reason="Windows has no read-only folders by mode")
def test_a_read_only_folder_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tmp_path.chmod(0o755)
    Path("locked").mkdir(0o555)
    user = os.geteuid()
    os.seteuid(user or 65534)  # root may write anywhere
    try:
        with pytest.raises(InputError, match="Cannot write to locked: Permission denied"):
            make_folder(Path("locked"))
    finally:
        os.seteuid(user)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("band.high_hz=125", "band.high_hz is 125 Hz, but these averages have 250 samples"),
        ("band.low_hz=300", "--set band.low_hz=0"),
        ("events.column=2", "events.column is 2, but the marker stream"),
    ],
)
def test_a_setting_that_the_recording_cannot_have_is_refused(command, tmp_path, setting, words):
    assert words in command("analyze", recording(tmp_path / "a.xdf"), "--set", setting, status=2)


def test_the_export_filters_nothing_and_so_takes_any_band(command, tmp_path):
    options = as_options("band.high_hz=300", "participant=P1")
    assert "Wrote" in command("export", recording(tmp_path / "a.xdf"), *options)


def test_a_plan_of_too_many_trials_is_refused_without_a_block_size():
    settings = configured(
        "stimulus.blocks=1000", "stimulus.trials_per_block=0", "stimulus.null_share=0.9", config="dartboard"
    )
    with pytest.raises(InputError, match="at most 200,000"):
        make_plan(settings)


def test_a_recording_of_too_many_stimuli_is_refused_unless_most_are_ignored(command, tmp_path, undrawn):
    frames = [(time_s, "frame") for time_s in np.linspace(0.1, 0.2, 200_000).tolist()]
    path = written(tmp_path, records(amplifier(2, 250), noise(3, 250, 2), [*frames, (1.0, "face")]))
    assert "over 200,000 stimuli" in command("analyze", path, *QUICK, status=2)
    command("analyze", path, "--out", "r", *QUICK, "--set", "events.include=face")
    assert trials_in(tmp_path / "r") == 1


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ("present --config octants --preview .", ["plan.tsv", "instructions.png"]),
        ("simulate r.xdf --duration 5", ["r-truth.json", "r-electrodes.tsv"]),
    ],
)
def test_a_users_file_that_is_in_the_way_is_kept_once(arguments, names, command, tmp_path):
    for name in names:
        (tmp_path / name).write_text("mine")
    for _ in range(2):
        (tmp_path / "r.xdf").unlink(missing_ok=True)
        command(*arguments.split())
    kept = {path.name: path.read_text() for path in tmp_path.glob("*.before-*")}
    assert kept == {name.replace(".", ".before-1."): "mine" for name in names}


def test_a_users_own_settings_in_a_session_folder_are_kept(tmp_path):
    (tmp_path / "settings.toml").write_text(text := "# for Monday\nseed = 3\n")
    for seed in (4, 5):
        prepare_folder(SessionFolder(tmp_path), configured(f"seed={seed}"))
    assert [path.read_text() for path in tmp_path.glob("*.before-*")] == [text]
