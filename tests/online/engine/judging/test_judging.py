"""Rejection by channel, in short seeded versions of benchmarks/artifacts.py and on planted faults."""

import artifacts
import mne
import numpy as np
import pytest
from scipy import stats
from support.recordings import ERP_ONLY, UNFILTERED, add_at, amplifier, analysed, noise, records, step

from vepscope import offline
from vepscope.acquisition.simulation.artifacts import blink
from vepscope.online.results.warnings import find_warnings

TIMES_S = 2 + np.cumsum(np.random.default_rng(0).uniform(0.9, 1.1, 40))
BY_CHANNEL = (*UNFILTERED, "artifacts.enabled=true", "epoch.end_ms=300")


def with_spikes(channels=8, trials=(7, 12, 30)):
    values = add_at(noise(46, 500, channels), 500, TIMES_S, step(0.08, 10))
    for offset, trial in enumerate(trials):
        values[round(TIMES_S[trial] * 500) - 100 + 90 * offset, 1] = 900
    return values


def test_contacts_beside_spiking_ones_keep_their_trials(noise_kind):
    spiking, beside = artifacts.beside_spikes(noise_kind, 0)
    assert beside.min() >= 95 and 55 < spiking.min() <= spiking.max() < 90
    assert artifacts.beside_spikes(noise_kind, 0, "artifacts.scope=trial")[1].max() < 60


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("size_sd", [10, 30])
def test_a_large_response_to_one_kind_of_picture_is_no_artifact(noise_kind, size_sd, labelled):
    assert min(artifacts.selective_contact(noise_kind, 0, size_sd, labelled=labelled, trials=160)) >= 0.95


@pytest.mark.parametrize(("kind", "kept"), [("ECoG", (39, 40)), ("EEG", (27,))])
def test_a_large_gamma_burst_to_unlabelled_pictures_is_kept_only_inside_the_skull(tmp_path, kind, kept):
    values = noise(46, 500, 8)
    values[:, :1] += add_at(
        np.zeros((23_000, 1)), 500, TIMES_S[2::3], lambda t: (t > 0.1) & (t < 0.25)
    ) * noise(46, 500, 1, 1, 100)
    results = analysed(tmp_path, records(amplifier(8, 500, kind), values, TIMES_S.tolist()), *BY_CHANNEL)
    assert results.erps["all"].counts[0] in kept


def test_a_spike_leaves_its_own_average_and_the_reference(tmp_path):
    values = with_spikes()
    made = records(amplifier(8, 500), values, TIMES_S.tolist())
    results = analysed(tmp_path, made, *BY_CHANNEL, "reference.kind=average")
    assert [at for at, event in enumerate(results.events) if event.rejected_channels == ("E2",)] == [
        7,
        12,
        30,
    ]

    epochs = 1e-6 * np.array(
        [values[zero - 150 : zero + 151].T for zero in np.round(TIMES_S * 500).astype(int)], float
    )
    epochs[[7, 12, 30], 1] = np.nan
    epochs -= np.nanmean(epochs, axis=1, keepdims=True)
    epochs -= epochs[:, :, :151].mean(axis=2, keepdims=True)
    erp = results.erps["all"]
    assert results.n_kept == 40 and erp.counts.tolist() == [40, 37, *[40] * 6]
    np.testing.assert_allclose(erp.mean, np.nanmean(epochs, axis=0), atol=1e-10)
    np.testing.assert_allclose(erp.standard_error, stats.sem(epochs, nan_policy="omit"), atol=1e-10)


def test_a_local_reference_loses_only_the_channels_that_rest_on_the_spike(tmp_path):
    made = records(amplifier([f"A{n}" for n in range(1, 9)], 500, "ECoG"), with_spikes(), TIMES_S.tolist())
    results = analysed(tmp_path, made, *BY_CHANNEL, "reference.kind=bipolar")
    assert results.erps["all"].counts.tolist() == [37, 37, *[40] * 5]
    assert np.abs(results.erps["all"].mean).max() < 10e-6


