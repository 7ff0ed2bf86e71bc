"""BIDS in, by its specification, and a session out and back."""

import json
from dataclasses import replace

import mne
import mne_bids
import nibabel
import numpy as np
import pytest
from support.format_writers import write_edf
from support.recordings import (
    ERP_ONLY,
    add_at,
    amplifier,
    as_options,
    configured,
    details,
    noise,
    records,
    trials_of,
    written,
)

from vepscope.acquisition.importing.opening import open_recording
from vepscope.core.streams import ChannelHeader, make_header, parse_header
from vepscope.core.text.result_tables import read_table, write_table
from vepscope.online.results.brain.areas import contact_areas

RATE_HZ = 500
TIMES_S = 1 + np.cumsum(np.random.default_rng(3).uniform(0.8, 1.1, 24))


def read(path, *overrides):
    with open_recording(path, configured(*ERP_ONLY, *overrides)) as opened:
        results = trials_of(opened.xdf, opened.settings)
    return results, " ".join([*opened.warnings, *results.layout.warnings])


def run_in(root, names=("Oz", "T7", "Cz")):
    (folder := root / "sub-1" / "ses-a" / "eeg").mkdir(parents=True)
    signals = [(name, "uV", noise(3, 250, 1, at)[:, 0]) for at, name in enumerate(names)]
    return write_edf(folder / "sub-1_ses-a_task-look_run-2_eeg.edf", signals, np.arange(3), [(1, "own")])


@pytest.mark.parametrize("system", ["EEGLAB", "EEGLAB-HJ", "CTF", "4DBti", "KitYokogawa", "CapTrak"])
def test_oz_is_at_the_back_in_every_coordinate_system(system, tmp_path):
    path = run_in(tmp_path)
    places = [(0, -95, 10), (-80, 0, 0)] if system == "CapTrak" else [(-95, 0, 10), (0, 80, 0)]
    rows = [("Oz", *places[0]), ("T7", *places[1]), ("Cz", 0, 0, 95)]
    write_table(path.with_name("sub-1_ses-a_electrodes.tsv"), ("name", *"xyz"), rows)
    said = {"EEGCoordinateSystem": system, "EEGCoordinateUnits": "mm"}
    path.with_name("sub-1_ses-a_coordsystem.json").write_text(json.dumps(said))
    results, warnings = read(path)
    assert results.layout.positions_mm.tolist() == [[0, -95, 10], [-80, 0, 0], [0, 0, 95]]
    assert ("x to the nose" in warnings) == (system != "CapTrak")


def test_the_nearest_table_that_applies_is_inherited(tmp_path):
    root = tmp_path / "study"
    path = run_in(root)
    for place, bad in {
        "task-look_channels.tsv": "Oz",
        "sub-1/sub-1_task-look_channels.tsv": "T7",
        "sub-1/ses-a/sub-1_ses-a_task-other_channels.tsv": "Cz",
        "sub-1/ses-a/eeg/sub-1_ses-a_task-look_run-1_channels.tsv": "Cz",
    }.items():
        write_table(root / place, ("name", "status"), [(bad, "bad")])
    write_table(root / "task-look_events.tsv", ("onset", "trial_type"), [(1.5, "inherited")])
    write_table(root / "sub-1/sub-1_electrodes.tsv", ("name", *"xyz"), [("Oz", 0, -9, 1), ("T7", -8, 0, 0)])
    (root / "coordsystem.json").write_text('{"EEGCoordinateSystem": "MNI305", "EEGCoordinateUnits": "mm"}')
    (root / "sub-1/sub-1_coordsystem.json").write_text('{"EEGCoordinateUnits": "cm"}')
    results, _ = read(path)
    assert [channel.name for channel in results.layout.channels if channel.bad] == ["T7"]
    assert [event.condition for event in results.events] == ["inherited"]
    assert results.layout.space == "fsaverage" and results.layout.channels[0].position_mm == (0, -90, 10)

    (root / "task-look_events.tsv").rename(tmp_path / "task-look_events.tsv")  # beyond the dataset
    assert [event.condition for event in read(path)[0].events] == ["own"]


