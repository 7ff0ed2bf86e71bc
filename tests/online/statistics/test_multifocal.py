"""Multifocal frames, against planted waveforms and MNE's regression on the continuous signal."""

import json
import re

import mne
import multifocal
import numpy as np
import planted
import pytest
from support.recordings import ERP_ONLY, amplifier, as_options, configured, records, written

from vepscope.core.settings.file import load_settings
from vepscope.core.text.result_tables import read_table
from vepscope.core.visual_field import multifocal_marker, sectors
from vepscope.offline import analyze
from vepscope.offline.analysis import analyse
from vepscope.online.results.files.folder import write_results
from vepscope.online.results.receptive_field import field_response
from vepscope.online.results.responders import responders

RATE_HZ = planted.RATE_HZ
INTERVAL = 29
N_FRAMES = 900
SHOWN = np.random.default_rng(0).random((N_FRAMES, 36)) < 1 / 9
STARTS = RATE_HZ + INTERVAL * np.arange(N_FRAMES) + 3 * RATE_HZ * (np.arange(N_FRAMES) >= 500)
MARKERS = [
    (start / RATE_HZ, multifocal_marker([f"multifocal/patch{at + 1}" for at in np.flatnonzero(row)]))
    for start, row in zip(STARTS.tolist(), SHOWN, strict=True)
]
SETTINGS = {"line.hz": 0, "onset.resamples": 200, "epoch.start_ms": -100, "epoch.end_ms": 348}
SETTINGS |= {"gamma.enabled": False, "phase.enabled": False, "artifacts.enabled": False}
TIMES_MS = np.arange(-25, 88) * 4.0
WAVE = planted.response(TIMES_MS, 50, 40)


def summed(sizes, noise_uv):
    """Each frame adds WAVE times (patches, channels)."""
    values = noise_uv * np.random.default_rng(1).standard_normal((STARTS[-1] + 500, sizes.shape[1]))
    for start, row in zip(STARTS, SHOWN, strict=True):
        values[start - 25 : start + 88] += np.outer(WAVE, row @ sizes)
    return values.astype(np.float32)


def test_regression_gives_each_patchs_waveform_as_mne_does(tmp_path):
    sizes = np.random.default_rng(2).uniform(-20, 40, (36, 2))
    values = summed(sizes, 2)
    analysis = analyze(written(tmp_path, records(amplifier(2, RATE_HZ), values, MARKERS)), settings=SETTINGS)
    assert any("multifocal frames" in text for text in analysis.warnings)
    evokeds = analysis.evokeds()
    ours = 1e6 * np.array([evokeds[f"multifocal/patch{at + 1}"].data for at in range(36)])
    truth = sizes[:, :, None] * WAVE

    raw = mne.io.RawArray(values.T, mne.create_info(2, RATE_HZ, "eeg"), verbose="error")
    events = np.column_stack([STARTS, np.zeros(N_FRAMES, int), np.ones(N_FRAMES, int)])
    covariates = {str(at): SHOWN[:, at].astype(float) for at in range(36)}
    fits = mne.stats.linear_regression_raw(raw, events, {}, -0.1, 0.348, covariates, picks="eeg")
    peer = np.array([fits[str(at)].data for at in range(36)])
    epochs = analysis.epochs()
    trials = 1e6 * epochs.get_data()
    plain = np.array([trials[own].mean(axis=0) - trials[~own].mean(axis=0) for own in SHOWN.T])

    def error(waves):
        return np.sqrt(np.mean((waves - truth) ** 2))

    assert error(ours) < 0.15 * error(plain) and error(ours) < 0.6 and error(peer) < 0.6
    assert len(epochs["patch7"]) == evokeds["multifocal/patch7"].nave == SHOWN[:, 6].sum()


def test_a_contact_is_named_and_timed_in_its_own_patch_alone(tmp_path):
    sizes = np.zeros((36, 4))
    sizes[[6, 29], [0, 1]] = 30, -30
    path = written(tmp_path, records(amplifier(4, RATE_HZ, "ECoG"), summed(sizes, 10), MARKERS))
    analysis = analyze(path, config="multifocal", settings={"line.hz": 0, "onset.resamples": 200})
    onsets = analysis.table("onsets")
    named = onsets["responds"] == "yes"
    assert sorted(zip(onsets["condition"][named], onsets["channel"][named], strict=True)) == [
        ("all", "E1"),
        ("all", "E2"),
        ("multifocal/patch30", "E2"),
        ("multifocal/patch7", "E1"),
    ]
    true_ms = planted.true_rise(lambda ms: planted.response(ms, 50, 40))
    assert onsets["rise_ms"][named] == pytest.approx([true_ms] * 4, abs=5)
    assert set(analysis.table("receptive-fields")["best_place"]) == {
        "multifocal/patch7",
        "multifocal/patch30",
    }
    assert set(analysis.table("events")["status"]) == {"kept"}
    line = analysis.figure("responses", channels="E2").axes[0].lines[-1]
    assert np.interp(90, *line.get_data()) == pytest.approx(-30, abs=5)  # and not the ripple of all frames
    field, waves = analysis.figure("fields", channels="E2", times_ms=(0, 300)).axes
    assert field.collections[0].get_array().argmax() == 29 and waves.get_xlim() == (0, 300)


