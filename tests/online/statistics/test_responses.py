"""Who responds: false discoveries across channels, and the shared reference."""

import artifacts
import numpy as np
import planted
import pytest
import sentences
from support.recordings import ERP_ONLY, configured, simulated

from vepscope.offline.analysis import analyse

KEY = ("erp", "all")


def planted_on(sizes, *overrides, start_ms=70, common=0.0, names=None):
    values, times_s, _ = artifacts.session("pink", len(sizes), 1, 80)
    sizes_uv = artifacts.NOISE_UV * np.array(sizes)
    planted.plant(
        values,
        times_s,
        lambda t: (
            sizes_uv * planted.response(t, start_ms, 40)
            + common * artifacts.NOISE_UV * planted.response(t, 30, 30)
        ),
    )
    return planted.analysed(
        values, names or artifacts.names_of(len(sizes)), artifacts.marked(times_s), *overrides
    ).responses[KEY]


def test_eight_responders_among_64_are_told_from_their_mirror_image(noise_kind):
    own, others, mirrored = artifacts.eight_among_64(noise_kind, 0)
    assert own == 8 and others <= 3 and mirrored > 40


@pytest.mark.parametrize(("reference", "others"), [("average", "reference"), ("recorded", "no")])
@pytest.mark.parametrize("count", [16, 24])
def test_many_equal_responders_are_not_taken_for_the_reference(reference, others, count):
    found = planted_on([4] * count + [0] * (32 - count), f"reference.kind={reference}")
    assert found.responds[:count] == ["yes"] * count
    assert found.responds[count:].count(others) >= 32 - count - 1  # one in twenty discoveries may be false


def test_an_active_recording_reference_is_called_shared_and_moves_no_rise():
    found = planted_on([3] * 4 + [0] * 20, start_ms=120, common=3)
    assert found.responds == ["yes"] * 4 + ["shared"] * 20
    assert found.rises.rise_ms[:4] == pytest.approx(
        planted.true_rise(lambda t: planted.response(t, 120, 40)), abs=4
    )


@pytest.mark.parametrize("reference", ["recorded", "average"])
def test_where_all_respond_in_their_own_way_none_is_the_reference(reference):
    found = planted_on([3, -3] * 8, f"reference.kind={reference}", start_ms=np.linspace(40, 190, 16))
    assert found.responds == ["yes"] * 16


def test_few_channels_that_agree_are_left_alone():
    assert planted_on([3] * 6).responds == ["yes"] * 6


def test_familywise_asks_for_more_evidence():
    each, together = (planted_on([1] + [0] * 31, f"onset.familywise={flag}") for flag in ("false", "true"))
    assert 0 < each.confirmed_at[0] < together.confirmed_at[0] and not together.confirmed_at[1:].any()


def test_the_realistic_patient_gives_back_its_truth(tmp_path):
    quick = (
        "stimulus.on_ms=300",
        "stimulus.off_ms=[600, 700]",
        "stimulus.blocks=1",
        "stimulus.trials_per_block=130",
    )
    settings = configured(*quick, "simulation.rate_hz=500", "phase.enabled=false", config="objects")
    path, patient = simulated(tmp_path, settings)
    results = analyse([path], settings)
    truth_ms = np.array(list(patient.truth()["rise_ms"].values()), float)
    found = results.responses[KEY]
    np.testing.assert_array_equal(found.responding, np.isfinite(truth_ms))
    np.testing.assert_array_equal(results.responses["gamma", "all"].responding, np.isfinite(truth_ms))
    ready = found.rises.margin_ms <= 10
    assert (
        12 <= ready.sum() < found.responding.sum()
        and np.abs(found.rises.rise_ms - truth_ms)[ready].max() <= 10
    )

    spiking = set(patient.truth()["spikes_s_by_channel"])
    assert {name for event in results.events for name in event.rejected_channels} == spiking
    blinks_s = np.array(patient.truth()["blinks_s"])
    for event in results.events:
        since_s = blinks_s - event.position / patient.rate_hz
        assert event.status != "kept" or not ((since_s > -0.45) & (since_s < 0.3)).any()
        assert event.status != "blink" or ((since_s > -0.7) & (since_s < 0.45)).any()


def test_silent_contacts_are_seldom_yes_under_the_average(noise_kind):
    heads = [(12, 0.25), (12, 0.9), (16, 0.75), (32, 0.5), (64, 0.9)]
    looks = [sentences.silent_under_the_average(noise_kind, *each).ravel() for each in heads]
    assert np.concatenate(looks).mean() <= 0.05


def test_a_small_patients_responders_stay_the_same_from_look_to_look(tmp_path):
    small = ("simulation.grid_rows=3", "simulation.grid_columns=4", "simulation.strips=1")
    quick = ("stimulus.on_ms=300", "stimulus.off_ms=[600, 700]", "stimulus.rest_s=0", *ERP_ONLY)
    settings = configured(*small, *quick, "simulation.rate_hz=500", config="objects")
    assert settings.reference.kind == "average"
    for seconds in (60, 75, 80, 85, 95, 110, 140):
        (folder := tmp_path / str(seconds)).mkdir()
        path, patient = simulated(folder, settings, seconds)
        truth = [rise_ms is not None for rise_ms in patient.truth()["rise_ms"].values()]
        assert analyse([path], settings).responses[KEY].responding.tolist() == truth and sum(truth) == 12


def test_equal_waves_that_are_opposite_or_apart_are_seldom_called_larger(noise_kind):
    assert sentences.false_preferences(noise_kind, 60, 100) <= 0.05
