import re
from dataclasses import replace

import artifacts
import numpy as np
import planted
import pytest
from support.recordings import ERP_ONLY, add_at, amplifier, analysed, configured, noise, records
from survey_runs import SimulatedRun

from vepscope.core.run.presentation import Presentation
from vepscope.online.results.advice import advise
from vepscope.online.results.sentences.responses import headline
from vepscope.online.results.warnings import find_warnings
from vepscope.stimulus.plan import make_plan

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
        int,
        re.search(
            r"About (\d+) more trials \((\d+) s\) would make another (\d+) ready", advice.text
        ).groups(),
    )
    assert advice.text.startswith("Go on. ") and seconds == pytest.approx(trials, abs=10)
    before, after = (
        (each.channels.stages == "ready").sum()
        for each in (advice, advise(so_far(sizes, 50 + trials, rise_ms=70), KEY))
    )
    assert gained / 2 <= after - before <= 2 * gained


def test_before_any_channel_is_ready_the_advice_speaks_of_no_other_and_says_why_there_is_no_latency():
    advice = advise(so_far([0.8, 0], 60, rise_ms=100), KEY)
    assert advice.channels.stages.tolist() == ["confirmed", "none"]
    assert "No response's rise is known to within 60 ms" in advice.text
    assert "ready" in advice.text and "nother" not in advice.text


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
        "The plan has 300 more trials."
    )


def test_the_plan_is_the_presenters_in_every_condition():
    results = so_far([0], 30, "onset.planned_trials=330")
    shown = Presentation("running", planned=200, done=33, remaining_s=245.7)
    results = replace(results, runs=(replace(results.runs[0], presentation=shown),))
    assert advise(results, KEY).findings[-1] == "The plan has 167 more trials (4:05)."


def test_the_first_seconds_are_never_enough():
    advice = advise(so_far([8], 25), KEY)
    assert advice.channels.stages.tolist() == ["ready"] and advice.verdict == "Go on" and not advice.enough
    assert advice.findings[0].startswith("1 of 1 channel responds") and "too early" in advice.findings[1]


def test_a_preference_that_is_emerging_is_waited_for(tmp_path):
    """Both channels are timed at once. The second responds a little more to faces."""
    times_s = 1 + 0.7 * np.arange(300)
    labels = np.random.default_rng(0).permutation(["face", "house"] * 150)
    values = noise(times_s[-1] + 1, 250, 2)
    add_at(values, 250, times_s, lambda t: 40 * planted.response(1e3 * t, 70, 40))
    add_at(values, 250, times_s[labels == "face"], lambda t: [0, 2.2] * planted.response(1e3 * t, 70, 40))

    def after(n_trials):
        markers = list(zip(times_s[:n_trials], labels[:n_trials].tolist(), strict=True))
        made = records(amplifier(2, 250), values[: round(250 * (times_s[n_trials - 1] + 0.6))], markers)
        results = analysed(tmp_path, made, *ERP_ONLY, "line.hz=0", "epoch.end_ms=300")
        return replace(results, runs=(replace(results.runs[0], ended=False),))

    last = after(300)
    confirmed_at = max(each.differing.confirmed_at[1] for each in last.contrasts.values())
    early = advise(after(confirmed_at), KEY)
    assert confirmed_at > 90 and early.channels.stages.tolist() == ["ready", "ready"] and not early.enough
    assert early.findings[1] == "Differences between the conditions are still emerging."
    assert advise(last, KEY).enough and "E2 prefers face to house." in advise(last, KEY).findings
    assert not advise(replace(last, found=last.found | {"contrasts": {}}), KEY).enough


def advised(config, *overrides, every_s=5):
    """Yield a small simulated patient's run, and its running advice."""
    small = ("simulation.rate_hz=250", "simulation.grid_rows=2", "simulation.grid_columns=2")
    settings = configured(
        *small, "simulation.strips=0", "band.high_hz=100", *ERP_ONLY, *overrides, config=config
    )
    run = SimulatedRun(settings, make_plan(settings))
    for second in run.seconds():
        if not second % every_s and (advice := advise(run.results(), KEY)):
            yield run, advice


@pytest.mark.parametrize("response_uv", [200, pytest.param(0, marks=pytest.mark.exhaustive)])
def test_tagging_is_enough_once_its_responders_stand_and_keeps_its_segments_over_the_rests(response_uv):
    looks = list(advised("tagging", f"simulation.response_uv={response_uv}", "stimulus.blocks=1"))
    run, last = looks[-1]
    assert not any(advice.enough for _, advice in looks[:8]) and last.enough == bool(response_uv)
    assert last.findings[0].startswith("No response at 1.2 and 6 Hz") != bool(response_uv)
    assert run.final_results().spectra[KEY].duration_s.max() >= 55


@pytest.mark.parametrize("response_uv", [18, 150])
@pytest.mark.exhaustive
def test_a_map_is_enough_only_once_its_centres_are_clear(response_uv):
    patient = (f"simulation.response_uv={response_uv}", "simulation.last_onset_ms=80")
    *early, (_, last) = advised("survey/multifocal", "stimulus.minutes=2.3", *patient, every_s=45)
    assert not any(advice.enough for _, advice in early) and last.enough == (response_uv == 150)
    assert last.enough or last.findings[1].startswith("The centre is still uncertain")


def test_reversal_is_not_enough_before_the_second_eye_is_done():
    sensors = ("simulation.sensors=ecog", "stimulus.check_sizes_arcmin=[60]", "simulation.last_onset_ms=80")
    done = [run.done for run, advice in advised("reversal", *sensors, every_s=2) if advice.enough]
    assert done and done[0] >= 120 + 100


@pytest.mark.parametrize(
    ("interval_s", "overrides", "said"),
    [
        (2.0, (), "blink between the stimuli, and not as one appears"),
        (0.8, ("stimulus.blink_every_s=20",), "save their blinks for the rests"),
        (0.8, (), "no time to blink between the stimuli, so give short rests"),
    ],
)
def test_the_advice_on_blinks_fits_the_pace(interval_s, overrides, said):
    results = so_far([0], 12, *overrides)
    events = tuple(replace(each, marker_time=at * interval_s) for at, each in enumerate(results.events))
    warnings = find_warnings(replace(results, events=events, statuses={"kept": 6, "blink": 6}))
    assert any(said in text for text in warnings)


@pytest.mark.parametrize("sizes", [[0, 0], [1.6, 0], [5, 5]])
@pytest.mark.parametrize("by_presenter", [False, True])
def test_after_the_end_it_says_only_what_was_found(sizes, by_presenter):
    results = so_far(sizes, 40, ended=not by_presenter)
    if by_presenter:
        run = results.runs[0]
        results = replace(results, runs=(replace(run, presentation=replace(run.presentation, state="done")),))
    text = advise(results, KEY).text
    assert advise(results, KEY).verdict == "Finished"
    assert text == headline(results, KEY) and not re.search("Go on|plan|more trial|stop", text)


def test_overlapping_trials_are_never_enough_and_say_why():
    values = 5 * np.random.default_rng(0).standard_normal((10_000, 1))
    times_s = 1 + 0.116 * np.arange(300)
    planted.plant(values, times_s, lambda t: 30 * planted.response(t, 40, 30))
    results = planted.analysed(values, ["Oz"], artifacts.marked(times_s))
    advice = advise(replace(results, runs=(replace(results.runs[0], ended=False),)), KEY)
    assert not advice.enough and "The trials overlap" in advice.text and "rises at" not in advice.text
