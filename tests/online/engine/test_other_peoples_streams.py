"""What goes wrong for users of other tools, row by row."""

import numpy as np
import pytest
from support.recordings import (
    ERP_ONLY,
    MARKERS,
    START_S,
    add_at,
    amplifier,
    analysed,
    noise,
    records,
    step,
    texts,
)

from vepscope.core.errors import InputError
from vepscope.core.streams import ChannelHeader, Chunk, ClockOffset, make_header, parse_header
from vepscope.online.engine.timing.triggers import TriggerDecoder
from vepscope.online.results.warnings import find_warnings

SAMPLES = 1500 + 433 * np.arange(60)
VALUES = add_at(noise(60, 500, 2), 500, SAMPLES / 500, step(0.08))
HEADER, TIMES = amplifier(2, 500), np.arange(len(VALUES)) / 500


def places(results):
    return [None if event.position is None else round(event.position) for event in results.events]


def warned(results, words):
    return any(words in text for text in find_warnings(results))


def test_markers_follow_the_true_rate(tmp_path):
    results = analysed(
        tmp_path, records(HEADER, VALUES, (SAMPLES / 504).tolist(), TIMES * 500 / 504), *ERP_ONLY
    )
    assert places(results) == SAMPLES.tolist() and warned(results, "runs at 504.00 Hz")


