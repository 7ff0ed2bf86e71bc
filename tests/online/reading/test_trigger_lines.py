"""However a trigger line holds its codes, the same events come out."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import signal
from support.recordings import (
    ERP_ONLY,
    FOREIGN_MARKERS,
    amplifier,
    configured,
    noise,
    records,
    texts,
    trials_of,
    written,
)

from vepscope.acquisition.xdf.writer import XdfWriter
from vepscope.online.reading.driver import EngineDriver
from vepscope.online.results.warnings import find_warnings

RATE_HZ = 250
RNG = np.random.default_rng(0)
STARTS = 500 + np.cumsum(RNG.integers(190, 260, 24))
CODES = RNG.permutation(np.tile([1, 2, 3, 4], 6))
LENGTH = STARTS[-1] + 400
EXPECTED = list(zip(STARTS.tolist(), map(str, CODES), strict=True))


def pulses(starts, widths, values):
    line = np.zeros(LENGTH, np.int64)
    for start, width, value in np.broadcast(starts, widths, values):
        line[start : start + width] = value
    return line


def presses(bit, seed):
    """A button that goes down at any time, for up to a second and a half."""
    rng = np.random.default_rng(seed)
    return pulses(rng.integers(0, LENGTH, 9), rng.integers(20, 380, 9), 1 << bit)


def recorded(line, markers=(), name="TRIG"):
    header = amplifier(["G1", name], RATE_HZ, format="double64")
    made = records(header, np.c_[noise(LENGTH / RATE_HZ, RATE_HZ, 1), line], [])
    return [*made, FOREIGN_MARKERS, texts(FOREIGN_MARKERS, markers)] if markers else made


def read(folder, line, *overrides, **more):
    results = trials_of(written(folder, recorded(line, **more)), configured(*ERP_ONLY, *overrides))
    return [(round(event.position), event.condition) for event in results.events], " ".join(
        find_warnings(results)
    )


@settings(max_examples=100)
@given(
    wiring=st.sampled_from(["replaces", "inverted", "added", "subtracted"]),
    rest=st.sampled_from([0, -1, 255, 65535, 65280]) | st.integers(9, 127),
    scale=st.sampled_from([1, 1e-6, 2.5e-7]) | st.floats(3e-4, 0.9) | st.floats(1.1, 1.4),
    width=st.sampled_from([1, 2, 3]) | st.integers(4, 150),
    button=st.none() | st.integers(7, 23),
    seed=st.integers(0, 1000),
)
def test_any_rest_polarity_scale_width_and_stray_bit_give_the_same_events(
    wiring, rest, scale, width, button, seed, tmp_path_factory
):
    assume((wiring, rest) != ("added", -1))  # there 0 is no code, as Brain Products has it
    assume(wiring != "replaces" or button is None or not rest >> button & 1)  # each code would flip that bit
    codes = pulses(STARTS, width, CODES)
    pressed = 0 if button is None else presses(button, seed)
    line = {
        "replaces": np.where(codes, codes, rest) | pressed,
        "inverted": (codes | pressed) ^ rest,
        "added": rest + codes + pressed,
        "subtracted": rest - codes - pressed,
    }[wiring]
    assert read(tmp_path_factory.mktemp("line"), line * scale)[0] == EXPECTED


@pytest.mark.parametrize(
    "stray",
    [
        pulses(STARTS[::2] + 90, RNG.integers(20, 60, 12), 8),  # answers between the stimuli
        pulses(np.arange(0, LENGTH, 250), 125, 16),  # a sync of 1 Hz
        pulses(STARTS[8] - 50, 2000, 32 + 64),  # two flags of status
        2**20 + presses(16, 0) + presses(9, 1) + presses(10, 2),
    ],
)
def test_stray_bits_are_left_out_and_reported(stray, tmp_path):
    events, said = read(tmp_path, pulses(STARTS, 3, CODES) + stray)
    assert events == EXPECTED and "come and go like a button's" in said


def test_an_answer_within_a_code_that_is_held_is_no_stimulus(tmp_path):
    answers = pulses(STARTS + RNG.integers(50, 110, 24), 3, 64)
    assert read(tmp_path, pulses(STARTS, 150, CODES) + answers)[0] == EXPECTED


@pytest.mark.parametrize(
    ("rest", "level"), [(0, 3.3), (3.3, 0), (1, 0), (5, 0), (0.4, -0.7), (255, 0), (100, 101)]
)
@pytest.mark.parametrize("width", [1, 110])
def test_one_wire_gives_one_event_for_each_pulse(rest, level, width, tmp_path):
    events, _ = read(tmp_path, np.where(pulses(STARTS, width, 1), level, rest))
    assert [at for at, _ in events] == STARTS.tolist() and len({label for _, label in events}) == 1


def test_brain_products_line_shows_the_end_of_a_code_too(tmp_path):
    assert read(tmp_path, pulses(STARTS, 1, CODES + 1) + pulses(STARTS + 3, 1, 1) - 1)[0] == EXPECTED


@pytest.mark.parametrize("codes", [[1, 2], [1, 3], [1, 2, 1, 3], [200, 17, 96]])
def test_a_line_that_goes_from_code_to_code_has_no_rest(codes, tmp_path):
    shown = np.resize(codes, 24)
    events, _ = read(tmp_path, pulses(STARTS, 400, shown))
    assert events == list(zip(STARTS.tolist(), map(str, shown), strict=True))


@pytest.mark.parametrize("codes", [[10, 20], [10, 512], [1, 255, 128], [65]])
def test_plain_codes_keep_their_numbers(codes, tmp_path):
    shown = np.resize(codes, 24)
    for scale in (1, 1e-6):
        assert [label for _, label in read(tmp_path, pulses(STARTS, 5, shown) * scale)[0]] == list(
            map(str, shown)
        )


@pytest.mark.parametrize(("rest", "step"), [(0, 1), (0, 800), (5000, -1100), (0.2, 0.33)])
def test_a_noisy_analogue_line_with_slow_edges(rest, step, tmp_path):
    slow = signal.lfilter([0.6, 0.3, 0.1], 1, pulses(STARTS, 12, CODES))
    line = rest + step * (slow + 0.01 * RNG.standard_normal(LENGTH))
    assert read(tmp_path, line)[0] == EXPECTED


def test_settings_overrule_each_guess(tmp_path):
    low = 255 - pulses(STARTS, 3, CODES)
    assert read(tmp_path, low, "trigger.codes=recorded")[0] == [(at, str(255 - int(c))) for at, c in EXPECTED]
    assert len(read(tmp_path, low, "events.include=254")[0]) == 6
    large = 255 - 60 * pulses(STARTS, 3, CODES)
    assert read(tmp_path, large, "trigger.codes=inverted")[0] == [
        (at, str(60 * int(c))) for at, c in EXPECTED
    ]
    answered = pulses(STARTS, 3, CODES) + pulses(STARTS + 90, RNG.integers(20, 60, 24), 8)
    assert len(read(tmp_path, answered, "trigger.mask=255")[0]) == 48


def test_answers_that_look_like_codes_are_pointed_out(tmp_path):
    line = pulses(STARTS, 3, CODES) + pulses(STARTS + RNG.integers(50, 90, 24), 3, 9)
    events, said = read(tmp_path, line)
    assert len(events) == 48 and "1 marker (9) came soon after another" in said


@pytest.mark.parametrize(
    ("notes", "from_codes"),
    [
        ([(0.5, "Recording starts")], True),
        ([(1.0 + number, f"patient does thing {number}") for number in range(12)], True),
        ([(start / RATE_HZ, f"word{number}") for number, start in enumerate(STARTS)], False),
        ([(start / RATE_HZ, "face") for start in STARTS[::2]], False),
    ],
)
def test_notes_or_codes_are_chosen_on_evidence(notes, from_codes, tmp_path):
    events, said = read(tmp_path, pulses(STARTS, 3, CODES), markers=notes)
    assert [label for _, label in events] == [label for _, label in (EXPECTED if from_codes else notes)]
    assert ("not from the markers" if from_codes else "TRIG holds 24 codes too") in said
    if len(notes) > 1:
        assert len(read(tmp_path, pulses(STARTS, 3, CODES), "trigger.channel=none", markers=notes)[0]) == len(
            notes
        )


@pytest.mark.parametrize(
    ("line", "overrides", "words"),
    [
        (np.full(LENGTH, 255), (), "No stimulus was found. There are no markers. TRIG stays at 255."),
        (pulses(STARTS[3], 900, 2**20), (), "TRIG takes the values 0, 1048576, but none is a code"),
        (pulses(STARTS, 3, CODES), ("events.include=7",), "TRIG holds the codes '1' (6), '2' (6)"),
    ],
)
def test_finding_no_event_lists_what_was_seen(line, overrides, words, tmp_path):
    events, said = read(tmp_path, line, *overrides)
    assert not events and words in said


def test_a_growing_recording_ends_with_the_events_of_the_whole(tmp_path):
    late_button = pulses(STARTS[[15, 19]] - 30, [300, 100], 256)
    header, offset, whole, *rest = recorded((255 - pulses(STARTS, 3, CODES) + late_button) * 0.25)
    path = tmp_path / "growing.xdf"
    with EngineDriver(configured(*ERP_ONLY)) as driver, XdfWriter(path) as writer:
        driver.add(path)
        writer.write(header)
        writer.write(offset)
        for chunk in (whole, *rest):
            for at in range(0, len(chunk.times), 125):
                writer.write(type(chunk)(1, chunk.times[at : at + 125], chunk.values[at : at + 125]))
                driver.advance(np.inf, ended=False)
        so_far = [(round(event.position), event.condition) for event in driver.results().events]
        driver.advance(np.inf, ended=True)
        assert (
            so_far
            == [(round(event.position), event.condition) for event in driver.results().events]
            == EXPECTED
        )
