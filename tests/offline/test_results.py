"""The results folder, the report, the Python API and the export."""

import base64
import json
import logging
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

import mne
import mne_bids
import numpy as np
import pytest
from support.processes import under_wine
from support.recordings import (
    ERP_ONLY,
    add_at,
    amplifier,
    as_options,
    configured,
    noise,
    peer_streams,
    records,
    simulated,
    step,
    trials_of,
    written,
)

from vepscope import offline
from vepscope.acquisition.importing.opening import open_recording
from vepscope.acquisition.simulation.meg import neuromag_info
from vepscope.acquisition.simulation.output import write_truth
from vepscope.core.settings.file import load_settings
from vepscope.core.text.result_tables import read_table

TIMES_S = 2 + 0.9 * np.arange(24)
BRISK = "simulation.rate_hz=500", "stimulus.on_ms=300", "stimulus.off_ms=[300, 400]"
VALUES = add_at(noise(26, 500, 2), 500, TIMES_S, step(np.array([0.06, 0.1])))
QUICK = {"onset.resamples": 400}


def test_labels_stay_text_in_the_report_which_needs_no_network(command, tmp_path):
    labels, markers = ["<script>$\\x$", "=日本"], ["</td><img src=x>", "../../{{7*7}}"]
    path = written(
        tmp_path, records(amplifier(labels, 500), VALUES, list(zip(TIMES_S, markers * 12, strict=True)))
    )
    command("analyze", path, "--out", "r", "--set", "onset.resamples=400")
    page = (tmp_path / "r" / "report.html").read_text(encoding="utf-8")
    assert (
        "<script" not in page and "<img src=x" not in page and "&lt;script&gt;" in page and "{{7*7}}" in page
    )
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert re.findall("<h2[^>]*>(.*?)</h2>", page)[:5] == [
        "Warnings",
        "Further findings",
        "Not run",
        "Timing",
        "Trials",
    ]
    assert "need intracranial electrodes with coordinates" in page and "400 resamples" in page
    drawn = [ElementTree.fromstring(base64.b64decode(each)) for each in re.findall('base64,([^"]*)"', page)]
    assert len(drawn) == len(list((tmp_path / "r" / "figures").iterdir())) > 5
    assert labels[0] in [text.strip() for figure in drawn for text in figure.itertext()]
    assert {each.comment for each in mne.read_evokeds(tmp_path / "r" / "evoked-ave.fif")} == {"all", *markers}

    command("analyze", path, "--out", "r", *as_options("events.include=none", *ERP_ONLY))
    assert not [
        *(tmp_path / "r").glob("*.fif"),
        *(tmp_path / "r").glob("phase.tsv"),
        *(tmp_path / "r").glob("figures/*"),
    ]


def test_the_api_gives_the_same_from_a_file_a_raw_and_epochs(tmp_path):
    raw = mne.io.RawArray(VALUES.T * 1e-6, mne.create_info(["O1", "O2"], 500, "eeg"))
    raw.set_annotations(mne.Annotations(TIMES_S, 0, "flash"))
    path = written(tmp_path, records(amplifier(["O1", "O2"], 500), VALUES, TIMES_S.tolist()))
    epochs = mne.Epochs(raw, tmin=-0.3, tmax=0.8, preload=True)
    for source in (path, str(path), raw, epochs):
        analysis = offline.analyze(source, settings=QUICK | {"line.hz": 0, "analysis.epochs": True})
        assert analysis.table("onsets")["onset_ms"][:2].tolist() == [60, 100]
        np.testing.assert_allclose(analysis.evokeds()["flash"].data, epochs.average().data, atol=1e-11)
        np.testing.assert_allclose(analysis.epochs()["flash"].get_data(), epochs.get_data(), atol=1e-11)
    analysis.save(tmp_path / "r")
    assert (
        len(mne.read_epochs(tmp_path / "r" / "epochs-epo.fif")) == 24
        and "timed by their markers" in analysis.warnings[0]
    )
    with pytest.raises(offline.InputError, match="Did you mean 'onsets'"):
        analysis.table("onset")


def test_the_api_offers_no_more_than_its_three_names():
    assert offline.__all__ == ["Analysis", "InputError", "analyze"]