def test_the_pooled_results_that_a_monitor_saves_name_the_largest_patch(tmp_path):
    sizes = np.zeros((36, 2))
    sizes[6, 0] = 30
    path = written(tmp_path, records(amplifier(2, RATE_HZ, "ECoG"), summed(sizes, 3), MARKERS[:400]))
    results = analyse([path], configured("line.hz=0", config="multifocal"))
    write_results(results.pooled_only(), tmp_path, [path])
    said = json.loads((tmp_path / "summary.json").read_text())["findings"][0]
    assert re.search(r"E1\. It reaches (2[89]|3[012]) µV", said)
    assert len(mne.read_evokeds(tmp_path / "filtered-ave.fif", verbose="error")) == 1


def test_noise_and_a_response_to_every_frame_name_no_patch(noise_kind, tmp_path):
    values = 10 * planted.continuous_noise(noise_kind, STARTS[-1] / RATE_HZ + 2, 50, np.random.default_rng(3))
    planted.plant(values, STARTS / RATE_HZ, lambda ms: 20 * planted.response(ms, 50, 40))
    path = written(tmp_path, records(amplifier(50, RATE_HZ, "ECoG"), values.astype("f4"), MARKERS))
    results = analyse([path], configured(*ERP_ONLY, "line.hz=0", "band.high_hz=0", config="multifocal"))
    assert not responders(results, ("erp", "all")).any()
    confirmed = [own.confirmed_at > 0 for key, own in results.responses.items() if key[1] != "all"]
    assert len(confirmed) == 36 and np.mean(confirmed) <= 0.02


def test_multifocal_names_contacts_far_sooner_than_the_dartboard(data):
    frames_s = multifocal.seconds_to_name("multifocal", (0.5, 0), 90, 0, size=3)
    alone_s = multifocal.seconds_to_name("dartboard", (0.5, 0), 90, 0, size=3)
    assert np.median(frames_s) <= min(np.median(alone_s), 90) / 2


def test_sources_come_back_at_the_planted_times_and_suppressed_sizes(command, tmp_path, undrawn):
    """Hagler's V1 has 15.9 nAm at 77.6 ms. Four other patches leave 0.9⁴ of that, and the ridge 0.9."""
    meg = (
        "simulation.sensors=meg",
        "simulation.rate_hz=400",
        "simulation.kind=step",
        "simulation.noise_uv=3",
    )
    common = (
        "--config",
        "multifocal",
        *as_options(*meg, "simulation.spikes_per_min=0", "onset.enabled=false"),
    )
    operator = as_options("sources.operator=m-operator.npz")
    command("simulate", "m.xdf", "--duration", 50, *common)
    command("analyze", "m.xdf", "--out", "r", *common, *operator)
    said = command("sources", "r", "--out", "s", *operator, "--set", "sources.search=none")
    assert "overlap" not in said
    for folder in ("r", "s"):
        v1 = read_table(tmp_path / folder / "source-peaks.tsv")[0]
        assert float(v1["latency_ms"]) == pytest.approx(77.6, abs=3)
        assert float(v1["amplitude_nam"]) == pytest.approx(15.9 * 0.9**4 * 0.9, rel=0.2)


def wide_fields(folder, size_uv, reference):
    """Twelve contacts respond to the upper right, and twelve are silent."""
    middles_deg = np.array([each.middle_deg for each in sectors(load_settings("multifocal").stimulus)])
    sizes = np.zeros((36, 24))
    sizes[:, :12] = size_uv * np.exp(-0.5 * (np.abs(middles_deg - (3 + 3j)) / 3.5) ** 2)[:, None]
    path = written(folder, records(amplifier(24, RATE_HZ, "ECoG"), summed(sizes, 10), MARKERS))
    settings = configured(*ERP_ONLY, "line.hz=0", f"reference.kind={reference}", config="multifocal")
    results = analyse([path], settings)
    in_a_patch = [own.responding for key, own in results.responses.items() if key[1] != "all"]
    return results, responders(results, ("erp", "all")), np.any(in_a_patch, axis=0)


def test_a_wide_field_is_named_and_placed_before_any_of_its_patches_is_confirmed(tmp_path):
    results, named, in_a_patch = wide_fields(tmp_path, 1.4, "recorded")
    assert named[:12].sum() >= 10 and (named & ~in_a_patch).sum() >= 3 and not named[12:].any()
    field = field_response(results, "erp")
    assert np.hypot(*(field.centres_deg[named] - 3).T).max() < 2.5
    best_deg = np.array([field.sectors[field.best_place(at)].middle_deg for at in np.flatnonzero(named)])
    assert np.abs(best_deg - (3 + 3j)).max() < 6


def test_a_region_that_the_average_reference_mirrors_names_no_silent_contact(tmp_path):
    results, named, in_a_patch = wide_fields(tmp_path, 2.5, "average")
    assert (named & ~in_a_patch).sum() >= 3 and not named[12:].any()
    assert results.responses["erp", "all"].by_reference[12:].sum() >= 8
