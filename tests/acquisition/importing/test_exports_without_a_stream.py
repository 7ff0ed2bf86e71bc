"""Whatever the screen and the recorder, a kept trial is rightly timed and labelled, or the log is refused."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from presented_runs import SCREEN, flashes_of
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

from vepscope.acquisition.importing.opening import open_recording
from vepscope.core.errors import InputError

RATE_HZ = 512
FINE = 8
SHORT = {
    "octants": ["stimulus.blocks=5"],
    "dartboard": ["stimulus.blocks=1", "stimulus.trials_per_block=330"],
    "words": [
        "stimulus.blocks=1",
        "stimulus.trials_per_block=45",
        "stimulus.off_ms=300",
        "stimulus.on_ms=500",
    ],
    "faces": ["stimulus.off_ms=300", "stimulus.on_ms=500"],
    "objects": ["stimulus.blocks=1", "stimulus.trials_per_block=45"],
}
QUICK = (*ERP_ONLY, "artifacts.enabled=false", "band.high_hz=0", "line.hz=0", "reference.kind=recorded")
REFRESH_HZ = (60, 75, 120, 144)


@pytest.fixture(scope="module")
def presented(tmp_path_factory):
    @cache
    def run(preset, refresh_hz):
        folder = tmp_path_factory.mktemp("log")
        settings = configured(*SHORT[preset], *SCREEN, config=preset)
        return folder / "presented.tsv", flashes_of(folder, settings, refresh_hz=refresh_hz)

    return run


def exported(flashes, *, longer_ms=0, shape="square", ppm=0, pause=None):
    """Return the records of an export that joins a pause unmarked, and each flash's time in it and label."""
    times_s = np.arange(0, flashes[-1][1] + 2, (1 + ppm / 1e6) / (FINE * RATE_HZ))
    lit = np.zeros(len(times_s))
    for start_s, stop_s, *_ in flashes:
        lit[slice(*np.searchsorted(times_s, [start_s, stop_s + longer_ms / 1e3]))] = 900
    if shape == "coupled":
        lit = signal.lfilter(*signal.butter(1, 0.5, "high", fs=FINE * RATE_HZ), lit)
    if shape == "rounded":
        lit = signal.filtfilt(*signal.butter(1, 80, fs=FINE * RATE_HZ), lit)
    kept = np.ones(len(times_s), bool) if pause is None else np.abs(times_s / times_s[-1] - pause) > 0.03
    times_s, lit = times_s[kept], lit[kept][::FINE]
    values = noise(len(lit) / RATE_HZ, RATE_HZ, 2) + np.c_[0 * lit, -lit if shape == "inverted" else lit]
    places = np.searchsorted(times_s, [each[0] for each in flashes])
    truth = [
        (place / FINE / RATE_HZ, flash[2])
        for place, flash in zip(places.tolist(), flashes, strict=True)
        if times_s[place] - flash[0] < 0.001
    ]
    return records(amplifier(["G1", "X"], RATE_HZ), values, []), truth


def kept_share(folder, made, truth, log, preset, *overrides, timing="photodiode"):
    """Hold every kept trial to the truth, and return their share."""
    changes = (f"events.log={log}", *QUICK, "events.exclude=[]", "events.press_ms=0", *overrides)
    with open_recording(written(folder, made), configured(*changes, config=preset)) as opened:
        kept = [event for event in trials_of(opened.xdf, opened.settings).events if event.status == "kept"]
    times_s = np.array([time_s for time_s, _ in truth])
    for event in kept:
        time_s, label = truth[np.abs(times_s - event.position / RATE_HZ).argmin()]
        assert (event.condition, event.position / RATE_HZ) == (label, pytest.approx(time_s, abs=0.002))
        assert event.timing == timing
    return len(kept) / len(truth)


@pytest.mark.parametrize("refresh_hz", REFRESH_HZ)
@pytest.mark.parametrize("longer_ms", [-8, -4, 0, 4, 8])
def test_a_dartboard_is_timed_to_the_start_of_each_pulse(refresh_hz, longer_ms, presented, tmp_path):
    log, flashes = presented("dartboard", refresh_hz)
    assert kept_share(tmp_path, *exported(flashes, longer_ms=longer_ms), log, "dartboard") > 0.95


def test_the_gaps_between_the_pulses_are_refused_as_a_code(presented, tmp_path):
    log, flashes = presented("dartboard", 60)
    with pytest.raises(InputError, match="No stretch"):
        kept_share(tmp_path, *exported(flashes), log, "dartboard", "photodiode.polarity=falling")


def test_any_session_is_right_or_refused(presented, tmp_path):
    shares = []

    @settings(max_examples=40)
    @given(
        preset=st.sampled_from(list(SHORT)),
        refresh_hz=st.sampled_from(REFRESH_HZ),
        longer_ms=st.integers(-8, 8),
        shape=st.sampled_from(["square", "rounded", "inverted", "coupled"]),
        ppm=st.integers(-300, 300),
        pause=st.none() | st.floats(0.1, 0.9),
    )
    def check(preset, refresh_hz, **recording):
        log, flashes = presented(preset, refresh_hz)
        try:
            shares.append(kept_share(tmp_path, *exported(flashes, **recording), log, preset))
        except InputError as error:
            assert "No stretch" in str(error)
            shares.append(0)

    check()
    assert np.mean(shares) > 0.85


@pytest.mark.parametrize("preset", ["dartboard", "objects"])
@pytest.mark.parametrize(
    ("rest", "form"), [(None, "Trigger {}"), (0, "{}"), (65280, "{}"), (None, "Stimulus/S{:3d}")]
)
def test_the_codes_of_a_digital_port_align_the_log_and_time_the_trials(
    preset, rest, form, presented, tmp_path
):
    log, flashes = presented(preset, 60)
    received = [flash for number, flash in enumerate(flashes) if number % 20 != 7]
    changes = [(start_s, form.format((rest or 0) + code)) for start_s, _, _, code in received]
    changes += [] if rest is None else [(stop_s, str(rest)) for _, stop_s, *_ in received]
    made = records(amplifier(1, RATE_HZ), noise(flashes[-1][1] + 2, RATE_HZ, 1), [])
    made += [FOREIGN_MARKERS, texts(FOREIGN_MARKERS, sorted(changes))]
    truth = [(start_s, label) for start_s, _, label, _ in received]
    assert kept_share(tmp_path, made, truth, log, preset, timing="trigger") > 0.97