def test_results_hold_no_absolute_path_and_move_with_their_study(
    command, tmp_path, caplog, monkeypatch, undrawn
):
    monkeypatch.setattr(logging.getLogger("vepscope"), "propagate", True)  # a live command turns it off
    (study := tmp_path / "study").mkdir()
    (study / "tables").mkdir()
    (study / "tables" / "p.tsv").write_text("name\tx\ty\tz\nA\t1\t2\t3\nB\t11\t2\t3\n")
    path = written(study, records(amplifier(["A", "B"], 500), VALUES, TIMES_S.tolist()))
    options = as_options("onset.resamples=200", *ERP_ONLY)

    def group(folder):
        table = f"channels.electrodes={folder / 'tables' / 'p.tsv'}"
        command("group", folder / path.name, "--out", folder / "g", "--jobs", 1, "--set", table, *options)

    group(study)
    stored = [each for each in (study / "g").rglob("*") if each.is_file()]
    assert len(stored) > 10 and not [each for each in stored if str(tmp_path).encode() in each.read_bytes()]

    moved = study.rename(tmp_path / "moved")
    results = moved / "g" / "participants" / path.stem
    for folder in (results, moved / "g"):
        assert load_settings(folder / "settings.toml").channels.electrodes == str(moved / "tables" / "p.tsv")
    written_at = (results / "onsets.tsv").stat().st_mtime_ns
    group(moved)
    assert (results / "onsets.tsv").stat().st_mtime_ns == written_at and not caplog.text

    alone = results.rename(moved / "alone")
    assert load_settings(alone / "settings.toml").channels.electrodes == str(moved / "tables" / "p.tsv")
    assert "is used instead" in caplog.text


def test_labels_with_tabs_and_line_breaks_survive_the_export(command, tmp_path):
    labels = ["a\tb", "a\nb", "a\r\nb", "a b"]
    path = written(tmp_path, records(amplifier(2, 250), noise(6, 250, 2), list(enumerate(labels, 1))))
    command("export", path, "--set", "participant=P1")
    (run,) = (tmp_path / "bids").rglob("*.vhdr")
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(run), verbose="error")
    assert raw.annotations.description.tolist() == ["a␉b", "a␊b", "a␍␊b", "a b"]
    with open_recording(run, configured()) as opened:
        assert [event.condition for event in trials_of(opened.xdf, opened.settings).events] == labels


def test_the_export_is_valid_bids_and_reads_back_equal(command, tmp_path):
    neuromag_info().save(tmp_path / "sensors-info.fif")
    for number, sensors in enumerate(("ecog", "scalp", "meg"), 1):
        (folder := tmp_path / sensors).mkdir()
        overrides = f"simulation.sensors={sensors}", *BRISK
        path, patient = simulated(folder, configured(*overrides, config="objects"), 12)
        write_truth(patient, folder)
        named = (
            f"participant=P{number}",
            f"channels.electrodes={folder / 'electrodes.tsv'}",
            "sources.sensors=sensors-info.fif",
        )
        exported = Path(
            command("export", path, "--config", "objects", *as_options(*named)).split("Wrote ")[1].strip()
        )
        events = read_table(exported.with_name(f"sub-P{number}_task-objects_run-1_events.tsv"))
        light_s = [each["light_s"] * patient.rate_hz / 500 for each in patient.truth()["stimuli"]]
        np.testing.assert_allclose([float(row["onset"]) for row in events], light_s, atol=0.001)
        raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(exported), verbose="error")
        sent = peer_streams(path)["vepscope-simulated"]["time_series"].T
        scales = [
            {"ecog": 1e-6, "eeg": 1e-6, "eog": 1e-6, "mag": 1e-15, "grad": 1e-13}.get(kind, 1)
            for kind in raw.get_channel_types()
        ]
        np.testing.assert_allclose(raw.get_data(), sent * np.array(scales)[:, None], rtol=1e-6)
        assert raw.annotations.description.tolist() == [each["marker"] for each in patient.truth()["stimuli"]]
    assert "never overwritten" in command(
        "export", path, "--config", "objects", *as_options(*named), status=2
    )
    validator = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    if not validator and under_wine():
        pytest.skip("the BIDS validator is not installed under Wine")
    said = subprocess.run([validator, "--json", tmp_path / "bids"], capture_output=True, text=True)
    assert [
        issue for issue in json.loads(said.stdout)["issues"]["issues"] if issue["severity"] == "error"
    ] == []