@pytest.mark.parametrize(
    ("rows", "placed", "words"),
    [
        (["Oz\t1\t20", "T7\t30\t4"], 0, "No row of sub-1_ses-a_electrodes.tsv has a value for z"),
        (["Oz\t0\t0\t0", "T7\t0\t0\t0", "Cz\t0\t0\t95"], 1, "2 contacts at 0, 0, 0"),
    ],
)
def test_contacts_without_positions_are_still_analysed(rows, placed, words, tmp_path):
    path = run_in(tmp_path)
    path.with_name("sub-1_ses-a_electrodes.tsv").write_text("\n".join(["name\tx\ty\tz", *rows]))
    results, warnings = read(path)
    assert len(results.layout.names) == 3 and words in warnings
    assert sum(bool(channel.position_mm) for channel in results.layout.channels) == placed


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the peer's
def test_ctfs_types_keep_its_sensors_apart_from_its_references(data, tmp_path):
    raw = mne.io.read_raw_ctf(data / "formats" / "somMDYO-18av.ds", verbose="error")
    place = mne_bids.BIDSPath(subject="1", task="a", datatype="meg", root=tmp_path)
    path = mne_bids.write_raw_bids(raw, place, verbose="error").fpath
    assert {"MEGGRADAXIAL", "MEGREFMAG"} < {
        row["type"] for row in read_table(next(tmp_path.rglob("*_channels.tsv")))
    }
    results, _ = read(path)
    assert [channel.kind for channel in results.layout.channels] == ["mag"] * 151


NAMES = ["G1", "G2", "G3", "G4", "side", "DC3", "line"]
TYPES = ["ecog"] * 4 + ["EOG", "misc", "trigger"]
CONTACTS = [(f"G{n}", -30 - 5 * n, -80, 5, "V1" if n == 1 else "") for n in range(1, 5)]


def session(folder):
    """Trial 3 has no light, 7 a blink, 11 a gap, 15 a bad stretch, 19 a key press, and 23 is a target."""
    lags_s = np.random.default_rng(4).uniform(0.026, 0.034, len(TIMES_S))
    values = noise(27, RATE_HZ, 7)
    values[:, 6] = 0
    add_at(values[:, 6:], RATE_HZ, TIMES_S + 0.01, lambda t: 5.0 * (t < 0.02))
    add_at(values[:, 5:6], RATE_HZ, np.delete(TIMES_S + lags_s, 3), lambda t: 900.0 * (t < 0.05))
    add_at(values[:, 4:5], RATE_HZ, TIMES_S[[7]], lambda t: 400 * np.sin(np.pi * t / 0.3) * (t < 0.3))
    times = np.arange(len(values)) / RATE_HZ
    kept = (times < TIMES_S[11] + 0.2) | (times > TIMES_S[11] + 0.3)
    channels = [ChannelHeader(name, "microvolts", kind) for name, kind in zip(NAMES, TYPES, strict=True)]
    xml = make_header(1, "amp", "EEG", RATE_HZ, "float32", channels).xml
    header = parse_header(
        1, xml.replace("<desc>", "<desc><acquisition><manufacturer>Acme</manufacturer></acquisition>")
    )
    markers = list(zip(TIMES_S, [*["bad news", "rt", "face"] * 7, "face", "face", "target"], strict=True))
    said = details(
        (TIMES_S[15], {"event": "bad", "duration_s": 0.1, "text": "cough"}),
        (TIMES_S[19] + 0.1, {"event": "key"}),
    )
    return written(folder, records(header, values[kept], markers, times[kept]) + said)


def options_for(folder, *timing):
    write_table(folder / "e.tsv", ("name", *"xyz", "area"), CONTACTS)
    affine = np.diag([5.0, 5, 5, 1])
    affine[:3, 3] = (-50, -90, 0)
    nibabel.save(nibabel.Nifti1Image(np.full((5, 4, 4), 9, np.int16), affine), folder / "a.nii")
    tables = f"channels.electrodes={folder / 'e.tsv'}", f"brain.atlas={folder / 'a.nii'}"
    trials = "events.include=*", "events.exclude=target", "events.press_ms=200", "epoch.end_ms=400"
    return (*tables, *trials, *timing, "channels.epileptic=G2", "channels.bad=G4", "participant=P1")


TIMINGS = {
    "photodiode": ("photodiode.channel=DC3", "photodiode.patch_delay_ms=8", "brain.space=mni"),
    "trigger": ("trigger.channel=line", "brain.space=fsaverage"),
    "marker": ("brain.space=acpc",),
}


