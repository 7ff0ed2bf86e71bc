import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats
from support.recordings import (
    ERP_ONLY,
    MARKERS,
    START_S,
    UNFILTERED,
    add_at,
    amplifier,
    analysed,
    configured,
    details,
    noise,
    records,
    step,
    texts,
    trials_of,
    written,
)
from threadpoolctl import threadpool_limits

from vepscope.acquisition.simulation.artifacts import blink
from vepscope.core.channels.layout import make_layout
from vepscope.core.errors import InputError
from vepscope.core.streams import Chunk, ClockOffset
from vepscope.core.wiring import wire
from vepscope.methods.phase.generalized import generalized_phase
from vepscope.online.engine.engine import Engine
from vepscope.online.reading.analyser import Analyser, Handling
from vepscope.online.reading.processor_sharing import Threads, blas_threads_as_workers
from vepscope.online.results.files.tables import onset_rows
from vepscope.online.statistics.shape import Precision
from vepscope.online.statistics.types.onsets import onset_counts
from vepscope.online.store import pages

TIMES_S = (2 + 0.7 * np.arange(30)).tolist()
LABELLED = [(time, "ab"[number % 2]) for number, time in enumerate(TIMES_S)]


def responding(rate_hz=500, channels=4):
    return add_at(noise(25, rate_hz, channels), rate_hz, TIMES_S, step(0.05 + 0.03 * np.arange(channels)))


def new_analyser(settings, wiring, corrections=None, threads=None):
    return Analyser(
        Engine(settings, wiring, make_layout(wiring, settings), corrections), Handling(threads=threads)
    )


def run_engine(rng, most):
    """Feed a jittery recording in chunks of up to `most` samples, in any order.

    It has a gap, light, mains, a spike and a blink.
    """
    fixed, header = np.random.default_rng(0), amplifier([*"abcdefghijkl", "EOG", "photodiode"], 1200)
    values, times = noise(25, 1200, 14), np.arange(30_000) / 1200.1 + 0.001 * fixed.random(30_000)
    values[:, :4] = responding(1200) * 3
    values[:, 13:] = add_at(values[:, 13:] * 0, 1200, np.add(TIMES_S, 0.02), lambda t: 900.0 * (t < 0.04))
    values[:, 0] += 40 * np.sin(2 * np.pi * 50 * times)
    values[round(TIMES_S[7] * 1200), 5] = 900
    add_at(values[:, 12:13], 1200, [TIMES_S[24] + 0.05], lambda t: 200 * blink(t))
    kept = (times < 12.3) | (times > 12.9)
    cuts = np.cumsum(rng.integers(1, most + 1, 30_000))
    parts = [part for part in np.split(np.flatnonzero(kept), cuts[cuts < kept.sum()]) if len(part)]
    samples = [Chunk(1, START_S + times[part], values[part]) for part in parts]
    markers = [texts(MARKERS, [each]) for each in LABELLED]
    # A marker comes anywhere from long before its samples to 8 s after them.
    due = np.maximum.accumulate(np.array(TIMES_S) + START_S + rng.uniform(-30, 8) * rng.random(30))
    order = np.argsort([chunk.times[0] for chunk in samples] + due.tolist(), kind="stable")
    order[order < len(samples)] = np.arange(len(samples))
    configuration = configured("reference.kind=average", "band.high_hz=40")
    wiring, corrections = wire(configuration, header, MARKERS), None
    for fed in ([(samples + markers)[at] for at in order], markers + samples):
        analyser = new_analyser(configuration, wiring, corrections)
        statistics = analyser.statistics
        for number, record in enumerate([ClockOffset(1, START_S, 0), ClockOffset(2, START_S, 0), *fed]):
            analyser.push(record)
            if number % 97 == 0:  # asking on the way changes nothing either
                statistics.answers(statistics.questions()[number % 5 :: 5], Precision.PROMPT)
        analyser.finish()
        if not analyser.engine.needs_rewind:
            break
        corrections = analyser.engine.corrections
    return analyser.results(
        analyser.engine.log(), statistics.answers(statistics.questions(), Precision.FINAL)
    )


