import mne
import numpy as np
import pytest
from pairing import COUPLINGS, ringing_errors_ms, timing_errors_ms
from support.recordings import (
    ERP_ONLY,
    add_at,
    amplifier,
    configured,
    noise,
    records,
    trials_of,
    written,
)

from vepscope.acquisition.importing.opening import open_recording
from vepscope.online.results.warnings import find_warnings

TIMES_S = 2 + np.cumsum(np.random.default_rng(0).uniform(0.5, 0.8, 40))


@pytest.mark.parametrize(("name", "lag_ms"), [("ripple", 65), ("ripple-late", 266), ("drifting-lag", 196)])
def test_real_photodiodes_give_their_flashes(data, name, lag_ms):
    settings = configured("photodiode.channel=ch1", "events.include=1", *ERP_ONLY)
    lags = trials_of(data / "photodiode" / f"{name}.xdf", settings).lags_ms
    assert len(lags) == 100 and np.median(lags) == pytest.approx(lag_ms, abs=4)


def test_real_one_frame_pulses(data):
    settings = configured("photodiode.channel=BIP66", "streams.markers=Diode", "events.include=1", *ERP_ONLY)
    results = trials_of(data / "photodiode" / "one-frame.xdf", settings)
    assert len(results.lags_ms) == len(results.events) == 6 and results.runs[0].timing.polarity == -1


@pytest.mark.parametrize(("lag_ms", "seed"), [(20, 1), (40, 2), (60, 3), (200, 5)])
def test_missing_and_spurious_pulses_pair_no_trial_wrongly_at_the_dartboards_pace(lag_ms, seed):
    errors_ms, had_pulse = timing_errors_ms(lag_ms, 2, seed)
    assert np.isfinite(errors_ms).mean() > 0.88
    assert np.isnan(errors_ms[~had_pulse]).all() and np.nanmax(errors_ms) < 0.5


@pytest.mark.parametrize("seed", [2, 4])
def test_a_lag_that_jumps_between_20_and_60_ms_loses_no_true_pulse_to_another(seed):
    """A spurious pulse that lands where a missing one could have is the one thing that cannot be told."""
    errors_ms, had_pulse = timing_errors_ms(40, 20, seed)
    assert np.isfinite(errors_ms).mean() > 0.85 and np.nanmax(errors_ms[had_pulse]) < 0.5


@pytest.mark.parametrize("coupling", COUPLINGS)
@pytest.mark.parametrize(("rate_hz", "pulse_s"), [(250, 0.017), (1000, 0.1)])
def test_pulses_that_ring_and_come_a_frame_late_are_kept(rate_hz, pulse_s, coupling):
    errors_ms, had_pulse = ringing_errors_ms(rate_hz, pulse_s, coupling, seed=0, missing=0.05)
    assert np.isfinite(errors_ms[had_pulse]).mean() >= 0.97
    assert np.isnan(errors_ms[~had_pulse]).all() and np.nanmax(errors_ms) < 3


def test_a_patch_that_is_lit_half_of_the_time_is_timed_by_its_start(tmp_path):
    times_s = 2 + 0.5 * np.arange(50)
    lit = add_at(noise(32, 1000, 1, 1), 1000, times_s + 0.03, lambda t: 500.0 * (t < 0.2505))
    made = records(amplifier(["Oz", "photodiode"], 1000), np.c_[noise(32, 1000, 1), lit], times_s.tolist())
    np.testing.assert_allclose(
        trials_of(written(tmp_path, made), configured(*ERP_ONLY)).lags_ms, 29.5, atol=0.6
    )


def light(rate_hz, times_s):
    return add_at(
        noise(32, rate_hz, 1, 1),
        rate_hz,
        times_s - 0.01,
        lambda t: 500 * (np.tanh((t - 0.01) / 0.001) - np.tanh((t - 0.05) / 0.001)),
    )


