"""Each paper's analysis, on planted and on real responses."""

import shutil
from itertools import cycle

import mne
import numpy as np
import pytest
from support.recordings import (
    add_at,
    amplifier,
    configured,
    noise,
    records,
    simulated,
    step,
    trials_of,
    written,
)

from vepscope.acquisition.simulation.noise import gamma_noise
from vepscope.core.text.result_tables import read_table
from vepscope.offline import analyze
from vepscope.offline.chapters.phase.ventral import in_ventral_region

# Regev's Table 1: the onset of the potential and of gamma, and where each is planted in the grid.
TABLE_1 = {
    "G16": (50, 47),
    "G20": (60, 64),
    "G24": (60, 67),
    "G45": (95, None),
    "G49": (61, 67),
    "G53": (170, None),
    "G76": (59, 103),
}
QUICK = {"onset.resamples": 400}


def rows_of(table):
    return [dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)]


def test_regevs_table_comes_back_and_csd_removes_a_volume_conducted_copy(tmp_path):
    """A local source is sharp and so broadband.

    Each gamma burst therefore has a contact of its own, two rows on.
    """
    rate_hz, names, times_s = 3051.76, [f"G{n}" for n in range(1, 113)], 1 + 0.4513 * np.arange(569)
    values, rng = noise(260, rate_hz, 112, size=20), np.random.default_rng(1)
    bursts = {f"G{int(name[1:]) + 15}": onset for name, (_, onset) in TABLE_1.items() if onset}
    for sign, (name, (onset_ms, _)) in zip(
        cycle((1, -1)), TABLE_1.items()
    ):  # or their sum shows in the average
        add_at(values[:, names.index(name), None], rate_hz, times_s, step(onset_ms / 1e3, 30 * sign))
    for name, onset_ms in bursts.items():
        envelope = add_at(np.zeros((len(values), 1)), rate_hz, times_s, step(onset_ms / 1e3, 40))
        values[:, names.index(name), None] += envelope * gamma_noise(rate_hz, 1, rng).draw(len(values))
    distant = 1 / np.sqrt(6**2 + (np.arange(112) % 14 - 22) ** 2 + (np.arange(112) // 14 - 7) ** 2)
    add_at(values, rate_hz, times_s, lambda t: step(0.22, 400)(t) * distant)
    path = written(tmp_path, records(amplifier(names, rate_hz, "ECoG"), values, times_s.tolist()))
    changes = {
        "channels.groups": "G1..G112=8x14",
        "phase.enabled": False,
        "epoch.start_ms": -100,
        "analysis.compare": ["G16", "G45"],
    }
    analysis = analyze(path, config="objects", settings=changes | {"onset.resamples": 1000})
    rows = [row for row in rows_of(analysis.table("onsets")) if row["condition"] == "all"]
    found = {(row["channel"], row["reference"], row["signal"]): row["onset_ms"] for row in rows}
    assert rows[0]["n_trials"] == 569
    for name, (onset_ms, _) in TABLE_1.items():
        assert [found[name, "average", "erp"], found[name, "csd", "erp"]] == pytest.approx(
            [onset_ms] * 2, abs=3
        )
    assert [found[name, "average", "gamma"] for name in bursts] == pytest.approx(list(bursts.values()), abs=8)
    for copy in ("G83", "G97", "G111"):
        assert found[copy, "average", "erp"] == pytest.approx(220, abs=3) and np.isnan(
            found[copy, "csd", "erp"]
        )
    (difference,) = rows_of(analysis.table("onset-differences"))
    assert 43 <= difference["onset_low_ms"] <= 45 <= difference["onset_high_ms"] <= 47
    assert 43 <= difference["low_ms"] <= difference["difference_ms"] <= difference["high_ms"] <= 47
    by_alpha = analysis.table("onsets-by-alpha")
    assert (np.diff(by_alpha["onset_ms"][by_alpha["channel"] == "G16"]) <= 0).all()


def test_lower_octants_map_to_the_opposite_hemisphere_and_outer_ones_further_forward(tmp_path, command):
    path, _ = simulated(
        tmp_path,
        configured(
            "stimulus.blocks=32", "stimulus.blink_every_s=0", "simulation.rate_hz=250", config="octants"
        ),
    )
    analysis = analyze(
        path, config="octants", settings=QUICK | {"gamma.enabled": False, "phase.enabled": False}
    )
    octants = {row["octant"]: row for row in rows_of(analysis.table("octants"))}
    for inner, side in ((5, 1), (6, 1), (7, -1), (8, -1)):
        assert side * octants[inner]["right_cm"] > 1 and side * octants[inner + 8]["right_cm"] > 1
        assert octants[inner + 8]["up_cm"] > octants[inner]["up_cm"] + 1
        assert (octants[inner]["first_ms"], octants[inner]["second_ms"]) == pytest.approx((115, 172), abs=10)
    for lower, upper in ((5, 4), (8, 1), (13, 12), (16, 9)):  # whose planted dipoles point the other way
        assert octants[lower]["amplitude"] * octants[upper]["amplitude"] < 0
    analysis.save("r")
    figures = tmp_path / "r" / "figures"
    assert (figures / "laplacian-maps.svg").read_text(encoding="utf-8").count(": lower") == 8
    assert {"laplacian-against-vep", "laplacian-waveforms"} < {path.stem for path in figures.iterdir()}
    at_o2 = [row["amplitude"] for row in rows_of(analysis.table("laplacian")) if row["channel"] == "O2"]
    assert analysis.table("upper-field")["O2_maximum"].tolist() == [max(at_o2, key=abs)]

    shutil.copytree(tmp_path / "r", tmp_path / "twin")
    command("group", "r", "twin", "--config", "octants")
    assert len(read_table(tmp_path / "group-results" / "upper-field.tsv")) == 2
    assert (tmp_path / "group-results" / "figures" / "contours-by-octant.svg").is_file()


def peak_of(analysis, condition, channel):
    return next(
        row
        for row in rows_of(analysis.table("peaks"))
        if (row["condition"], row["channel"]) == (condition, channel)
    )


def test_the_n170s_trough(data):
    band = {
        "band.low_hz": 1,
        "band.high_hz": 30,
        "channels.ignore": "Right AUX",
        "gamma.enabled": False,
        "phase.enabled": False,
    }
    analysis = analyze(sorted(data.glob("n170/*.csv")), settings=QUICK | band)
    assert np.unique(analysis.table("events")["trial_type"], return_counts=True)[1].tolist() == [591, 583]
    assert peak_of(analysis, "2", "TP10")["trough_ms"] == pytest.approx(211, abs=8)


def test_the_squares_trough(data):
    analysis = analyze(data / "squares" / "eeglab_data.set", settings=QUICK | {"epoch.end_ms": 400})
    assert analysis.table("events")["trial_type"].tolist() == ["square"] * 80
    assert peak_of(analysis, "square", "PO8")["trough_ms"] == pytest.approx(280, abs=10)


def test_offsets_and_the_likeness_of_two_tasks():
    """O1 answers both tasks alike, O2 with opposite signs, and Oz only the offset."""
    times_s, values = 2 + 1.9 * np.arange(140), noise(270, 200, 3, size=10)

    def burst(t):
        return 25 * np.sin(2 * np.pi * 8 * t) * np.exp(-0.5 * ((t - 0.2) / 0.06) ** 2)

    for task, gains in enumerate(([1, 1, 0], [1, -1, 0])):
        add_at(values, 200, times_s[task::2], lambda t, gains=gains: burst(t) * gains)
    add_at(values, 200, times_s + 0.7, lambda t: burst(t) * [0, 0, 1])
    raw = mne.io.RawArray(values.T * 1e-6, mne.create_info(["O1", "O2", "Oz"], 200, "eeg"))
    raw.set_annotations(mne.Annotations(times_s, 0, ["word/real", "face"] * 70))
    analysis = analyze(
        raw,
        config="words",
        settings=QUICK | {"stimulus.on_ms": 700, "phase.end_ms": 1300, "reference.kind": "recorded"},
    )
    rows = {(row["condition"], row["channel"]): row for row in rows_of(analysis.table("phase"))}
    flags = {key: (row["significant"], row["offset_significant"]) for key, row in rows.items()}
    assert (flags["word", "O2"], flags["all", "O2"], flags["all", "Oz"]) == ((1, 0), (0, 0), (0, 1))
    assert rows["all", "Oz"]["offset_ms"] == pytest.approx(900, abs=40) and np.isnan(
        rows["all", "Oz"]["onset_ms"]
    )
    alike, opposed, _ = analysis.table("task-similarity")["peak_r"]
    assert alike > 0.8 > 0.65 > opposed


def test_the_ventral_region_by_name_and_by_place():
    fusiform, superior_temporal, pole = (-38, -55, -20), (-62, -20, 5), (-14, -100, 2)
    places = np.array([fusiform, superior_temporal, pole, (-22, -25, -25)], float)
    assert in_ventral_region(places, [""] * 4, "mni").tolist() == [True, False, True, False]
    assert not in_ventral_region(places, [""] * 4, "").any()
    areas = ["ctx-lh-precuneus", "V1v", "", "ctx-lh-fusiform"]
    assert in_ventral_region(places, areas, "mni").tolist() == [False, True, True, True]


def test_blinks_on_the_eog_reject_trials_of_a_meg_dartboard(tmp_path):
    small = ("stimulus.patches=4", "simulation.rate_hz=250", "band.high_hz=80", "phase.enabled=false")
    path, patient = simulated(tmp_path, settings := configured(*small, config="dartboard"), 30)
    blinks_s = np.array(patient.truth()["blinks_s"]) + 0.13
    events = trials_of(path, settings).events
    during = [each for each in events if (np.abs(each.position / 250 + 0.12 - blinks_s) < 0.15).any()]
    assert len(during) > 4 and {event.status for event in during} == {"blink"}