def test_an_exported_simulation_is_still_labelled_as_one(command, tmp_path):
    path, _ = simulated(tmp_path, configured(*BRISK, config="objects"), 5)
    command("export", path, "--config", "objects", "--set", "participant=P1")
    (run,) = (tmp_path / "bids").rglob("*.vhdr")

    def labelled():
        with open_recording(run, configured(*ERP_ONLY, config="objects")) as opened:
            return trials_of(opened.xdf, opened.settings).simulated

    assert labelled()
    for other in ('{"TaskDescription": "Driving, simulated"}', "[]", "{"):
        run.with_suffix(".json").write_text(other)
        assert not labelled()


def test_more_runs_and_tasks_join_an_export_and_leave_what_the_user_filled_in(command, tmp_path):
    path, _ = simulated(tmp_path, configured(*BRISK, config="objects"), 5)
    again = shutil.copy(path, tmp_path / "again.xdf")
    options, root = ("--config", "objects", "--set", "participant=P1"), tmp_path / "bids"
    command("export", path, again, *options)
    filled_in = {}
    for name, was, now in (
        ("participants.tsv", "n/a", "34"),
        ("sub-P1/ieeg/sub-P1_electrodes.tsv", "n/a", "1.5"),
        ("sub-P1/ieeg/sub-P1_coordsystem.json", "Other", "ACPC"),
    ):
        content = (root / name).read_bytes()
        assert was.encode() in content
        filled_in[name] = content.replace(was.encode(), now.encode(), 1)
        (root / name).write_bytes(filled_in[name])
    command("export", path, "--task", "later", *options)
    assert {name: (root / name).read_bytes() for name in filled_in} == filled_in
    assert sorted(row["filename"] for row in read_table(root / "sub-P1/sub-P1_scans.tsv")) == [
        f"ieeg/sub-P1_task-{run}_ieeg.vhdr" for run in ("later_run-1", "objects_run-1", "objects_run-2")
    ]
    assert not list(root.rglob(".*.kept"))


REMEDIES = {
    "one-frame.xdf": {"streams.markers": "Diode", "events.include": "1"},
    "sagging-raw.fif": {"events.log": "photodiode/sagging-events.tsv", "photodiode.channel": "pd"},
}
HOLD_NO_TRIALS = dict.fromkeys(
    ("no-labels.xdf", "same-names.xdf", "wrong-footer.xdf"), "has no marker stream"
)
HOLD_NO_TRIALS |= dict.fromkeys(("minimal.xdf", "empty_streams.xdf"), "lies outside the 50 to 100,000 Hz")
HOLD_NO_TRIALS["test-ave.fif.gz"] = "cannot be read as a recording"


def test_every_shared_recording_is_analysed_or_refused_with_its_remedy(data, monkeypatch):
    monkeypatch.chdir(data)
    paths = [
        path
        for pattern in ("*/*.xdf", "n170/*.csv", "*/*.set", "*/*.fif", "*/*-ave.fif.gz")
        for path in data.glob(pattern)
    ]
    quick = {"onset.resamples": 200, "gamma.enabled": False, "phase.enabled": False}
    assert len(paths) >= 23
    for path in paths:
        remedy = REMEDIES.get(path.name, {})
        if remedy or path.name in HOLD_NO_TRIALS:
            with pytest.raises(
                offline.InputError, match=HOLD_NO_TRIALS.get(path.name) or f"--set {next(iter(remedy))}="
            ):
                offline.analyze(path, settings=quick)
        if path.name not in HOLD_NO_TRIALS:
            assert len(offline.analyze(path, settings=quick | remedy).table("events")["status"]), path


def test_the_last_line_accounts_for_every_event(command, tmp_path, undrawn):
    markers = [*zip(TIMES_S, ["face", "face", "target"] * 8, strict=True), (25.9, "face")]
    path = written(tmp_path, records(amplifier(["A", "B"], 500), VALUES, markers))
    said = command("analyze", path, *as_options("events.exclude=target", *ERP_ONLY))
    assert "25 events, 16 kept, 8 excluded by the settings; rejected: 1 outside the recording." in said


def test_too_few_trials_are_not_reported_as_no_response(command, tmp_path):
    path = written(tmp_path, records(amplifier(["A", "B"], 500), VALUES, TIMES_S[:11].tolist()))
    command("analyze", path, "--out", "r", *as_options(*ERP_ONLY))
    report = (tmp_path / "r" / "report.html").read_text(encoding="utf-8")
    assert (
        "in 11 trials, but those are too few to rule one out" in report
        and "No channel responds" not in report
    )