def test_light_on_another_stream_and_rate_times_the_trials(tmp_path):
    lags_s = 0.03 + 0.0005 * np.arange(40) + 0.0167 * (np.arange(40) == 25)
    made = records(amplifier(2, 500), noise(32, 500, 2), TIMES_S.tolist())
    made += records(amplifier(1, 1700, "Analog", stream=5, name="box"), -light(1700, TIMES_S + lags_s), [])
    results = trials_of(
        written(tmp_path, made), configured("photodiode.stream=box", "photodiode.patch_delay_ms=5", *ERP_ONLY)
    )
    np.testing.assert_allclose(results.lags_ms, 1e3 * lags_s, atol=0.2)
    np.testing.assert_allclose(
        [event.position / 500 for event in results.events], TIMES_S + lags_s + 0.005, atol=2e-4
    )


def lit_at(tmp_path, times_s, rate_hz=1000):
    values = np.c_[noise(32, rate_hz, 1), light(rate_hz, times_s)]
    path = written(tmp_path, records(amplifier(["Oz", "photodiode"], rate_hz), values, TIMES_S.tolist()))
    return trials_of(path, configured(*ERP_ONLY))


@pytest.mark.parametrize("off_s", [-0.008, 0.0167, 0.033])
@pytest.mark.parametrize("trial", [0, 1, 9])
def test_a_dropped_frame_costs_no_trial_even_while_the_lag_is_being_found(trial, off_s, tmp_path):
    lags_s = 0.03 + off_s * np.isin(np.arange(40), [trial, 25])
    results = lit_at(tmp_path, TIMES_S + lags_s)
    assert [event.status for event in results.events] == ["kept"] * 40
    np.testing.assert_allclose(results.lags_ms, 1e3 * lags_s, atol=0.2)


@pytest.mark.parametrize("stray_after", [1, 7])
def test_one_stray_among_the_first_pulses_makes_a_pulse_at_an_odd_lag_suspect(stray_after, tmp_path):
    lags_s = 0.03 + 0.02 * (np.arange(40) == 3)
    results = lit_at(tmp_path, np.r_[TIMES_S + lags_s, TIMES_S[stray_after] + 0.3])
    assert [event.status for event in results.events] == ["kept"] * 3 + ["no_light"] + ["kept"] * 36


@pytest.mark.parametrize("rate_hz", [250, 500, 1000])
@pytest.mark.parametrize("working", [0, 20, 28, 30])
def test_a_dead_photodiode_is_never_a_silent_fall_back(working, rate_hz, tmp_path):
    results = lit_at(tmp_path, TIMES_S[:working] + 0.03, rate_hz)
    assert [event.status for event in results.events] == ["kept"] * working + ["no_light"] * (40 - working)
    assert any("photodiode.channel=none" in text for text in find_warnings(results))


def test_a_real_biphasic_photodiode_with_uneven_lags_is_timed_by_the_start_of_each_pulse(data):
    path = data / "photodiode" / "biphasic.vhdr"
    raw = mne.io.read_raw(path, verbose="error")
    light_uv = 1e6 * raw.get_data("BIP3")[0]
    starts = np.rint(500 * raw.annotations.onset[raw.annotations.description == "Stimulus/s1"]).astype(int)
    settings = configured(
        "photodiode.channel=BIP3", "events.include=s1", "artifacts.enabled=false", *ERP_ONLY
    )
    with open_recording(path, settings) as opened:
        events = trials_of(opened.xdf, settings).events
    errors_ms = []
    for start, event in zip(starts, events, strict=True):
        after = light_uv[start : start + 110] - light_uv[start : start + 20].mean()
        if event.status == "kept":
            assert np.ptp(after) < 2000  # and so none of the swings that start a block
            errors_ms.append(2 * (event.position - start - np.argmax(after < after.min() / 2)))
    assert len(errors_ms) >= 90 and np.abs(errors_ms).max() <= 4


@pytest.mark.parametrize("polarity", ["auto", "both"])
@pytest.mark.parametrize("starts_lit", [False, True])
def test_a_patch_that_toggles_times_every_stimulus(polarity, starts_lit, tmp_path):
    lit = (np.searchsorted(TIMES_S + 0.03, np.arange(32_000) / 1e3) + starts_lit) % 2
    values = noise(32, 1000, 2) + np.c_[0 * lit, 800 * lit]
    path = written(tmp_path, records(amplifier(["Oz", "photodiode"], 1000), values, TIMES_S.tolist()))
    results = trials_of(path, configured(*ERP_ONLY, f"photodiode.polarity={polarity}"))
    np.testing.assert_allclose(results.lags_ms, np.full(40, 30), atol=1)
