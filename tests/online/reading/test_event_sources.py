"""Events from ports, tables, several streams and light sensors, and markers that behave like no stimulus."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.recordings import (
    ERP_ONLY,
    FOREIGN_MARKERS,
    START_S,
    add_at,
    amplifier,
    as_options,
    configured,
    noise,
    records,
    texts,
    trials_of,
    written,
)

from vepscope.acquisition.importing.opening import open_recording
from vepscope.core.errors import InputError
from vepscope.core.settings.file import load_settings, save_settings
from vepscope.core.streams import ChannelHeader, make_header
from vepscope.core.text.result_tables import read_table
from vepscope.online.results.warnings import find_warnings

RNG = np.random.default_rng(0)
TIMES_S = (3 + np.cumsum(RNG.uniform(1.0, 1.4, 40))).round(3)
CODES = RNG.permutation(np.tile([1, 2, 3, 4], 10))
STIMULI = list(zip(TIMES_S.tolist(), map(str, CODES), strict=True))
SECONDS = 56

# For each: its settings, its conditions, and words of the report of its repair.
MORE_CASES = {
    "zero-after-each-code": ((), "1 2", "its returns to 0 are left out"),
    "zero-rows-in-bids": ((), "1 2", "its returns to 0 are left out"),
    "port-rests-high": ((), "1 2", "its returns to 65280 are left out"),
    "optic-markers": ((), "1 2", "taken for a light sensor's"),
    "patch-that-toggles": ((), "face house", "toggles"),
    "one-trigger-line-for-each-condition": ((), "1 2", "STI002 is worth 2"),
    "marker-stream-for-each-block": (("streams.markers=codes",), "1 2", "are used together"),
    "event-table-on-the-same-clock": (("events.log={}/events.csv",), "face house", "recording's own clock"),
    "time-inside-each-marker": (('events.names={face="face*",house="house*"}',), "face house", ""),
    "wrong-nominal-rate": ((), "face house", "declares 640 Hz, but its timestamps show 500 Hz"),
    "no-nominal-rate": (("streams.amplifier=amp",), "1 2", "declares no rate"),
}


def options_of(name, folder):
    own = [each.replace("{}", str(folder)) for each in MORE_CASES[name][0]]
    return as_options(*own, *ERP_ONLY, "analysis.methods=[]", "onset.resamples=400")


def recording_in(folder):
    return next(
        each for each in folder.rglob("*") if each.suffix in (".xdf", ".edf", ".vhdr", ".ns1", ".fif")
    )


def assert_right(folder, name, said):
    events = read_table(folder / "events.tsv")
    assert [event["status"] for event in events] == ["kept"] * 40
    conditions = {event["trial_type"].removeprefix("Stimulus/S  ") for event in events}
    assert " ".join(sorted(conditions)) == MORE_CASES[name][1]
    pooled = [row for row in read_table(folder / "onsets.tsv") if row["condition"] == "all"]
    assert [row["responds"] for row in pooled] == ["yes", "yes", "no", "no"]
    assert [float(row["onset_ms"]) for row in pooled[:2]] == pytest.approx([80, 80], abs=4)
    assert MORE_CASES[name][2] in " ".join(said.split())


@pytest.mark.parametrize("name", MORE_CASES)
def test_the_cases_of_other_tools_reports(name, data, command, tmp_path, undrawn):
    folder = data / "more-cases" / name
    said = command("analyze", recording_in(folder), "--out", "r", *options_of(name, folder))
    assert_right(tmp_path / "r", name, said)


@pytest.mark.parametrize(
    "name", ["no-nominal-rate", "optic-markers", "port-rests-high", "patch-that-toggles"]
)
def test_the_same_live(name, data, processes, tmp_path):
    folder = data / "more-cases" / name
    replay = processes.vepscope("replay", recording_in(folder), "--speed", 25)
    said = processes.vepscope("monitor", "--out", "s", *options_of(name, folder)).finished()
    assert_right(tmp_path / "s" / "live", name, said + replay.finished())


def read(folder, markers, *overrides, more=(), values=None):
    made = records(amplifier(2, 250), noise(SECONDS, 250, 2) if values is None else values, [])
    made += [FOREIGN_MARKERS, texts(FOREIGN_MARKERS, sorted(markers))] if markers else []
    with open_recording(written(folder, [*made, *more]), configured(*ERP_ONLY, *overrides)) as opened:
        results = trials_of(opened.xdf, opened.settings)
    timed = [
        (pytest.approx(event.position / 250, abs=5e-4), event.condition)
        for event in results.events
        if event.status == "kept"
    ]
    return timed, " ".join([*opened.warnings, *find_warnings(results)])


def changes_of(line):
    """What a port reports of a line with a value for each millisecond."""
    return [(at / 1e3, str(line[at])) for at in (np.flatnonzero(np.diff(line)) + 1).tolist()]


def held(times_s, widths_ms, values):
    line = np.zeros(1000 * SECONDS, np.int64)
    for time_s, width_ms, value in np.broadcast(times_s, widths_ms, values):
        line[round(1e3 * time_s) :][:width_ms] = value
    return line


@settings(max_examples=40)
@given(
    rest=st.sampled_from([0, 255, 65280, 65535]),
    width_ms=st.sampled_from([5, 50, 400]),
    button=st.none() | st.sampled_from([32, 128, 1024]),
    seed=st.integers(0, 1000),
)
def test_a_port_with_any_rest_and_button_gives_the_codes_of_a_trigger_line(
    rest, width_ms, button, seed, tmp_path_factory
):
    rng = np.random.default_rng(seed)
    pressed = held(rng.uniform(1, 54, 9), rng.integers(80, 1500, 9), button or 0)
    changes = changes_of(rest ^ held(TIMES_S, width_ms, CODES) ^ pressed)
    events, said = read(tmp_path_factory.mktemp("port"), changes)
    assert events == STIMULI and f"its returns to {rest} are left out" in said


def test_a_ports_bits_that_switch_apart_make_one_code_from_the_first(tmp_path):
    changes = changes_of(held(TIMES_S, 50, CODES & 1) | held(TIMES_S + 0.001 * (CODES == 3), 50, CODES & 6))
    assert read(tmp_path, changes)[0] == STIMULI


@pytest.mark.parametrize("labels", [RNG.permutation([0, 1] * 20), [0, 1] * 20, CODES - 1])
def test_a_zero_that_comes_as_the_others_do_is_a_stimulus(labels, tmp_path):
    markers = list(zip(TIMES_S.tolist(), map(str, labels), strict=True))
    assert read(tmp_path, markers)[0] == markers


def test_a_rest_that_the_user_names_is_kept(tmp_path):
    changes = changes_of(held(TIMES_S, 400, CODES))
    assert read(tmp_path, changes, "events.include=0")[0] == changes[1::2]


HEART_S = np.cumsum(RNG.normal(0.85, 0.025, 63))


@pytest.mark.parametrize(
    ("others", "words"),
    [
        ([(time + 0.1, "aus") for time in TIMES_S], "'aus' always comes about 100 ms after another"),
        ([(time + 0.03, f"{code} gezeigt") for time, code in STIMULI], "always comes about 30 ms after"),
        ([(0.5 + number, "Takt") for number in range(55)], "'Takt' ticks every 1.00 s"),
        ([(time, "Herz") for time in HEART_S], "'Herz' ticks every 0.8"),
        ([(time - 0.5, f"n{number}") for number, time in enumerate(TIMES_S)], "'n*' only count upwards"),
        ([(1 + 1.7 * number, "Scanner/Scan Start") for number in range(6)], "'Scanner/Scan Start' (6)"),
    ],
)
def test_markers_that_behave_like_no_stimulus_are_left_out_whatever_they_are_called(others, words, tmp_path):
    events, said = read(tmp_path, STIMULI + others)
    assert events == STIMULI and words in said
    assert len(read(tmp_path, STIMULI + others, "events.include=*")[0]) > len(STIMULI) + 4


def test_the_same_holds_of_a_trigger_line(tmp_path):
    events = on_a_line(tmp_path, held(TIMES_S, 20, CODES) + held(TIMES_S + 0.1, 20, 9))
    assert [event.condition for event in events] == list(map(str, CODES))


GRID_S = 2 + 0.5 * np.arange(100)


@pytest.mark.parametrize(
    "markers",
    [
        [(time, "rare" if RNG.random() < 0.2 else "usual") for time in GRID_S],
        [(time + RNG.uniform(0, 0.1), "abcdefgh"[number % 8]) for number, time in enumerate(GRID_S[:97])],
        [(time, "flip") for time in GRID_S] + [(time, "x") for time in RNG.uniform(3, 50, 30)],
        [(2 + 3 * (n // 10) + 0.1 * (n % 10), "target" if n % 10 == 6 else "filler") for n in range(150)],
        [(time - 0.5, "cross") for time in TIMES_S] + [(time, f"face{n}") for n, time in enumerate(TIMES_S)],
    ],
    ids=["oddball", "in turn", "beside random events", "rapid series", "numbered pictures"],
)
def test_stimuli_that_are_regular_rapid_or_numbered_stay(markers, tmp_path):
    assert read(tmp_path, markers)[0] == sorted(markers)


@pytest.mark.parametrize(
    "others",
    [
        [(-0.06, "now")],
        [(-0.4, "10")],
        [(0.5, "20")],
        [(-0.4, "10"), (0.2, "20"), (0.35 + np.random.default_rng(2).uniform(0, 0.2, 40), "30")],
    ],
)
def test_markers_that_come_in_every_trial_are_kept_and_pointed_out(others, tmp_path):
    markers = STIMULI + [(time, label) for delay_s, label in others for time in TIMES_S + delay_s]
    events, said = read(tmp_path, markers)
    assert len(events) == len(markers) and "come in a fixed sequence" in said
    assert "sequence" not in read(tmp_path, STIMULI)[1]


def test_a_fixation_is_not_taken_for_the_only_stimulus(tmp_path):
    markers = [(time + delay_s, label) for time in TIMES_S for delay_s, label in ((-0.2, "+"), (0, "Bild"))]
    events, said = read(tmp_path, markers)
    assert events == markers and "with '+', 'Bild' in every trial" in said


def on_a_line(folder, line, *overrides):
    values = np.c_[noise(SECONDS, 250, 1), line[::4]]
    path = written(folder, records(amplifier(["G1", "TRIG"], 250), values, []))
    return trials_of(path, configured(*ERP_ONLY, *overrides)).events


@pytest.mark.parametrize("width_ms", [20, 100])
def test_a_clocks_bit_is_no_part_of_the_codes(width_ms, tmp_path):
    line = held(TIMES_S, 20, CODES) + held(0.5 + np.arange(55), width_ms, 128)
    assert [event.condition for event in on_a_line(tmp_path, line)] == list(map(str, CODES))


def test_a_light_sensors_code_times_the_other_codes(tmp_path):
    events = on_a_line(
        tmp_path, held(TIMES_S, 12, CODES) + held(TIMES_S + 0.03, 12, 128), "photodiode.marker=128"
    )
    assert [event.position / 250 for event in events] == pytest.approx(TIMES_S + 0.032, abs=0.0021)
    assert {(event.timing, event.status) for event in events} == {("photodiode", "kept")}


def test_labels_that_are_all_different_come_with_names_to_group_them(tmp_path):
    stamped = [(time, f"{'face' if code < '3' else 'house'}_{time}") for time, code in STIMULI]
    assert 'face = "face_*"' in read(tmp_path, stamped)[1]


def test_names_group_markers_and_come_back_from_a_file(tmp_path):
    names = 'events.names={"small/a.b"=[1, "2"], large="3", none="7"}'
    events, said = read(tmp_path, STIMULI, names)
    named = {"1": "small/a.b", "2": "small/a.b", "3": "large", "4": "4"}
    assert events == [(time, named[code]) for time, code in STIMULI] and "No marker fits 'none'" in said
    assert len(read(tmp_path, STIMULI, names, "events.include=small")[0]) == 20
    assert len(read(tmp_path, STIMULI, "events.names.large=3", "events.exclude=large")[0]) == 30
    save_settings(configured(names), tmp_path / "s.toml")
    assert load_settings(tmp_path / "s.toml") == configured(names)
    with pytest.raises(InputError, match="Give each name its markers"):
        configured("events.names=face")


def test_several_marker_streams_are_used_only_if_named(tmp_path):
    second = make_header(3, "others", "Markers", 0, "string", [ChannelHeader("marker")])
    more = [second, texts(second, STIMULI[1::2])]
    assert read(tmp_path, STIMULI[::2], "streams.markers=theirs, others", more=more)[0] == STIMULI
    with pytest.raises(InputError, match="To use several, put commas between them"):
        read(tmp_path, STIMULI[::2], more=more)


def test_named_lines_are_the_bits_of_one_code(tmp_path):
    lines = [5.0 * (held(TIMES_S, 40, CODES)[::4] >> bit & 1) for bit in range(3)]
    values = np.column_stack([noise(SECONDS, 250, 1), *lines[::-1]])
    path = written(tmp_path, records(amplifier(["G1", "C", "B", "A"], 250), values, []))
    results = trials_of(path, configured(*ERP_ONLY, "trigger.channel=A,B,C"))
    assert [event.condition for event in results.events] == list(map(str, CODES))
    assert results.layout.names == ["G1"]


def test_a_light_sensors_markers_time_the_trials_and_a_missing_one_rejects_its_trial(tmp_path):
    lit = [(time + 0.02 + 0.0167 * (n % 7 == 3), code) for n, (time, code) in enumerate(STIMULI) if n != 20]
    assert read(tmp_path, STIMULI + [(time, "hell") for time, _ in lit], "photodiode.marker=hell")[0] == lit


def table(folder, rows):
    (path := folder / "events.csv").write_text("onset,trial_type\n" + "".join(f"{t},{c}\n" for t, c in rows))
    return f"events.log={path}"


@pytest.mark.parametrize("zero_s", [0, START_S])
def test_a_table_on_the_recordings_clock_is_not_aligned_with_a_sharp_response(zero_s, tmp_path):
    values = add_at(noise(SECONDS, 250, 2), 250, TIMES_S + 0.08, lambda t: 90.0 * (t < 0.1))
    log = table(tmp_path, [(time + zero_s, code) for time, code in STIMULI])
    events, said = read(tmp_path, [], log, values=values)
    assert events == STIMULI and "recording's own clock" in said


def test_a_table_on_another_clock_is_aligned_with_a_ports_codes_or_else_refused(tmp_path):
    log = table(tmp_path, [(1.0001 * time + 300, f"c{code}") for time, code in STIMULI])
    changes = changes_of(65280 + held(np.delete(TIMES_S, 7), 10, 1))
    assert read(tmp_path, changes, log)[0] == [(t, f"c{code}") for t, code in STIMULI[:7] + STIMULI[8:]]
    with pytest.raises(InputError, match="are not seconds within the recording"):
        read(tmp_path, [], log)


@pytest.mark.parametrize("declared_hz", [0, 200, 256, 1000])
@pytest.mark.parametrize("jitter_s", [0, 0.002])
def test_a_wrong_rate_yields_to_the_timestamps(declared_hz, jitter_s, tmp_path):
    times_s = np.arange(250 * SECONDS) / 250 + np.random.default_rng(1).uniform(0, jitter_s, 250 * SECONDS)
    made = records(amplifier(2, declared_hz), noise(SECONDS, 250, 2), STIMULI, times_s)
    results = trials_of(written(tmp_path, made), configured(*ERP_ONLY))
    assert results.layout.rate_hz == 250 and results.n_kept == 40


def test_lost_samples_are_no_wrong_rate(tmp_path):
    arrived = np.repeat(np.random.default_rng(1).random(25 * SECONDS) > 0.05, 10)
    made = records(amplifier(2, 250), noise(SECONDS, 250, 2)[arrived], STIMULI, np.flatnonzero(arrived) / 250)
    assert trials_of(written(tmp_path, made), configured(*ERP_ONLY)).layout.rate_hz == 250