def test_timestamps_that_jitter_repeat_and_step_back_are_no_gaps(tmp_path):
    jitter = np.repeat(np.random.default_rng(0).uniform(-0.008, 0.008, len(TIMES) // 12), 12)
    results = analysed(tmp_path, records(HEADER, VALUES, (SAMPLES / 500).tolist(), TIMES + jitter), *ERP_ONLY)
    assert not results.runs[0].clock.gaps and results.n_kept == 60 and not warned(results, "bursts")
    np.testing.assert_allclose(places(results), SAMPLES, atol=1)


@pytest.mark.parametrize("longest", [2, 12, 100])
@pytest.mark.parametrize("apart_s", [0, 2e-5])
def test_bursts_are_counted_back_from_their_last_sample(longest, apart_s, tmp_path):
    rng = np.random.default_rng(0)
    lasts = np.r_[np.cumsum(rng.integers(2, longest + 1, len(TIMES))), 0] - 1
    own_last = lasts[np.searchsorted(lasts[:-1], np.arange(len(TIMES)))]
    times = own_last / 500 + rng.exponential(0.0003, own_last.max() + 1)[own_last]
    times -= apart_s * (own_last - np.arange(len(TIMES)))
    results = analysed(tmp_path, records(HEADER, VALUES, (SAMPLES / 500).tolist(), times), *ERP_ONLY)
    assert not results.runs[0].clock.gaps and warned(results, "bursts")
    assert places(results) == SAMPLES.tolist()


@pytest.mark.parametrize("lost", [1, 40, 5000])
def test_lost_samples_reject_their_trials_and_move_no_other(lost, tmp_path):
    gap = SAMPLES[20] + 30
    kept = np.r_[:gap, gap + lost : len(VALUES)]
    results = analysed(
        tmp_path, records(HEADER, VALUES[kept], (SAMPLES / 500).tolist(), TIMES[kept]), *ERP_ONLY
    )
    assert results.runs[0].clock.gaps == ((gap, pytest.approx(lost / 500)),) and warned(
        results, "breaks 1 time"
    )
    for sample, event in zip(SAMPLES, results.events, strict=True):
        touched = gap - 150 <= sample < gap + lost + 150
        assert event.status == ("gap" if touched else "kept")
        assert touched or kept[round(event.position)] == sample


def test_a_clock_reset_is_undone_by_its_offsets(tmp_path):
    own = START_S + TIMES + np.where(TIMES < 30, 9000, -400)
    made = records(HEADER, VALUES[:0], (SAMPLES / 500).tolist())
    del made[1]
    for at in range(0, len(own), 1000):  # as from LabRecorder, each offset comes after the samples it is for
        made += [
            Chunk(1, own[at : at + 1000], VALUES[at : at + 1000]),
            ClockOffset(1, own[at + 999], -9000 if at < 15_000 else 400),
        ]
    assert places(analysed(tmp_path, made, *ERP_ONLY)) == SAMPLES.tolist()


def test_one_garbage_offset_is_passed_over(tmp_path):
    made = records(HEADER, VALUES, (SAMPLES / 500).tolist())
    made.insert(8, ClockOffset(1, START_S + 24, 7e5))
    assert places(analysed(tmp_path, made, *ERP_ONLY)) == SAMPLES.tolist()


def test_markers_long_after_their_samples_and_out_of_order_are_placed(tmp_path):
    assert (
        places(analysed(tmp_path, records(HEADER, VALUES, (SAMPLES[::-1] / 500).tolist()), *ERP_ONLY))
        == SAMPLES.tolist()
    )


@pytest.mark.parametrize("size", [1, 2, 3, 50])
def test_a_code_that_spans_chunks_or_settles_bit_by_bit_counts_once(size):
    codes, decoder = np.array([0, 0, 5, 5, 5, 0, 0, 1, 3, 3, 0, 200, 0, 0, 4, 4, 2, 2, 0]), TriggerDecoder()
    found = [each for at in range(0, len(codes), size) for each in decoder.push(codes[at : at + size])]
    assert found + decoder.finish() == [(2, 5), (7, 3), (11, 200), (14, 4), (16, 2)]


def test_twins_are_listed_unless_one_is_empty(tmp_path):
    made, twin = (
        records(amplifier(2, 500, "Data"), VALUES, (SAMPLES / 500).tolist()),
        amplifier(2, 500, "signal", stream=7),
    )
    assert analysed(tmp_path, [twin, *made], *ERP_ONLY).n_kept == 60
    both = records(twin, VALUES * 2, []) + made
    with pytest.raises(InputError, match=r"(?s)#7 'amp'.*#1 'amp'.*--set streams.amplifier="):
        analysed(tmp_path, both)
    assert analysed(tmp_path, both, "streams.amplifier=#7", *ERP_ONLY).erps["all"].mean.max() > 50e-6


@pytest.mark.parametrize(
    ("rate_hz", "format", "row", "condition"),
    [
        (500, "string", ["go"], "go"),
        (0, "int32", [12], "12"),
        (0, "float32", [3, 0.5], "3/0.5"),
        (0, "string", ["a", "b"], "a/b"),
    ],
)
def test_any_kind_of_marker_stream_is_accepted(rate_hz, format, row, condition, tmp_path):
    header = make_header(2, "events", "Markers", rate_hz, format, [ChannelHeader("")] * len(row))
    markers = Chunk(2, START_S + SAMPLES / 500, np.array([row] * 60, object if format == "string" else float))
    results = analysed(tmp_path, [*records(HEADER, VALUES, []), header, markers], *ERP_ONLY)
    assert results.erps[condition].n_trials == 60


def test_streams_hours_apart_are_said_to_be(tmp_path, command):
    results = analysed(tmp_path, [*records(HEADER, VALUES, []), MARKERS, texts(MARKERS, [(18_060, "x")])])
    assert warned(results, "No marker falls within") and "5.0 hours away" in command(
        "inspect", "planted-0.xdf"
    )


def test_int16_without_labels_or_units_is_scaled_named_and_open_to_override(tmp_path):
    bare = amplifier(["", ""], 500, unit="", format="int16")
    scaled = parse_header(1, bare.xml.replace("<type />", "<scaling_factor>0.1</scaling_factor>"))
    made = records(scaled, (VALUES * 10).astype(np.int16), (SAMPLES / 500).tolist())
    results = analysed(tmp_path, made, *ERP_ONLY)
    assert results.layout.names == ["ch1", "ch2"] and warned(results, "microvolts assumed")
    assert results.erps["all"].mean.max() == pytest.approx(30e-6, rel=0.1) and not warned(
        results, "implausible"
    )
    assert warned(analysed(tmp_path, made, "channels.unit=mV", *ERP_ONLY), "implausible")


@pytest.mark.parametrize("with_markers", [False, True])
def test_status_bits_are_masked_off_the_trigger_channel(with_markers, tmp_path):
    status = add_at(np.zeros((len(VALUES), 1)), 500, SAMPLES / 500, lambda t: 200.0 * (t < 0.01))
    status += 2**20 + 2**16 * (TIMES[:, None] % 7 > 3)
    made = records(
        amplifier(["a", "b", "Status"], 500),
        np.c_[VALUES, status],
        (SAMPLES / 500 - 0.012).tolist() * with_markers,
    )
    results = analysed(tmp_path, made, "trigger.channel=Status", *ERP_ONLY)
    assert places(results) == SAMPLES.tolist() and {event.timing for event in results.events} == {"trigger"}
    assert list(results.erps) == ["all", "flash" if with_markers else "200"] and results.layout.names == [
        "a",
        "b",
    ]
    assert results.lags_ms == pytest.approx([12] * 60 * with_markers)


def test_a_marker_called_all_does_not_join_the_pool_twice(tmp_path):
    made = records(HEADER, VALUES, [(sample / 500, "all") for sample in SAMPLES])
    assert {name: erp.n_trials for name, erp in analysed(tmp_path, made, *ERP_ONLY).erps.items()} == {
        "all": 60,
        "all (marker)": 60,
    }
