"""`follow`, `RunningAnalysis` and the results' stream, as the manual has them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from support.processes import wait_for
from support.recordings import add_at, amplifier, configured, noise, records, step, written

from vepscope.core.lsl import load_lsl
from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import changed, save_settings
from vepscope.offline import InputError, analyze
from vepscope.online import RunningAnalysis, follow
from vepscope.online.live.analysis import LiveAnalysis

NAMES = ["G1", "G2", "G3", "G4"]
TIMES_S = 2 + np.cumsum(np.random.default_rng(0).uniform(0.6, 0.7, 60))
LABELS = np.random.default_rng(1).permutation(["face", "house"] * 30)
SETTINGS = {"onset.resamples": 400, "epoch.end_ms": 400, "line.hz": 0}
VERDICTS = (
    "signal",
    "condition",
    "channel",
    "n_trials",
    "responds",
    "confirmed_at_trial",
    "rise_ms",
    "advice",
)


def planted(folder, n_trials=60):
    """G2 responds at 80 ms, and G3 at 120 ms to faces alone. Trial 31 holds an artifact."""
    values = add_at(noise(44, 500, 4), 500, TIMES_S, step(0.08, np.array([0, 40, 0, 0])))
    add_at(values, 500, TIMES_S[LABELS == "face"], step(0.12, np.array([0, 0, 40, 0])))
    values[round(500 * TIMES_S[30])] = 5000
    made = records(
        amplifier(NAMES, 500, "ECoG"), values, list(zip(TIMES_S, LABELS.tolist(), strict=True))[:n_trials]
    )
    return written(folder, [*made[:2], *made[-3:], *made[2:-3]])  # the markers first, as they would come


def script(heading, *arguments, change=("", "")):
    page = (Path(__file__).parents[3] / "docs" / "python.md").read_text(encoding="utf-8")
    code = re.search(rf"## {heading}.*?```python\n(.*?)```", page, re.DOTALL)[1].replace(*change)
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)], stdout=subprocess.PIPE, text=True
    )


def said_by(process):
    with process:
        said = process.communicate(timeout=120)[0]
    assert process.returncode == 0
    return said.splitlines()


def columns(table, names):
    return {name: table[name] for name in names}


def test_each_update_holds_the_trials_up_to_its_own_whenever_it_is_read(tmp_path):
    updates = list(follow(path := planted(tmp_path), settings=SETTINGS))
    assert [each.trial.condition for each in updates] == LABELS.tolist()
    assert [each.trial.onset_s for each in updates] == pytest.approx(TIMES_S, abs=0.002)
    assert [at for at, each in enumerate(updates) if each.trial.epoch is None] == [30]
    assert updates[30].trial.status == "artifact"

    whole = analyze(path, settings=SETTINGS)
    for name in ("events", "onsets", "contrasts", "itc", "evidence"):
        np.testing.assert_equal(updates[-1].table(name), whole.table(name))
    assert updates[-1].warnings == whole.warnings
    np.testing.assert_allclose(updates[40].trial.epoch, whole.epochs().get_data()[39])

    shorter = analyze(planted(tmp_path, 40), settings=SETTINGS)
    read_late = updates[39].table("onsets")
    np.testing.assert_equal(columns(read_late, VERDICTS), columns(shorter.table("onsets"), VERDICTS))
    np.testing.assert_equal(updates[39].table("contrasts"), shorter.table("contrasts"))
    np.testing.assert_equal(updates[39].evokeds("gamma")["face"].data, shorter.evokeds("gamma")["face"].data)
    in_turn = [each.table("onsets") for each in updates[5:40:2]]
    np.testing.assert_equal(in_turn[-1], read_late)
    assert set(in_turn[0]["responds"]) == {""}


@pytest.mark.parametrize("read_s", [0, 60])
def test_the_last_update_is_final_however_quickly_the_file_is_read(read_s, tmp_path, monkeypatch):
    monkeypatch.setattr("vepscope.online.session.following._READ_S", read_s)
    *_, last = follow(path := planted(tmp_path), settings=SETTINGS)
    np.testing.assert_equal(last.table("onsets"), analyze(path, settings=SETTINGS).table("onsets"))


def test_single_trials_of_every_signal_carry_their_events_and_the_evidence_its_course(tmp_path):
    analysis = analyze(planted(tmp_path), settings=SETTINGS)
    for signal in ("erp", "gamma", "broadband"):
        epochs = analysis.epochs(signal)
        assert epochs.metadata["onset"].tolist() == pytest.approx(np.delete(TIMES_S, 30), abs=0.002)
        faces = epochs["trial_type == 'face'"].get_data().mean(axis=0)
        average = analysis.evokeds(signal)["face"].data
        np.testing.assert_allclose(faces, average, atol=1e-5 * np.abs(average).max())
    with pytest.raises(InputError, match="erp, gamma, broadband"):
        analysis.epochs("beta")

    evidence, onsets = analysis.table("evidence"), analysis.table("onsets")
    for condition, channel in (("all", "G2"), ("face", "G3")):
        own, row = (
            (table["signal"] == "erp") & (table["condition"] == condition) & (table["channel"] == channel)
            for table in (evidence, onsets)
        )
        course = evidence["log10_evidence"][own]
        assert evidence["n_trials"][own].tolist() == list(range(1, 1 + onsets["n_trials"][row][0]))
        assert course[-1] == onsets["log10_evidence"][row][0] > 3
        assert 1 + np.argmax(course >= np.log10(50)) == onsets["confirmed_at_trial"][row][0]


def test_a_growing_session_is_followed_through_a_change_of_its_settings(tmp_path):
    content = planted(tmp_path).read_bytes()
    session = SessionFolder(tmp_path)
    save_settings(settings := changed(configured(), SETTINGS), session.settings)
    session.next_recording().write_bytes(content[: len(content) // 2])
    updates = follow(tmp_path)
    first = [next(updates) for _ in range(15)]
    save_settings(changed(settings, {"channels.bad": ["G2"]}), session.settings)
    before = first[-1].table("onsets")
    with session.recordings()[0].open("ab") as file:
        file.write(content[len(content) // 2 :])
    taken = [*first, *updates]
    assert [each.trial.condition for each in taken] == LABELS.tolist()
    assert taken[-1].evokeds()["all"].info["bads"] == ["G2"]
    np.testing.assert_equal(first[-1].table("onsets"), before)


def test_a_channel_that_lost_a_trial_is_never_passed_off_as_having_it(tmp_path):
    values = noise(20, 500, 12)
    values[round(500 * TIMES_S[12]) + 20, [3, 5]] = 5000, np.nan
    path = written(tmp_path, records(amplifier(12, 500), values, TIMES_S[:20].tolist()))
    updates = list(follow(path, settings=SETTINGS))
    assert np.flatnonzero(np.isnan(updates[12].trial.epoch).any(axis=1)).tolist() == [3, 5]
    assert updates[-1].epochs().metadata["missing_channels"].tolist() == [""] * 12 + ["E4, E6"] + [""] * 7


def test_columns_of_text_are_text_before_the_first_trial_too(tmp_path):
    analysis = analyze(planted(tmp_path), settings=SETTINGS)
    running = RunningAnalysis(mne.create_info(4, 250, "ecog"))
    for name in ("events", "onsets", "contrasts", "itc", "evidence"):
        empty, filled = (
            [column for column, values in each.table(name).items() if values.dtype.kind == "U"]
            for each in (running, analysis)
        )
        assert empty == filled
    with pytest.raises(InputError, match="Did you mean 'erp'"):
        running.epochs("ERP")


def test_the_manuals_scripts_count_the_channels_that_share_one_response(tmp_path):
    names = [f"G{number}" for number in range(1, 17)]
    values = add_at(noise(44, 500, 16), 500, TIMES_S, step(0.08, np.full(16, 40)))
    path = written(tmp_path, records(amplifier(names, 500, "ECoG"), values, TIMES_S.tolist()))
    analysis = analyze(path, settings=SETTINGS)
    assert set(analysis.table("onsets")["responds"][:16]) == {"shared"}
    assert said_by(script("Print the responders", path))[-1].split()[3:] == names
    analysis.epochs().save(tmp_path / "own-epo.fif", verbose="error")
    said = said_by(script("Test your own", tmp_path / "own-epo.fif"))
    assert [line.split()[0] for line in said if "rises" in line] == names


def test_a_source_without_stimuli_is_refused(tmp_path):
    with pytest.raises(InputError, match="matches no marker"):
        list(follow(planted(tmp_path), settings={"events.include": "cat"}))
    (results := tmp_path / "results").mkdir()
    save_settings(configured(), results / "settings.toml")
    with pytest.raises(InputError, match="no recording"):
        follow(results)


def test_the_manual_prints_the_responders(tmp_path):
    said = said_by(script("Print the responders", planted(tmp_path)))
    assert len(said) == 6 and said[-1] == f"60 {LABELS[-1]} kept G2 G3"


def test_the_manuals_scripts_pass_over_a_bad_channel(tmp_path):
    session = SessionFolder(tmp_path)
    planted(tmp_path).replace(tmp_path / "recording.xdf")
    save_settings(changed(configured(), SETTINGS | {"channels.bad": ["G2"]}), session.settings)
    assert said_by(script("Print the responders", session.path))[-1].endswith(" kept G3")
    (said,) = said_by(script("Stop your own", session.path, change=("out=", "")))
    assert said.endswith("trials: G3")
    analyze(session.path).epochs().save(tmp_path / "own-epo.fif", verbose="error")
    said = said_by(script("Test your own", tmp_path / "own-epo.fif"))
    assert [line.split()[0] for line in said if "rises" in line] == ["G3"]


def test_the_manual_tests_own_epochs_as_a_recording_is_tested(tmp_path):
    analysis = analyze(planted(tmp_path), settings=SETTINGS)
    analysis.epochs().save(tmp_path / "own-epo.fif", verbose="error")
    said = [
        line.split() for line in said_by(script("Test your own", tmp_path / "own-epo.fif")) if "rises" in line
    ]
    onsets = analysis.table("onsets")
    assert [(words[0], float(words[3])) for words in said] == [
        ("G2", pytest.approx(onsets["rise_ms"][1], abs=0.2)),
        ("G3", pytest.approx(onsets["rise_ms"][2], abs=0.2)),
    ]
    assert onsets["rise_ms"][1:3] == pytest.approx([77, 117], abs=3)


@pytest.mark.parametrize(("filler", "status"), [(np.nan, "not_finite"), (0, "flat")])
@pytest.mark.parametrize("lost", [slice(0, 5), slice(20, 60), slice(0, 80)])
def test_a_dropout_of_every_channel_is_rejected_however_long_it_lasts(lost, filler, status):
    epochs = 1e-5 * np.random.default_rng(0).standard_normal((80, 4, 150))
    epochs[lost] = filler
    running = RunningAnalysis(mne.create_info(4, 250, "ecog"))
    for epoch in epochs:
        running.add(epoch, "flash")
    expected = np.full(80, "kept", object)
    expected[lost] = status
    assert running.table("events")["status"].tolist() == expected.tolist()
    assert not any("channels.bad" in warning for warning in running.warnings)


def test_own_epochs_in_another_unit_are_mended_by_the_setting_that_the_warning_names():
    epochs_uv = 10 * np.random.default_rng(0).standard_normal((12, 4, 150))
    info = mne.create_info(4, 250, "ecog")
    wrong, mended = RunningAnalysis(info), RunningAnalysis(info, settings={"channels.unit": "uV"})
    for epoch in epochs_uv:
        wrong.add(epoch, "flash")
        mended.add(epoch, "flash")
    assert any("channels.unit" in warning for warning in wrong.warnings) and not mended.warnings
    planted_v = 1e-6 * (epochs_uv - epochs_uv[..., :76].mean(axis=2, keepdims=True)).mean(axis=0)
    np.testing.assert_allclose(mended.evokeds()["all"].data, planted_v, atol=1e-10)
    with pytest.raises(InputError, match='the type "misc"'):
        RunningAnalysis(mne.create_info(4, 250))


def test_own_epochs_that_do_not_fit_are_refused_and_cost_none_of_the_others():
    info = mne.create_info(["a", "EOG", "b", "STI"], 250, ["eeg", "eog", "eeg", "stim"])
    running = RunningAnalysis(info, settings={"events.exclude": "cue"})
    assert not len(running.table("onsets")["channel"]) and not running.evokeds()
    epochs = 1e-5 * np.random.default_rng(0).standard_normal((12, 4, 200))
    epochs[7] = np.nan
    with pytest.raises(InputError, match="start_ms"):
        running.add(epochs[0, :, :50], "x")
    for number, epoch in enumerate(epochs):
        running.add(epoch, "cue" if number == 9 else "x")
    for epoch, condition, words in (
        (epochs[0].T, "x", "shape"),
        (epochs[0], "all", "named"),
        ("x", "x", "numbers"),
        ("x", epochs[0], r"type ndarray. Call add\(epoch, name\)"),
    ):
        with pytest.raises(InputError, match=words):
            running.add(epoch, condition)
    assert running.table("events")["status"][6:10].tolist() == ["kept", "not_finite", "kept", "excluded"]
    for options, words in (
        ({"start_ms": -0.3}, "milliseconds"),
        ({"settings": {"epoch.end_ms": 100}}, "Crop"),
    ):
        with pytest.raises(InputError, match=words):
            RunningAnalysis(info, **options)
    in_microvolts = RunningAnalysis(info)
    for epoch in epochs[:5]:
        in_microvolts.add(1e6 * epoch, "x")
    assert "implausible" in " ".join(in_microvolts.warnings) and not running.warnings
    mean = np.delete(epochs, [7, 9], axis=0)[:, [0, 2]].mean(axis=0)
    expected = mean - mean[:, :76].mean(axis=1, keepdims=True)
    np.testing.assert_allclose(running.evokeds()["x"].data, expected, atol=1e-11)


def test_the_manual_stops_when_a_contact_is_ready_and_a_crash_does_not_stop_the_recording(tmp_path):
    path = planted(tmp_path)
    crash = ("    if number % 5", "    raise RuntimeError\n    if number % 5")
    crashed = SessionFolder(tmp_path / "crashed")
    replay = [sys.executable, "-m", "vepscope.cli", "replay", str(path), "--speed", "3"]
    with subprocess.Popen(replay) as replaying:
        with script("Stop your own", crashed.path, change=crash) as crashing:
            assert crashing.wait(60) == 1
        assert replaying.wait(60) == 0
    assert len(list(follow(crashed.path))) == 60

    with subprocess.Popen(replay) as replaying:
        (said,) = said_by(script("Stop your own", tmp_path / "stopped"))
        replaying.terminate()
    assert "G2" in said and 10 <= int(said.split()[2]) <= len(list(follow(tmp_path / "stopped"))) < 60


def test_each_trials_verdicts_are_published_if_asked_for(tmp_path):
    content = planted(tmp_path).read_bytes()
    (growing := tmp_path / "growing.xdf").write_bytes(content[:2000])
    pylsl = load_lsl()
    with LiveAnalysis([growing], changed(configured(), SETTINGS | {"streams.publish": True}), None):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "vepscope-results", timeout=60)[0])
        inlet.open_stream(30)
        with growing.open("ab") as file:
            file.write(content[2000:])
        sent = [json.loads(inlet.pull_sample(30)[0][0]) for _ in range(60)]
        inlet.close_stream()
    assert [(each["trial"]["number"], each["trial"]["condition"]) for each in sent] == list(
        enumerate(LABELS, 1)
    )
    verdicts = sent[-1]["verdicts"]["erp"]
    assert (verdicts["n_trials"], verdicts["responding"]) == (59, ["G2", "G3"])
    assert verdicts["rise_ms"] == {"G2": pytest.approx(77, abs=3), "G3": pytest.approx(117, abs=3)}


def test_an_analysis_whose_process_is_killed_catches_up_in_another(tmp_path):
    content = planted(tmp_path).read_bytes()
    (growing := tmp_path / "growing.xdf").write_bytes(content[: len(content) // 2])
    with LiveAnalysis([growing], changed(configured(), SETTINGS), None) as live:
        wait_for(lambda: (tally := live.state().tally) and tally.n_responding)
        live._process.kill()
        with growing.open("ab") as file:
            file.write(content[len(content) // 2 :])
        assert live.wait(60) and not live.failure
        assert (live.state().tally.n_kept, live.state().tally.n_responding) == (59, 2)