@pytest.fixture(scope="module")
def in_one_piece():
    results = run_engine(np.random.default_rng(0), 10**6)
    assert {"blink", "gap"} <= set(results.rejections) and results.events[7].rejected_channels == ("f",)
    assert {"yes", "reference"} <= set(results.responses["erp", "all"].responds)
    return results


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), most=st.sampled_from([12, 100, 3000]))
def test_chunk_sizes_and_interleaving_change_nothing(in_one_piece, seed, most):
    expected, results = in_one_piece, run_engine(np.random.default_rng(seed), most)
    assert results.events == expected.events and 24 < results.n_kept < 30
    np.testing.assert_equal(list(onset_rows(results)), list(onset_rows(expected)))
    for condition in ("all", "a", "b"):
        np.testing.assert_array_equal(results.itcs[condition].phasors, expected.itcs[condition].phasors)
        np.testing.assert_array_equal(results.filtered[condition].mean, expected.filtered[condition].mean)
        for kind in ("erp", "gamma"):
            np.testing.assert_array_equal(
                results.averages[kind][condition].mean, expected.averages[kind][condition].mean
            )
            np.testing.assert_array_equal(
                results.responses[kind, condition].log_evidence,
                expected.responses[kind, condition].log_evidence,
            )


def seven_trials(threads=None):
    analyser = new_analyser(configured(), wire(configured(), amplifier(4, 500), MARKERS), threads=threads)
    for record in (ClockOffset(1, START_S, 0), ClockOffset(2, START_S, 0), texts(MARKERS, LABELLED[:7])):
        analyser.push(record)
    analyser.push(Chunk(1, START_S + np.arange(12_500) / 500, responding()))
    return analyser


def test_the_engine_does_not_wait_for_busy_threads_and_they_change_nothing():
    release = Event()
    with ThreadPoolExecutor(2) as side_by_side, ThreadPoolExecutor(1) as in_order:
        in_order.submit(release.wait, 60)
        helped = seven_trials(Threads(side_by_side, in_order))
        early = (len(helped.engine.events), len(helped.store.kept))
        release.set()
        helped.finish()
    assert early == (7, 0)
    found, expected = (each.statistics.found({}) for each in (helped, seven_trials()))
    np.testing.assert_array_equal(found["itcs"]["a"].phasors, expected["itcs"]["a"].phasors)
    for key, average in expected["averages"].items():
        np.testing.assert_array_equal(found["averages"][key].mean, average.mean)