def test_every_table_and_the_epochs_follow_a_channels_own_trials():
    values = with_spikes() + add_at(np.zeros((23_000, 1)), 500, TIMES_S, lambda t: 25 * np.sin(50 * t))
    raw = mne.io.RawArray(values.T * 1e-6, mne.create_info([f"E{n}" for n in range(1, 9)], 500, "ecog"))
    raw.set_annotations(mne.Annotations(TIMES_S, 0, "flash"))
    analysis = offline.analyze(raw, settings={"onset.resamples": 200})
    for name in ("onsets", "itc", "peaks", "phase"):
        table = analysis.table(name)
        assert set(table["n_trials"][table["channel"] == "E2"]) == {37}, name
        assert set(table["n_trials"][table["channel"] == "E1"]) == {40}, name
    assert analysis.table("itc")["peak_itc"][1] > 0.97  # and not 37 / 40 of it
    assert analysis.table("events")["rejected_channels"][7] == "E2"
    np.testing.assert_allclose(analysis.epochs().average().data, analysis.evokeds()["all"].data, atol=1e-11)


@pytest.mark.parametrize(("fault", "status"), [(900, "artifact"), (np.nan, "not_finite")])
def test_a_widespread_fault_takes_the_trial_and_a_single_one_does_not(fault, status, tmp_path):
    values = noise(46, 500, 8)
    values[round(TIMES_S[10] * 500), :3] = fault
    values[round(TIMES_S[20] * 500), 5] = fault
    results = analysed(tmp_path, records(amplifier(8, 500), values, TIMES_S.tolist()), *BY_CHANNEL)
    assert results.rejections == {status: 1} and results.events[10].status == status
    assert results.erps["all"].counts.tolist() == [39] * 5 + [38, 39, 39]


def test_a_contact_that_spikes_in_most_trials_is_still_judged_and_named(tmp_path):
    values = noise(46, 500, 8)
    spiking = np.flatnonzero(np.arange(40) % 5 > 1)
    places = np.round(TIMES_S[spiking] * 500).astype(int) + np.random.default_rng(1).integers(-140, 140, 24)
    values[places, 3] = 900
    results = analysed(tmp_path, records(amplifier(8, 500), values, TIMES_S.tolist()), *BY_CHANNEL)
    assert 16 <= results.erps["all"].counts[3] <= 18
    assert any("cost E4 over a quarter" in text for text in find_warnings(results))


def test_blinks_that_follow_most_stimuli_are_rejected_and_confirm_nothing(noise_kind):
    kept, responders = artifacts.blinking(noise_kind, 0, 0.6)
    assert 60 < kept < 100 and responders == 0
    assert artifacts.blinking(noise_kind, 0, 0.6, "channels.ignore=VEOG")[1] > 0


@pytest.mark.parametrize(
    ("names", "kind", "taken"),
    [
        (["Fp1", "Cz", "Pz", "Oz"], "EEG", True),
        (["EOG 061", "A1", "A2", "A3"], "ECoG", True),
        (["FP1", "FP2", "FP3", "FP4"], "sEEG", False),  # a depth lead in the frontal pole
    ],
)
def test_a_blink_counts_on_an_eog_or_the_forehead(names, kind, taken, tmp_path):
    values = noise(46, 500, 4, size=20)
    add_at(values[:, :1], 500, TIMES_S[[9, 20]] + [-0.2, 0.28], lambda t: 150 * blink(t))
    results = analysed(tmp_path, records(amplifier(names, 500, kind), values, TIMES_S.tolist()), *ERP_ONLY)
    assert [at for at, event in enumerate(results.events) if event.status != "kept"] == (
        [9, 20] if taken else []
    )


def test_a_loose_eog_rejects_nothing(tmp_path):
    values = noise(46, 500, 3)
    values[:, 0] = 2000 * np.sin(np.arange(23_000) / 40)
    made = records(amplifier(["EOG", "A1", "A2"], 500), values, TIMES_S.tolist())
    assert analysed(tmp_path, made, *ERP_ONLY).n_kept == 40
