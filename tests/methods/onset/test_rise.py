"""The rise, the foot and what rests on them, in short seeded versions of benchmarks/latency.py."""

from functools import partial

import latency
import numpy as np
import planted
import pytest

from vepscope.methods.onset.batches import TrialBatches
from vepscope.methods.onset.rise import batch_draws, measure_rises


def measured(wave, times_ms=planted.TIMES_MS, noise=0.01, trials=40):
    epochs = wave + noise * np.random.default_rng(0).standard_normal((trials, 1, len(times_ms)))
    return latency.rises_in(epochs, times_ms)[0]


@pytest.mark.parametrize("rate_hz", [128, 250, 1000, 3051.76])
@pytest.mark.parametrize("unit", [-1e-13, 1.0])
def test_a_ramp_rises_at_its_third_and_has_its_foot_at_its_start(rate_hz, unit):
    times_ms = np.arange(-round(0.3 * rate_hz), round(0.3 * rate_hz)) * 1e3 / rate_hz
    rises = measured(unit * ((times_ms - 60) / 90).clip(0, 1), times_ms, 0.002 * abs(unit))
    assert (rises.rise_ms[0], rises.foot_ms[0]) == pytest.approx((90, 60), abs=1)


def test_a_smaller_first_wave_is_not_skipped():
    shape = partial(planted.response, start_ms=50, rise_ms=30, later=-2.5)
    rises = measured(shape(planted.TIMES_MS), noise=0.3, trials=100)
    assert rises.rise_ms[0] == pytest.approx(planted.true_rise(shape), abs=2) and rises.rise_ms[0] < 80
    assert 45 < rises.foot_ms[0] < 60


def test_a_drift_hardly_moves_the_rise():
    wave = planted.response(planted.TIMES_MS, 60, 60)
    drifting = wave + (planted.TIMES_MS + 150) / 2000
    assert measured(drifting).rise_ms[0] == pytest.approx(measured(wave).rise_ms[0], abs=2)


def test_a_response_that_has_not_ended_by_the_next_stimulus_gets_no_rise():
    rises = measured(np.sin(2 * np.pi * planted.TIMES_MS / 117))
    assert rises.overlapped[0] and np.isnan(rises.rise_ms[0])


def test_batches_and_missing_trials_give_the_rise_and_error_of_the_trials_themselves():
    rng = np.random.default_rng(1)
    epochs = rng.standard_normal((1000, 1, len(planted.TIMES_MS))) + planted.response(
        planted.TIMES_MS, 60, 80
    )
    used = rng.random((1000, 1)) < 0.15
    batches = TrialBatches.of(epochs * used[:, :, None], used, planted.TIMES_MS)
    batched = measure_rises(batches, batch_draws(len(epochs), rng))[0]
    plain = latency.rises_in(epochs[used[:, 0]])[0]
    assert batched.rise_ms == pytest.approx(plain.rise_ms, abs=0.01)
    assert batched.peak_t == pytest.approx(plain.peak_t, rel=0.2)


def test_a_ready_rise_is_within_its_target_and_the_intervals_cover(noise_kind):
    watched = latency.watch_planted(noise_kind, 60, 200)
    errors_ms = watched.errors_when_first_ready_ms
    assert len(errors_ms) > 30 and np.mean(np.abs(errors_ms) <= 10) >= 0.95
    assert watched.coverage >= 0.93


def test_a_clear_first_wave_is_timed_beside_later_ones_of_up_to_eight_times_its_size(noise_kind):
    within_10_ms, covered = latency.clear_first_waves(noise_kind, 200)
    assert within_10_ms >= 0.9 and covered >= 0.93


def test_a_channel_with_later_waves_is_right_when_it_is_first_ready(noise_kind):
    count, right, _ = latency.first_ready_with_later_waves(noise_kind, 60)
    assert count >= 30 and right >= 0.95


def test_the_gratings_rise_stays_put_once_it_is_ready(data):
    moves_ms, counts = latency.gratings_moves_ms(40)
    assert (moves_ms > 10).sum() <= 2 and counts.min() > 12


def test_a_gradient_of_size_alone_gives_no_speed_and_no_difference(noise_kind):
    speed, difference = latency.size_alone(noise_kind, 40)
    assert (
        speed <= 0.05 and difference <= 0.125
    )  # 5 of 40 is the most that a rate of 5% gives 98 times in 100


@pytest.mark.parametrize("m_per_s", [0.5, 1, 2])
def test_true_speeds_come_back(noise_kind, m_per_s):
    assert np.abs(latency.speed_errors(noise_kind, m_per_s, 3)).max() < 0.15


def test_the_foot_on_rousselets_benchmark(data):
    assert np.abs(latency.rousselet_errors_ms(400)).mean() <= 18