def test_a_full_disk_is_reported_from_the_thread_that_stores_the_trials(monkeypatch):
    monkeypatch.setattr(pages, "IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(pages, "_RESERVE_BYTES", 2**62)
    with ThreadPoolExecutor(1) as side_by_side, ThreadPoolExecutor(1) as in_order:
        helped = seven_trials(Threads(side_by_side, in_order))
        with pytest.raises(InputError, match="The trials no longer fit"):
            helped.finish()


@pytest.mark.parametrize("reference", ["recorded", "average"])
def test_erps_equal_mnes(reference, tmp_path):
    values = responding() + 300
    made = records(amplifier(4, 500), values, LABELLED)
    results = analysed(tmp_path, made, *UNFILTERED, f"reference.kind={reference}", "channels.bad=E2")
    raw = mne.io.RawArray(values.T.astype(float) * 1e-6, mne.create_info(4, 500, "eeg"))
    if reference == "average":
        raw.set_eeg_reference(["0", "2", "3"])
    events = np.array([(round(time * 500), 0, 1 + "ab".index(label)) for time, label in LABELLED])
    epochs = mne.Epochs(raw, events, {"a": 1, "b": 2}, -0.3, 0.7, preload=True)
    for condition, own in (("all", epochs), ("a", epochs["a"]), ("b", epochs["b"])):
        np.testing.assert_allclose(results.erps[condition].mean, own.average().data, atol=1e-10)
        np.testing.assert_allclose(
            results.erps[condition].standard_error, stats.sem(own.get_data()), atol=1e-10
        )


@pytest.mark.parametrize("null", ["published", "centred"])
def test_onsets_equal_a_plain_loop_on_the_same_resamples(null, tmp_path):
    values = add_at(
        noise(25, 500, 4), 500, TIMES_S, lambda t: (t - 0.04).clip(0) * [100, -60, 40, 0] * (t < 0.35)
    )
    results = analysed(
        tmp_path, records(amplifier(4, 500), values, TIMES_S), *UNFILTERED, f"onset.null={null}"
    )
    epochs = np.array(
        [values[round(time * 500) - 150 : round(time * 500) + 151].T for time in TIMES_S], float
    )
    epochs -= epochs[:, :, :151].mean(axis=2, keepdims=True)
    baselines = epochs[:, :, :151] - (null == "centred") * epochs[:, :, :151].mean(axis=0)
    drawn = np.array(
        [
            stats.ttest_1samp(np.repeat(baselines, row.astype(int), 0), 0).statistic
            for row in onset_counts(0, 30, 400)
        ]
    )
    low, high = np.percentile(drawn.min(axis=2), 1, axis=0), np.percentile(drawn.max(axis=2), 99, axis=0)
    t = stats.ttest_1samp(epochs, 0).statistic[:, 151:]
    expected = [
        next((2.0 * (at + 1) for at, each in enumerate(t[c]) if not low[c] <= each <= high[c]), np.nan)
        for c in range(4)
    ]
    assert np.isfinite(expected[:3]).all()
    np.testing.assert_array_equal(results.onsets["erp", "all"].onset_ms, expected)


def test_itc_equals_that_of_scipys_filters_on_each_trial(tmp_path):
    values = responding(200)
    results = analysed(tmp_path, records(amplifier(4, 200), values, TIMES_S), "line.hz=0")
    sections, phases = signal.butter(4, (2, 30), "bandpass", fs=200, output="sos"), []
    for zero in np.round(np.array(TIMES_S) * 200).astype(int):
        banded = signal.sosfiltfilt(sections, values[zero - 300 : zero + 321].T.astype(float))
        phases.append(generalized_phase(signal.hilbert(banded), 200)[:, 200:421])
    expected = 1 - stats.circvar(phases, axis=0)
    assert expected.max() > 0.95
    np.testing.assert_allclose(results.itcs["all"].coherence, expected, atol=1e-4)


@pytest.mark.parametrize("zero_phase", [True, False])
def test_filtered_averages_equal_those_of_the_whole_filtered_recording(zero_phase, tmp_path):
    values, band = (
        responding(),
        ("band.low_hz=2", "band.high_hz=40", "band.order=3", f"band.zero_phase={str(zero_phase).lower()}"),
    )
    results = analysed(tmp_path, records(amplifier(4, 500), values, TIMES_S), *UNFILTERED, *band)
    passed = values.T * 1e-6
    for hz, kind in ((2, "high"), (40, "low")):
        passed = (signal.filtfilt if zero_phase else signal.lfilter)(
            *signal.butter(3, hz, kind, fs=500), passed
        )
    mean = np.mean([passed[:, round(time * 500) - 150 : round(time * 500) + 351] for time in TIMES_S], axis=0)
    np.testing.assert_allclose(
        results.filtered["all"].mean, mean - mean[:, :151].mean(axis=1, keepdims=True), atol=1e-7
    )


@pytest.mark.parametrize("rate_hz", [500, 1000, 2048, 3051.76])
def test_no_default_filter_moves_a_step_earlier(rate_hz, tmp_path):
    planted, times_s = np.array([0.040, 0.0775, 0.1203, 0.2]), 5 + 0.7013 * np.arange(40)
    values = add_at(noise(35, rate_hz, 4, size=1), rate_hz, times_s, step(planted, 100))
    values += 20 * np.sin(2 * np.pi * 60.02 * np.arange(len(values))[:, None] / rate_hz)
    results = analysed(tmp_path, records(amplifier(4, rate_hz), values, times_s.tolist()), *ERP_ONLY)
    errors = results.onsets["erp", "all"].onset_ms - 1e3 * planted
    assert errors.min() >= -1 and errors.max() <= 3


@pytest.mark.parametrize(
    ("method", "hz", "gain"),
    [
        ("published", 60, 0),
        ("published", 60.1, 0.5),
        ("published", 59.8, 1),
        ("published", 180, 0),
        ("causal", 59.98, 0),
        ("causal", 120, 0),
        ("causal", 10, 1),
    ],
)
def test_the_line_filters_gain(method, hz, gain, tmp_path):
    values = 100 * np.sin(2 * np.pi * hz * np.arange(20_000)[:, None] / 1000)
    path = written(tmp_path, records(amplifier(1, 1000), values, [10.0]))
    erp = trials_of(path, configured("line.hz=60", f"line.method={method}", *ERP_ONLY)).erps["all"]
    assert erp.mean.std() * np.sqrt(2) / 100e-6 == pytest.approx(gain, abs=0.04)


@pytest.mark.parametrize("fault", ["nan", "flat", "saturated"])
def test_a_dead_channel_does_not_spread_through_the_average(fault, tmp_path):
    values = responding(channels=5)
    values[:, 4] = {
        "nan": np.nan,
        "flat": 187_500,
        "saturated": 187_500 * np.sign(np.sin(np.arange(len(values)) / 9)),
    }[fault]
    made = records(amplifier(5, 500), values, TIMES_S)
    results, without = (
        analysed(tmp_path, made, "reference.kind=average", each) for each in ("seed=0", "channels.ignore=E5")
    )
    assert results.n_kept == results.dead_trials[4] == 30 and not results.itcs["all"].coherence[4].any()
    np.testing.assert_allclose(results.erps["all"].mean[:4], without.erps["all"].mean, atol=1e-11)


def test_every_trial_is_kept_or_has_its_reason(tmp_path):
    values = responding()
    values[round(TIMES_S[8] * 500), 1], values[round(TIMES_S[12] * 500), 2] = 900, np.nan
    values[round(TIMES_S[15] * 500), 3] = 900
    markers = [0.1, *TIMES_S[:20], (TIMES_S[20], "flash/target"), (TIMES_S[21], "other"), 24.9, 90.0]
    events = analysed(
        tmp_path,
        records(amplifier(4, 500), values, markers),
        "events.include=flash",
        "events.exclude=target",
        "channels.bad=E4",
        "artifacts.scope=trial",
        "epoch.end_ms=300",
    ).events
    expected = ["outside_recording", *["kept"] * 20, "excluded", "outside_recording", "outside_recording"]
    expected[9], expected[13] = "artifact", "not_finite"
    assert [event.status for event in events] == expected
    assert events[9].detail.startswith("E2: ") and events[13].detail == "E3"


def test_trials_near_a_key_press_are_left_out(tmp_path):
    made = records(amplifier(4, 500), responding(), TIMES_S) + details(
        (TIMES_S[10] + 0.2, {"event": "key", "key": "space"})
    )
    events = analysed(tmp_path, made, "events.press_ms=700", *ERP_ONLY).events
    assert [number for number, event in enumerate(events) if event.status == "excluded"] == [10, 11]


def test_trials_spilled_to_disk_give_the_same_results(tmp_path, monkeypatch):
    made = records(amplifier(4, 500), responding(), TIMES_S)
    expected = analysed(tmp_path, made)
    monkeypatch.setattr(pages, "IN_MEMORY_BYTES", 20_000)
    monkeypatch.setattr(pages, "PAGE_BYTES", 30_000)
    results = analysed(tmp_path, made)
    assert not results.store.kept[-1].signals["erp"].base.flags.owndata
    for kind in ("erp", "gamma"):
        np.testing.assert_array_equal(results.trials(kind)[:], expected.trials(kind)[:])
        np.testing.assert_array_equal(
            results.onsets[kind, "all"].onset_ms, expected.onsets[kind, "all"].onset_ms
        )


def test_conditions_beyond_the_limit_are_refused_by_name(tmp_path):
    made = records(
        amplifier(1, 200), noise(30, 200, 1), [(1 + number / 10, str(number)) for number in range(270)]
    )
    assert analysed(tmp_path, made, *UNFILTERED).rejections == {"too_many_conditions": 14}


@pytest.mark.parametrize("light", [False, True])
def test_an_erp_waits_for_no_sample_after_its_epoch(light):
    """Chunks of 10 ms, with timestamps that scatter as a real amplifier's do."""
    rng, times_s = np.random.default_rng(0), 1 + 0.413 * np.arange(40)
    header, values = amplifier(["a", "b", "photodiode" if light else "c"], 1000), noise(18, 1000, 3)
    add_at(values[:, 2:], 1000, times_s, lambda t: 900.0 * (t < 0.04))
    settings = configured("resample.rate_hz=0", "line.hz=50", "epoch.end_ms=300")
    engine, delays_s = new_analyser(settings, wire(settings, header, MARKERS)).engine, []
    for record in (ClockOffset(1, START_S, 0), ClockOffset(2, START_S, 0)):
        engine.push(record)
    engine.push(texts(MARKERS, [(time, "a") for time in times_s]))
    for rows in np.arange(18_000).reshape(-1, 10):
        engine.push(Chunk(1, START_S + rows / 1000 + rng.uniform(-0.002, 0.002), values[rows]))
        delays_s += [rows[-1] / 1000 - 0.3 - time for time in times_s[len(delays_s) : engine.log().n_kept]]
    assert len(delays_s) == 40 and min(delays_s) > -0.002 and max(delays_s[12:]) < 0.012


def test_more_threads_change_no_result(tmp_path):
    made, found = records(amplifier(9, 500), responding(500, 9), LABELLED), []
    for threads in (1, 3):
        with threadpool_limits(threads), blas_threads_as_workers() as workers:
            assert workers == threads or sys.platform == "darwin"
        with threadpool_limits(threads):
            results = analysed(tmp_path, made, "band.high_hz=40")
        onsets = results.onsets["gamma", "all"]
        found.append(
            (
                onsets.null,
                onsets.onset_ms,
                results.responses["erp", "all"].confirmed_at,
                results.itcs["a"].phasors,
                results.filtered["b"].mean,
            )
        )
    assert found[0][2].any()
    np.testing.assert_equal(*found)
