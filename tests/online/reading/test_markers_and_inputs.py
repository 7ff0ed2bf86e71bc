"""Which markers are stimuli, and which channels behave like no brain."""

import numpy as np
import pytest
from support.recordings import (
    ERP_ONLY,
    FOREIGN_MARKERS,
    add_at,
    amplifier,
    configured,
    noise,
    records,
    step,
    trials_of,
    written,
)

from vepscope.core.errors import InputError
from vepscope.core.streams import ChannelHeader, Chunk, make_header
from vepscope.online.results.warnings import find_warnings

TIMES_S = (2 + np.cumsum(np.random.default_rng(0).uniform(0.8, 1.1, 24))).tolist()
STIMULI = [(time, ("face", "stop sign")[number % 2]) for number, time in enumerate(TIMES_S)]
SECONDS = 30


def read(folder, markers, *overrides, header=FOREIGN_MARKERS):
    times, *columns = zip(*markers, strict=True)
    made = records(amplifier(2, 250), noise(SECONDS, 250, 2), [])
    made += [header, Chunk(2, 500 + np.array(times), np.array(columns, object).T)]
    results = trials_of(written(folder, made), configured(*ERP_ONLY, *overrides))
    timed = [(pytest.approx(event.marker_time - 500), event.condition) for event in results.events]
    return timed, " ".join(find_warnings(results))


@pytest.mark.parametrize("delays_s", [[0], [0.0004], [0.0167], np.arange(1, 12) / 60])
def test_a_repeated_marker_counts_once_at_its_first(delays_s, tmp_path):
    repeated = STIMULI + [(time + delay, label) for time, label in STIMULI for delay in delays_s]
    events, said = read(tmp_path, repeated)
    assert events == STIMULI and f"{24 * len(delays_s)} markers. See events.repeat_ms" in said
    assert len(read(tmp_path, repeated, "events.repeat_ms=0")[0]) == len(repeated)


def test_later_repeats_are_pointed_out_with_their_setting(tmp_path):
    repeated = STIMULI + [(time + 0.05, label) for time, label in STIMULI]
    assert "twice, 50 ms apart" in read(tmp_path, repeated)[1]
    assert read(tmp_path, repeated, "events.repeat_ms=60")[0] == STIMULI


def test_labels_that_differ_by_a_slip_are_pointed_out(tmp_path):
    assert (
        "look alike, but are separate conditions: 'face' (12), 'Face.' (1)"
        in read(tmp_path, [*STIMULI, (1.0, "Face.")])[1]
    )


def test_markers_of_one_moment_make_one_stimulus(tmp_path):
    both = STIMULI + [(time + 1e-4, "left") for time in TIMES_S]
    assert read(tmp_path, both)[0] == [(time, f"{label}/left") for time, label in STIMULI]
    assert read(tmp_path, both, "events.include=face")[0] == STIMULI[::2]


@pytest.mark.parametrize(
    "others",
    [
        ["rt"] * 20,
        ["Response/R  1", "Response/R  2"] * 10,
        ["button_press", "KeyDown", "resp1"] * 6,
        ["Recording starts", "block_start", "BlockEnd", "Comment/actiCAP Data On", "impedance", "A1+A2 OFF"],
        ["patient coughs", "nurse enters the room", "seizure?"],
    ],
)
def test_responses_and_notes_are_reported_and_not_pooled(others, tmp_path):
    mixed = STIMULI + [(time + 0.4, label) for time, label in zip(TIMES_S, others, strict=False)]
    events, said = read(tmp_path, mixed)
    assert events == STIMULI and repr(others[0]) in said
    assert len(read(tmp_path, mixed, "events.include=*")[0]) == len(mixed)


@pytest.mark.parametrize("label", ["start", "Response/R  1", "a picture of number {}"])
def test_the_only_markers_are_the_stimuli_whatever_they_are_called(label, tmp_path):
    markers = [(time, label.format(number)) for number, time in enumerate(TIMES_S)]
    assert read(tmp_path, markers)[0] == markers


def test_a_column_of_the_markers_is_chosen_by_name(tmp_path):
    header = make_header(
        2, "theirs", "Markers", 0, "string", [ChannelHeader("Trial"), ChannelHeader("Stim Type")]
    )
    markers = [(time, str(number), label) for number, (time, label) in enumerate(STIMULI)]
    assert read(tmp_path, markers, "events.column=stim_type", header=header)[0] == STIMULI
    with pytest.raises(InputError, match="Did you mean 'Stim Type'"):
        read(tmp_path, markers, "events.column=stimtyp", header=header)


def heart(rate_hz):
    beats_s = np.cumsum(np.random.default_rng(1).normal(0.8, 0.04, 36)) - 0.5
    shape = lambda t: 900 * np.exp(-(((t - 0.05) / 0.01) ** 2)) + 200 * np.exp(-(((t - 0.3) / 0.04) ** 2))  # noqa: E731
    return add_at(noise(SECONDS, rate_hz, 1, 2, 15), rate_hz, beats_s, shape)[:, 0]


@pytest.mark.parametrize("rate_hz", [250, 2000])
def test_nameless_columns_are_told_by_their_behaviour(rate_hz, tmp_path):
    numbers = np.arange(SECONDS * rate_hz)
    late_pulses = 5e4 * ((numbers % rate_hz < 20) & (numbers > 15 * rate_hz))
    odd = [
        numbers % 256,
        1e3 + numbers // 12 * 12 / rate_hz,
        numbers // rate_hz % 2,
        late_pulses,
        heart(rate_hz),
    ]
    brain = add_at(noise(SECONDS, rate_hz, 9), rate_hz, TIMES_S, step(0.08, np.r_[2000, np.zeros(8)]))
    brain[:, 8] = 0
    path = written(tmp_path, records(amplifier([""] * 14, rate_hz), np.c_[brain, np.array(odd).T], TIMES_S))
    results = trials_of(path, configured(*ERP_ONLY, "reference.kind=average"))
    assert results.recorded.others_by_kind == {
        "counter": ["ch10", "ch11"],
        "digital line": ["ch12", "ch13"],
        "ECG": ["ch14"],
    }
    assert results.n_kept == 24 and np.abs(results.erps["all"].mean[1, :50]).max() < 6e-6
    assert "ch14" in trials_of(path, configured(*ERP_ONLY, "channels.brain=ch14")).layout.names


def test_a_contact_of_a_lead_is_never_taken_for_a_heart(tmp_path):
    values = np.c_[noise(SECONDS, 250, 5), heart(250)]
    path = written(tmp_path, records(amplifier([f"HA{n}" for n in range(1, 7)], 250), values, TIMES_S))
    assert not trials_of(path, configured(*ERP_ONLY)).recorded.others


def test_a_recording_without_events_names_the_channels_that_could_hold_them(tmp_path, command):
    line = add_at(np.zeros((SECONDS * 250, 1)), 250, TIMES_S, lambda t: 5.0 * (t < 0.02))
    path = written(tmp_path, records(amplifier(4, 250), np.c_[noise(SECONDS, 250, 3), line], []))
    assert "These switch between a few levels: E4" in command("analyze", path, status=2)
