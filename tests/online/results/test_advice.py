import re
from dataclasses import replace

import artifacts
import numpy as np
import planted
import pytest

from vepscope.online.results.advice import advise
from vepscope.online.results.sentences.responses import headline

KEY = ("erp", "all")


def so_far(sizes, trials, *overrides, rise_ms=40, ended=False):
    """The results after some of a session's trials, which come a second apart."""
    values, times_s, _ = artifacts.session("pink", len(sizes), 3, 500)
    planted.plant(
        values, times_s, lambda t: artifacts.NOISE_UV * np.array(sizes) * planted.response(t, 70, rise_ms)
    )
    values = values[: round((times_s[trials - 1] + 0.5) * planted.RATE_HZ)]
    results = planted.analysed(
        values, artifacts.names_of(len(sizes)), artifacts.marked(times_s[:trials]), *overrides
    )
    return replace(results, runs=(replace(results.runs[0], ended=ended),))


def test_a_timed_response_is_enough():
    advice = advise(so_far([5, 0], 40), KEY)
    assert advice.enough and advice.channels.stages.tolist() == ["ready", "none"]
    assert advice.text.startswith(
        "Enough to stop. 1 of 2 channels responds within 300 ms: ch1. It is timed to ±10 ms. ch1 rises at 8"
    )


def test_the_trials_that_it_asks_for_come_with_their_time_and_about_suffice():
    sizes = [1.6] * 9
    advice = advise(so_far(sizes, 50, rise_ms=70), KEY)
    trials, seconds, gained = map(
        int, re.search(r"About (\d+) more trials \((\d+) s\) would time another (\d+)", advice.text).groups()
    )
    assert advice.text.startswith("Go on. ") and seconds == pytest.approx(trials, abs=10)
    before, after = (
        (each.channels.stages == "ready").sum()
        for each in (advice, advise(so_far(sizes, 50 + trials, rise_ms=70), KEY))
    )
    assert gained / 2 <= after - before <= 2 * gained


def test_silence_comes_with_the_size_that_it_rules_out():
    text = advise(so_far([0] * 4, 100), KEY).text
    size_uv = float(
        re.search(
            r"No channel responds within 300 ms in 100 trials, which would show a wave of about ([\d.]+) µV",
            text,
        )[1]
    )
    assert "About 100 more trials (2 min) would show a wave of" in text
    found = so_far([size_uv / artifacts.NOISE_UV] * 10, 100).responses[KEY]
    assert found.responding.sum() >= 8


def test_the_plan_is_counted():
    assert advise(so_far([0], 30, "onset.planned_trials=330"), KEY).text.endswith(
        "The plan has 300 more trials (5 min)."
    )


@pytest.mark.parametrize("sizes", [[0, 0], [1.6, 0], [5, 5]])
@pytest.mark.parametrize("by_presenter", [False, True])
def test_after_the_end_it_says_only_what_was_found(sizes, by_presenter):
    results = so_far(sizes, 40, ended=not by_presenter)
    if by_presenter:
        run = results.runs[0]
        results = replace(results, runs=(replace(run, presentation=replace(run.presentation, state="done")),))
    text = advise(results, KEY).text
    assert text == headline(results, KEY) and not re.search("Go on|plan|more trial|stop", text)


def test_overlapping_trials_are_never_enough_and_say_why():
    values = 5 * np.random.default_rng(0).standard_normal((10_000, 1))
    times_s = 1 + 0.116 * np.arange(300)
    planted.plant(values, times_s, lambda t: 30 * planted.response(t, 40, 30))
    results = planted.analysed(values, ["Oz"], artifacts.marked(times_s))
    advice = advise(replace(results, runs=(replace(results.runs[0], ended=False),)), KEY)
    assert not advice.enough and "The trials overlap" in advice.text and "rises at" not in advice.text