@pytest.mark.parametrize("timing", TIMINGS)
def test_a_session_comes_back_from_bids_as_it_was(timing, command, tmp_path):
    path = session(tmp_path)
    overrides = options_for(tmp_path, *TIMINGS[timing])
    before, _ = read(path, *overrides)
    lost = {7: "blink", 11: "gap", 15: "marked_bad", 19: "excluded", 23: "excluded"}
    lost |= {3: "no_light"} if timing == "photodiode" else {}
    command("export", path, *as_options(*overrides))
    (run,) = (tmp_path / "bids").rglob("*.vhdr")
    after, _ = read(run)

    for results in (before, after):
        assert [event.status for event in results.events] == [lost.get(n, "kept") for n in range(24)]
        assert {event.timing for event in results.events} == {timing}
        assert contact_areas(results.layout, results.settings.brain) == ("V1", "9", "9", "9")
        assert results.layout.space == TIMINGS[timing][-1].removeprefix("brain.space=")
        assert [eye.name for eye in results.layout.eyes] == ["side"]
        assert dict(results.layout.others)["line"].kind == "trigger"
    for was, now in zip(before.events, after.events, strict=True):
        assert now.condition == was.condition and now.position == pytest.approx(was.position, abs=0.01)
        assert now.lag_ms == pytest.approx(was.lag_ms, abs=0.01)
    assert [replace(each, scale=1, area="") for each in after.layout.channels] == [
        replace(each, scale=1, area="") for each in before.layout.channels
    ]
    assert dict(after.runs[0].clock.gaps) == pytest.approx(dict(before.runs[0].clock.gaps), abs=1e-5)
    np.testing.assert_allclose(after.erps["all"].mean, before.erps["all"].mean, atol=1e-9)
    assert json.loads(run.with_suffix(".json").read_text())["Manufacturer"] == "Acme"
    peer = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(run), verbose="error")
    assert peer.get_channel_types() == ["ecog"] * 4 + ["eog", "misc", "stim"]


def test_a_discarded_stretch_stays_out_of_its_own_exported_run(command, tmp_path):
    markers = [(float(at), "face") for at in range(1, 11)]
    paths = [
        written(tmp_path, records(amplifier(2, 250), noise(12, 250, 2, seed), markers)) for seed in (0, 1)
    ]
    options = as_options("participant=P1", "events.discard=[[2, 2.5, 5.2]]", "epoch.end_ms=300")
    command("export", *paths, "--out", "bids", *options)
    runs = [read(path)[0] for path in sorted((tmp_path / "bids").rglob("*.vhdr"))]
    lost = [[at for at, event in enumerate(run.events, 1) if event.status != "kept"] for run in runs]
    assert lost == [[], [3, 4, 5]]


def test_given_settings_overrule_the_exported_ones_and_the_onsets_stay_the_lights(command, tmp_path):
    path = session(tmp_path)
    overrides = options_for(tmp_path, *TIMINGS["photodiode"])
    before, _ = read(path, *overrides)
    command("export", path, *as_options(*overrides))
    after, said = read(
        next((tmp_path / "bids").rglob("*.vhdr")), "photodiode.channel=none", "events.press_ms=0"
    )
    lit = [event for event in before.events if event.status != "no_light"]
    assert [event.position for event in after.events] == pytest.approx([e.position for e in lit], abs=0.01)
    assert after.events[18].status == "kept" and "gave them none: 1 stimulus" in said


def test_codes_that_gave_the_stimuli_time_them_again_and_no_maker_is_made_up(command, tmp_path):
    codes = add_at(np.zeros((27 * 250, 1)), 250, TIMES_S, lambda t: 3.0 * (t < 0.02))
    signals = [("G1", "uV", noise(27, 250, 1)[:, 0]), ("TRIG", "", codes[:, 0])]
    command("export", write_edf(tmp_path / "r.edf", signals, np.arange(27), []), "--set", "participant=P1")
    (run,) = (tmp_path / "bids").rglob("*.vhdr")
    after, _ = read(run)
    assert {(event.timing, event.condition, event.status) for event in after.events} == {
        ("trigger", "3", "kept")
    }
    assert [event.position for event in after.events] == pytest.approx(np.ceil(TIMES_S * 250), abs=0.01)
    assert json.loads(run.with_suffix(".json").read_text())["Manufacturer"] == "n/a"
