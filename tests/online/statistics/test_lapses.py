"""Lapses of the response, held to when the simulated patient looked away and to planted responses."""

import json
import re
from dataclasses import replace

import attention as benchmark
import numpy as np
import pytest
from support.recordings import (
    ERP_ONLY,
    add_at,
    amplifier,
    as_options,
    configured,
    noise,
    records,
    step,
    trials_of,
    written,
)

from vepscope.offline.analysis import analyse
from vepscope.online import follow
from vepscope.online.results.attention import attention, lapse_stretches
from vepscope.online.results.sentences.findings import findings
from vepscope.online.results.warnings import find_warnings

QUICK = (*ERP_ONLY, "onset.enabled=false", "line.hz=0", "epoch.end_ms=300")
SMALL = ("simulation.grid_rows=2", "simulation.grid_columns=4", "simulation.strips=0", "phase.enabled=false")


def planted_run(folder, blocks, seed=0):
    """Each block is a label, its seconds, and the size and onset of its response, twice a second."""
    values = noise(sum(block[1] for block in blocks) + 2, 250, 3, seed)
    markers = []
    start_s = 1
    for label, length_s, size, onset_s in blocks:
        times_s = np.arange(start_s, start_s + length_s, 0.5)
        add_at(values, 250, times_s, step(onset_s, size))
        markers += [(time_s, label) for time_s in times_s.tolist()]
        start_s += length_s
    return written(folder, records(amplifier(3, 250), values, markers))


def test_the_patients_lapse_is_named_with_the_setting_that_leaves_it_out(command, tmp_path):
    overrides = (*SMALL, "simulation.rate_hz=500", "stimulus.on_ms=300", "stimulus.off_ms=[400, 500]")
    overrides += ("stimulus.target_share=0.2", "stimulus.rest_s=0", "simulation.looks_away_s=[[35, 60]]")
    command("simulate", "p.xdf", "--config", "objects", "--duration", "80", *as_options(*overrides))
    truth = json.loads((tmp_path / "p-truth.json").read_text())
    ((away_s, back_s),) = truth["looks_away_s"]
    settings = configured(*overrides, "onset.enabled=false", config="objects")
    results = analyse([tmp_path / "p.xdf"], settings)
    found = attention(results)
    assert found.lapse == pytest.approx((1, away_s, back_s), abs=2.5) and not found.is_lapsing

    answered = [each for each in truth["targets"] if each["press_s"]]
    assert not any(away_s <= each["target_s"] < back_s for each in answered)
    assert (found.hits, found.false_alarms) == (len(answered), 0) and found.misses >= 3
    reaction_ms = [1e3 * (each["press_s"] - each["target_s"]) for each in answered]
    assert found.reaction_ms == pytest.approx(reaction_ms[-10:], abs=0.1)

    (warning,) = (text for text in find_warnings(results) if "events.discard" in text)
    assert warning in findings(results)[-1].text
    events = [
        replace(each, status="discarded") if 45 < results.onset_s(each) < 50 else each
        for each in results.events
    ]
    (_, _, gap_from_s), (_, gap_to_s, _) = lapse_stretches(replace(results, events=tuple(events)))
    assert (gap_from_s, gap_to_s) == pytest.approx((45, 50), abs=1)
    discard = re.search(r"events\.discard=\[.*\]", warning)[0]
    after = trials_of(tmp_path / "p.xdf", configured(*overrides, discard, config="objects"))
    kept = [
        each for each, event in zip(truth["stimuli"], after.events, strict=True) if event.status == "kept"
    ]
    assert sum(each["gain"] == 0 for each in kept) <= 2 and attention(after).lapse is None
    assert not any("events.discard" in text for text in find_warnings(after))


def test_a_lapse_goes_on_into_the_next_run_and_a_long_one_does_not_wear_the_template_away(tmp_path):
    first = planted_run(tmp_path, [("a", 20, 20, 0.1), ("a", 20, 0, 0.1)])
    second = planted_run(tmp_path, [("a", 150, 0, 0.1), ("a", 10, 20, 0.1), ("a", 15, 0, 0.1)], seed=1)
    results = analyse([first, second], configured(*QUICK))
    expected = [(1, 21, 40.5), (2, 1, 150.5), (2, 161, 175.5)]
    np.testing.assert_allclose(lapse_stretches(results), expected, atol=1.1)


def test_updates_name_the_same_lapse_as_the_analysis(tmp_path):
    path = planted_run(tmp_path, [("a", 20, 20, 0.1), ("a", 15, 0, 0.1), ("a", 6, 20, 0.1)])
    values = {"gamma.enabled": False, "phase.enabled": False, "onset.enabled": False}
    *_, last = follow(path, settings=values | {"line.hz": 0, "epoch.end_ms": 300})
    (said,) = (text for text in find_warnings(analyse([path], configured(*QUICK))) if "discard" in text)
    assert said in last.warnings


@pytest.mark.parametrize(("size", "onset_s"), [(0, 0.1), (7, 0.1), (20, 0.16)], ids=["blind", "weak", "late"])
def test_the_other_eye_is_no_lapse(size, onset_s, tmp_path):
    blocks = [("left", 30, 20, 0.1), ("right", 30, size, onset_s)] * 2
    assert lapse_stretches(analyse([planted_run(tmp_path, blocks)], configured(*QUICK))) == []


def test_a_lapse_does_not_outlast_its_condition(tmp_path):
    blocks = [("left", 20, 20, 0.1), ("left", 15, 0, 0.1), ("right", 45, 20, 0.16), ("right", 15, 0, 0.16)]
    results = analyse([planted_run(tmp_path, blocks)], configured(*QUICK))
    np.testing.assert_allclose(lapse_stretches(results), [(1, 21, 35.5), (1, 81, 95.5)], atol=1.1)


def test_the_warning_comes_in_time_and_clears():
    away = "simulation.looks_away_s=[[25, 45]]"
    warned_s = list(benchmark.warned_s("multifocal", 0, 60, *SMALL, away))
    assert 25 < warned_s[0] <= 25 + 15 and 45 <= warned_s[-1] <= 45 + 10


@pytest.mark.exhaustive
@pytest.mark.parametrize("task", benchmark.TASKS)
def test_every_task_is_watched(task):
    assert 0 < benchmark.delay_s(task, 1, 160 if task in ("faces", "words") else 90) <= benchmark.IN_TIME_S


@pytest.mark.exhaustive
def test_an_attentive_patient_is_not_warned_of():
    assert not benchmark.is_warned(benchmark.SESSION, 1)


def test_what_would_fool_it_does_not_and_a_lapse_is_found_all_the_same(noise_kind):
    for name, values in benchmark.FOOLERS.items():
        assert not benchmark.Planted(noise_kind, **values).warned_s(0, 200), name
    run = benchmark.Planted(noise_kind, gain=lambda time_s: time_s < 60, spikes_per_min=30, drift_per_s=10)
    assert all(60 < run.warned_s(seed, 91)[0] <= 90 for seed in range(3))


def test_a_real_recording_has_no_lapse_until_its_response_is_taken_away(data):
    results = benchmark.real_results("gratings/run-1.xdf")
    assert lapse_stretches(results) == []
    assert 0 < benchmark.real_delay_s(results, 0) <= benchmark.IN_TIME_S
