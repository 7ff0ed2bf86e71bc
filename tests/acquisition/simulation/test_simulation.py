import numpy as np
import pytest
from scipy import signal
from support.recordings import ERP_ONLY, configured, simulated

from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.offline.analysis import analyse

QUICK = (
    "stimulus.on_ms=300",
    "stimulus.off_ms=[500, 620]",
    "stimulus.blocks=1",
    "stimulus.trials_per_block=90",
)
SILENT = (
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
        *QUICK, "reference.kind=recorded", "onset.resamples=2000", *ERP_ONLY, config="objects"
    )
    path, patient = simulated(tmp_path, settings)
    results, truth = analyse([path], settings), patient.truth()
    planted = np.array([contact["onset_ms"] or np.nan for contact in truth["contacts"]])
    onsets = results.onsets["erp", "all"]
    assert results.simulated and (np.nanmin(planted), np.nanmax(planted)) == (40, 200)
    np.testing.assert_array_equal(np.isnan(onsets.onset_ms), np.isnan(planted))
    errors = (onsets.onset_ms - planted)[np.isfinite(planted)]
    assert errors.min() >= -1 and errors.max() <= 3
    assert (onsets.confirmed_at[np.isfinite(planted)] > 0).all()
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
    hz, power = signal.welch(patient.generate(40_000).values[:, :-2], 2000, nperseg=2000, axis=0)
    power, band = power.mean(axis=1), (hz >= 3) & (hz <= 45)
    assert np.polyfit(np.log(hz[band]), np.log(power[band]), 1)[0] == pytest.approx(-1, abs=0.15)
    assert power[60] > 30 * power[70]
