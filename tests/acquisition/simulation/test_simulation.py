import numpy as np
import pytest
from scipy import signal
from support.recordings import ERP_ONLY, configured, simulated

from vepscope.acquisition.simulation.eyes import Eyes
from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.offline.analysis import analyse
from vepscope.stimulus.plan import make_plan

QUICK = (
    "stimulus.on_ms=300",
    "stimulus.off_ms=[500, 620]",
    "stimulus.blocks=1",
    "stimulus.trials_per_block=90",
)
SILENT = (
    "simulation.kind=step",
    "simulation.noise_uv=0",
    "simulation.mains_uv=0",
    "simulation.gamma_uv=0",
    "simulation.spikes_per_min=0",
)


def sizes(paradigm, *markers):
    """Each contact's peak-to-peak response to each marker."""
    patient = SimulatedPatient(configured("simulation.sensors=ecog", *SILENT, config=paradigm))
    found = []
    for marker in markers:
        patient.show(marker, patient.n_samples / patient.rate_hz)
        found.append(np.ptp(patient.generate(round(1.2 * patient.rate_hz)).values[:, :-2], axis=0))
    return np.array(found)


def test_planted_onsets_come_back_through_the_default_filters(tmp_path):
    settings = configured(
        *QUICK, "version=1", "reference.kind=recorded", "onset.resamples=2000", *ERP_ONLY, config="objects"
    )
    path, patient = simulated(tmp_path, settings)
    results, truth = analyse([path], settings), patient.truth()
    planted = np.array([contact["onset_ms"] or np.nan for contact in truth["contacts"]])
    onsets = results.onsets["erp", "all"]
    assert results.simulated and (np.nanmin(planted), np.nanmax(planted)) == (40, 200)
    np.testing.assert_array_equal(np.isnan(onsets.onset_ms), np.isnan(planted))
    errors = (onsets.onset_ms - planted)[np.isfinite(planted)]
    assert errors.min() >= -1 and errors.max() <= 3
    np.testing.assert_array_equal(results.responses["erp", "all"].responding, np.isfinite(planted))
    spikes_s = np.array(truth["spikes_s"])
    rejected = [event.position / patient.rate_hz for event in results.events if event.status == "artifact"]
    assert rejected and all(np.abs(spikes_s - time_s).min() < 0.6 for time_s in rejected)


def test_responses_depend_on_place_contrast_and_category():
    right, left = sizes("octants", "octant/9", "octant/12").sum(axis=1)
    assert right > 2 * left > 0
    low, high, null = sizes(
        "dartboard", "dartboard/patch1/contrast15", "dartboard/patch1/contrast95", "dartboard/null"
    ).sum(axis=1)
    assert high > 2 * low > 0 == null
    for paradigm, pair in (
        ("words", ("word/real", "word/pseudo")),
        ("faces", ("face", "word")),
        ("objects", ("object/face", "object/watch")),
    ):
        first, second = sizes(paradigm, *pair)
        assert first.any() and np.abs(first - second).max() > 10


def test_the_background_is_pink_with_mains():
    patient = SimulatedPatient(configured("simulation.spikes_per_min=0"))
    hz, power = signal.welch(patient.generate(40_000).values[:, :32], 2000, nperseg=2000, axis=0)
    power, band = power.mean(axis=1), (hz >= 3) & (hz <= 45)
    assert np.polyfit(np.log(hz[band]), np.log(power[band]), 1)[0] == pytest.approx(-1, abs=0.15)
    assert power[60] > 30 * power[70]


def test_the_realistic_patient_is_hard_in_the_ways_that_real_ones_are():
    patient = SimulatedPatient(
        configured("simulation.rate_hz=250", "simulation.mains_uv=0", config="objects")
    )
    for number in range(200):
        patient.show("object/face", 1.0 + number)
    values, truth = patient.generate(250 * 200).values, patient.truth()
    responding = [contact for contact in truth["contacts"] if contact["onset_ms"]]
    sizes_uv = [abs(contact["response_uv"]) for contact in responding]
    assert max(sizes_uv) / min(sizes_uv) == pytest.approx(10)
    assert all(8 < truth["rise_ms"][contact["name"]] - contact["onset_ms"] < 55 for contact in responding)
    assert np.std([each["delay_s"] for each in truth["stimuli"]]) == pytest.approx(0.005, rel=0.2)

    quiet = SimulatedPatient(
        configured("simulation.rate_hz=250", "simulation.mains_uv=0", "simulation.spikes_per_min=0")
    )
    background = quiet.generate(250 * 200).values
    fast = np.corrcoef(np.diff(background[:, [4, 5, 18]], axis=0).T)
    assert fast[0, 1] > 0.4 > 0.15 > fast[0, 2]
    slopes = np.diff(background[:, :32].reshape(40, -1, 32).mean(axis=1), axis=0) / 5
    assert np.sqrt((slopes**2).mean()) == pytest.approx(10, rel=0.25)
    assert len(truth["spikes_s_by_channel"]) == 4 and len(truth["blinks_s"]) > 10
    assert values[round(250 * (truth["blinks_s"][0] + 0.13)), -1] > 200


def test_fast_stimuli_provoke_no_more_blinks_than_slow_ones_and_rests_bring_some():
    onsets_s = make_plan(configured(config="dartboard")).onsets_s()[:-1]
    eyes = Eyes(np.zeros((1, 3)), 200, np.random.default_rng(0))
    for onset_s in onsets_s:
        eyes.see(onset_s)
    eyes.draw(onsets_s[-1:])
    blinks_s = np.array(eyes.blinks.starts_s)
    since_s = blinks_s - onsets_s[np.searchsorted(onsets_s, blinks_s) - 1]
    assert 7 < (since_s < 0.117).sum() / (len(onsets_s) * 0.117 / 60) < 11
    assert ((since_s > 0.6) & (since_s < 2)).sum() >= 2 * (np.diff(onsets_s) > 3).sum() > 100


def test_the_true_rise_is_that_of_the_average_of_many_noiseless_trials():
    patient = SimulatedPatient(
        configured(
            *SILENT[1:], "simulation.rate_hz=1000", "simulation.drift_ppm=0", "simulation.lag_jitter_ms=0"
        )
    )
    for number in range(150):
        patient.show("flash", number + 0.075)
    epochs = patient.generate(150_000).values.reshape(150, 1000, -1)
    mean = np.median(epochs[:, 100:401] - epochs[:, 99:100], axis=0)  # which a blink leaves alone
    for wave, rise_ms in zip(np.abs(mean.T), patient.truth()["rise_ms"].values(), strict=False):
        if rise_ms is not None:
            first_peak = wave[signal.find_peaks(np.append(wave, 0), prominence=wave.max() / 10)[0][0]]
            assert np.argmax(wave >= first_peak / 3) == pytest.approx(rise_ms, abs=3)


def test_the_patch_toggles_for_reversals_whatever_the_preset():
    patient = SimulatedPatient(configured(*SILENT, config="objects"))
    is_lit = []
    for marker in ("object/face", *["reversal/left/check60"] * 3, "word/real"):
        patient.show(marker, patient.n_samples / patient.rate_hz)
        is_lit.append(patient.generate(round(0.4 * patient.rate_hz)).values[-1, -2] > 3000)
    assert is_lit == [False, True, False, True, False]
